"""Chooses the camera for a picture: the scene's, a model's, or one that is placed for it."""

from collections.abc import Callable

from renderer.evaluation.framing import framing_camera
from renderer.evaluation.keyframes import at_time
from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.view import View, camera_view
from renderer.scene import schema
from renderer.scene.data import SceneData
from renderer.support.errors import InputError, suggest
from renderer.support.geometry import Floats
from renderer.support.memo import Memo

INSIDE = "inside"
"""The name of the camera that is placed in a scene's room, unless another has that name."""


class CameraSelector:
    def __init__(self, scene: SceneData, inside: Callable[[Snapshot], schema.Camera]) -> None:
        self._scene, self._place_inside = scene, inside
        self._framing, self._inside = Memo[schema.Camera](), Memo[schema.Camera]()

    def view(
        self, camera: str | schema.Camera | None, size: tuple[int, int], now: Snapshot
    ) -> View:
        """Return the view of a camera, of one by name, or for None of the scene's first."""
        scene = self._scene
        parent: Floats | None = None
        if camera is None:
            camera = next(iter(scene.cameras), None) or self._framing_camera(size, now.rest)
        elif isinstance(camera, str) and camera in scene.cameras:
            camera = scene.cameras[camera]
        elif isinstance(camera, str) and camera in (of_models := model_cameras(now)):
            camera, parent = of_models[camera]
        elif camera == INSIDE:
            camera = self._inside.get(now.rest.instances, lambda: self._place_inside(now.rest))
        elif isinstance(camera, str):
            known = [*scene.cameras.names(), *of_models, INSIDE]
            remedy = suggest(camera, known)
            if len(scene.cameras) and not next(iter(scene.cameras)).name and "?" not in remedy:
                remedy += ", or name none for the scene's first"
            raise InputError(f"there is no camera '{camera}'; {remedy}")
        if camera.parent:
            index = now.instances.names.index(scene.objects[camera.parent].name or "")
            parent = now.transforms.world_from_object[index]
        return camera_view(at_time(camera, now.time), size, parent)

    def _framing_camera(self, size: tuple[int, int], rest: Snapshot) -> schema.Camera:
        # It holds still when things move, and frames again when they come or go.
        return self._framing.get(
            (rest.instances, size, rest.settings.framing),
            lambda: schema.Camera(**framing_camera(rest, size[0] / size[1])),
        )


def model_cameras(now: Snapshot) -> dict[str, tuple[schema.Camera, Floats]]:
    """Return the cameras inside the models by name, each with its node's (4, 4) world matrix."""
    return {
        each.keys["name"]: (
            schema.Camera(**each.keys_at(now.transforms.posed[index].pose.values)),
            now.transforms.world_from_node(index, each.node),
        )
        for index, flat in enumerate(now.instances.flattened)
        for each in flat.model.cameras
    }
