"""The viewer's camera. It follows one of the scene's until the user moves it."""

from dataclasses import replace

import numpy as np

from renderer.evaluation.cameras import INSIDE, model_cameras
from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.view import View, look_along
from renderer.scene.schema import Camera
from renderer.scene_files.building import OpenScene
from renderer.support.geometry import Floats, length, rotation_from_euler

LEFT, RIGHT, MIDDLE = BUTTONS = range(3)
Drag = tuple[float, float]
"""To the right and down, in the window's units."""

_DEGREES_PER_UNIT = 0.25
_ZOOM_PER_NOTCH = 0.85
_MAX_PITCH = 89.5
_FLIGHT = {
    "w": (0, 0, -1),
    "s": (0, 0, 1),
    "a": (-1, 0, 0),
    "d": (1, 0, 0),
    "e": (0, 1, 0),
    "q": (0, -1, 0),
}


class Navigation:
    def __init__(self, camera: str | None, scene: OpenScene, snapshot: Snapshot) -> None:
        self.following: str | int | None = camera or 0
        """A scene's camera, by name or by index."""
        self._scene_radius = 1.0
        self._fly_speed = 1.0
        self._view: View
        self._distance: float
        """Metres from the camera to the pivot."""
        followed = self._followed(scene, snapshot)
        self._adopt(scene.view(followed, (16, 9), snapshot), followed, snapshot)

    @property
    def pivot(self) -> Floats:
        return self._view.position + self._view.forward * self._distance

    def view(self, scene: OpenScene, snapshot: Snapshot, size: tuple[int, int]) -> View:
        """Return the view, which is the same object for as long as nothing changes."""
        self._scene_radius = float(length(snapshot.transforms.bounds[1])) or 1.0
        if (camera := self._followed(scene, snapshot)) is not None:
            view = scene.view(camera, size, snapshot)
            if not _same(view, self._view):
                self._adopt(view, camera, snapshot)
        else:
            self._view = self._view.widened(size)
        return self._view

    def _followed(self, scene: OpenScene, snapshot: Snapshot) -> Camera | str | None:
        """Return the camera that is followed, if it is still in the scene."""
        if isinstance(self.following, int) and self.following < len(scene.cameras):
            return scene.cameras[self.following]
        names = *scene.cameras.names(), *model_cameras(snapshot), INSIDE
        if isinstance(self.following, str) and self.following in names:
            return self.following
        self.following = None
        return None

    def _adopt(self, view: View, camera: Camera | str | None, snapshot: Snapshot) -> None:
        """Take a camera's view. The pivot is at the depth of its target, or the scene's centre."""
        target = camera.target if isinstance(camera, Camera) and not camera.parent else None
        goal = snapshot.transforms.bounds[0] if target is None else target
        ahead = np.subtract(goal, view.position) @ view.forward
        self._view = view
        self._distance = max(float(ahead), 20 * view.near)

    def _place(self, position: Floats, forward: Floats) -> None:
        near = min(self._view.near, self._distance / 10)
        far = self._view.far
        if self._distance > far / 2:
            far = max(far, self._distance + 2 * self._scene_radius)
        self.following = None
        pose = look_along(position, forward)
        self._view = replace(self._view, world_from_view=pose, near=near, far=far)

    def _turned(self, drag: Drag) -> Floats:
        x, y, z = self._view.forward
        right = self._view.world_from_view[:3, 0]
        yaw = np.degrees(np.arctan2(-x, -z) if abs(y) < 0.9999 else np.arctan2(-right[2], right[0]))
        pitch = np.degrees(np.arcsin(np.clip(y, -1, 1)))
        yaw -= drag[0] * _DEGREES_PER_UNIT
        pitch = np.clip(pitch - drag[1] * _DEGREES_PER_UNIT, -_MAX_PITCH, _MAX_PITCH)
        return -rotation_from_euler((pitch, yaw, 0))[:, 2]

    def steer(
        self, button: int | None, drag: Drag, notches: float, pans: bool, height: float
    ) -> bool:
        """Act on the pointer, over a picture of some `height`. Return whether it did anything."""
        if any(drag) and button == RIGHT:
            self.look(drag)
        elif any(drag) and pans:
            self.pan(drag, height)
        elif any(drag):
            self.orbit(drag)
        if notches:
            (self.change_fly_speed if button == RIGHT else self.zoom)(notches)
        return any(drag) or bool(notches)

    def orbit(self, drag: Drag) -> None:
        forward = self._turned(drag)
        self._place(self.pivot - forward * self._distance, forward)

    def look(self, drag: Drag) -> None:
        self._place(self._view.position, self._turned(drag))

    def pan(self, drag: Drag, height: float) -> None:
        """Move sideways, so that what is at the pivot stays under the pointer."""
        view = self._view
        _, _, bottom, top = view.window
        metres_per_unit = (top - bottom) * (1 if view.orthographic else self._distance) / height
        step = view.world_from_view[:3, :2] @ (-drag[0], drag[1]) * metres_per_unit
        self._place(view.position + step, view.forward)

    def zoom(self, notches: float) -> None:
        view, factor = self._view, _ZOOM_PER_NOTCH**notches
        if view.orthographic:
            left, right, bottom, top = (edge * factor for edge in view.window)
            self.following = None
            self._view = replace(view, window=(left, right, bottom, top))
            return
        step = self._distance * (1 - factor)
        nearest = min(self._distance, self._scene_radius / 200)  # closer in, the pivot moves too
        self._distance = max(self._distance - step, nearest)
        self._place(view.position + view.forward * step, view.forward)

    def change_fly_speed(self, notches: float) -> None:
        self._fly_speed = float(np.clip(self._fly_speed / _ZOOM_PER_NOTCH**notches, 0.01, 100))

    def fly(self, keys: set[str], seconds: float) -> bool:
        """Return whether any of the keys is for flying."""
        held = [way for key, way in _FLIGHT.items() if key in keys]
        if held:
            boost = 2 if "shift" in keys else 0.6
            speed = self._fly_speed * boost * min(self._distance, self._scene_radius)
            way = self._view.world_from_view[:3, :3] @ np.sum(held, axis=0)
            self._place(self._view.position + way * speed * min(seconds, 0.2), self._view.forward)
        return bool(held)

    def frame(self, center: Floats, extent: Floats) -> None:
        view = self._view
        radius = float(length(extent)) or self._scene_radius / 10
        left, right, bottom, top = view.window
        half = min(right - left, top - bottom) / 2
        radii_away = 3 if view.orthographic else 1.05 * float(np.hypot(1, half)) / half
        self._distance = radius * radii_away
        self._place(center - view.forward * self._distance, view.forward)
        if view.orthographic:
            self.zoom(np.log(radius / half) / np.log(_ZOOM_PER_NOTCH))


def _same(a: View, b: View) -> bool:
    return a.size == b.size and np.array_equal(a.clip_from_world, b.clip_from_world)
