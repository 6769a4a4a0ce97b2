"""Cameras. The main one comes first, and so is the default."""

from typing import Any

from renderer.scene_files.unity.context import Context
from renderer.scene_files.unity.hierarchy import GameObject
from renderer.scene_files.unity.serialization import Fields, listed
from renderer.scene_files.unity.source import ORIGIN
from renderer.support.geometry import euler_from_rotation

URP_CAMERA_DATA = "a79441f348de89743a2939f4d699eac1"

_MIN_NEAR = 0.001  # metres
_PHYSICAL_CAMERA = 2  # m_projectionMatrixMode


def ordered_cameras(context: Context) -> list[tuple[GameObject, Fields]]:
    def rank(found: tuple[GameObject, Fields]) -> tuple[bool, bool, float]:
        node, camera = found
        is_overlay = node.first(URP_CAMERA_DATA)["m_CameraType"].flag()
        is_offscreen = bool(camera["m_TargetTexture"].reference().file_id)
        is_main = node.fields["m_TagString"].text() == "MainCamera"
        return is_overlay or is_offscreen, not is_main, camera["m_Depth"].number()

    return sorted(context.hierarchy.shown("Camera"), key=rank)


def convert_camera(context: Context, node: GameObject, camera: Fields) -> dict[str, Any]:
    keys = node.unscaled_keys() | {ORIGIN: (node, camera)}
    near, far = camera["near clip plane"].number(0.3), camera["far clip plane"].number(1000)
    if camera["orthographic"].flag():
        keys["ortho_height"] = listed(2 * max(abs(camera["orthographic size"].number(5)), 1e-4))
        if near < _MIN_NEAR:  # our near plane must be in front, so the camera is moved back
            keys.pop("parent", None)
            back = _MIN_NEAR - near
            keys["position"] = listed(node.world[:3, 3] + back * node.world_rotation[:, 2])
            keys["rotation"], far = listed(euler_from_rotation(node.world_rotation)), far + back
    else:
        keys["fov"] = listed(camera["field of view"].number(60, 0.01, 179))
    is_physical = camera["m_projectionMatrixMode"].integer() == _PHYSICAL_CAMERA
    if is_physical and camera["m_LensShift"].vector(0, 0).any():
        context.report.omit("camera's lens shift", node.name)
    near = max(near, _MIN_NEAR)
    return {**keys, "near": listed(near), "far": listed(max(far, 1.01 * near))}
