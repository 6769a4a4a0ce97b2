"""The viewer's camera. It follows one of the scene's until the user moves it."""

from dataclasses import replace

import numpy as np
from imgui_bundle import imgui

from renderer.scene.camera import View, facing
from renderer.scene.scene import Scene
from renderer.scene.snapshot import Snapshot
from renderer.support import geometry
from renderer.support.geometry import Array

_DEGREES_PER_UNIT = 0.25
_ZOOM_PER_NOTCH = 0.85
_STEEPEST = 89.5
_FLIGHT = {
    "w": (0, 0, -1),
    "s": (0, 0, 1),
    "a": (-1, 0, 0),
    "d": (1, 0, 0),
    "e": (0, 1, 0),
    "q": (0, -1, 0),
}


class Navigation:
    def __init__(self, camera: str | None) -> None:
        self.following: str | int | None = camera or 0
        """A scene's camera, by name or by index."""
        self._view: View | None = None
        self._distance = 1.0
        self._size = 1.0
        self._pace = 1.0

    @property
    def pivot(self) -> Array:
        assert self._view is not None
        return self._view.position + self._view.forward * self._distance

    def view(self, scene: Scene, snapshot: Snapshot, size: tuple[int, int]) -> View:
        """The same object for as long as nothing changes."""
        center, extent = snapshot.placement.bounds
        self._size = float(geometry.length(extent)) or 1.0
        if isinstance(self.following, int) and self.following >= len(scene.cameras):
            self.following = None
        if isinstance(self.following, str) and self.following not in (
            *scene.cameras.names(),
            *scene._model_cameras(snapshot),
        ):
            self.following = None
        if self.following is not None or self._view is None:
            camera = (
                scene.cameras[self.following] if isinstance(self.following, int) else self.following
            )
            view = scene._view(camera, size, snapshot)
            if self._view is None or not _same(view, self._view):
                target = (
                    getattr(camera, "target", None) if not getattr(camera, "parent", None) else None
                )
                ahead = (
                    np.subtract(center if target is None else target, view.position)
                ) @ view.forward
                self._view, self._distance = view, max(float(ahead), 20 * view.near)
        elif size != self._view.size:
            left, right, bottom, top = self._view.window
            half = (top - bottom) / 2 * size[0] / size[1]
            self._view = replace(
                self._view,
                size=size,
                window=((left + right) / 2 - half, (left + right) / 2 + half, bottom, top),
            )
        return self._view

    def _place(self, position: Array, forward: Array) -> None:
        assert self._view is not None
        self.following = None
        far = (
            max(self._view.far, self._distance + 2 * self._size)
            if self._distance > self._view.far / 2
            else self._view.far
        )
        self._view = replace(
            self._view,
            world_from_view=facing(position, forward),
            far=far,
            near=min(self._view.near, self._distance / 10),
        )

    def _turned(self, drag: imgui.ImVec2) -> Array:
        assert self._view is not None
        x, y, z = self._view.forward
        right = self._view.world_from_view[:3, 0]
        yaw = np.degrees(np.arctan2(-x, -z) if abs(y) < 0.9999 else np.arctan2(-right[2], right[0]))
        pitch = np.clip(
            np.degrees(np.arcsin(np.clip(y, -1, 1))) - drag.y * _DEGREES_PER_UNIT,
            -_STEEPEST,
            _STEEPEST,
        )
        return -geometry.rotation_from_euler((pitch, yaw - drag.x * _DEGREES_PER_UNIT, 0))[:, 2]

    def orbit(self, drag: imgui.ImVec2) -> None:
        forward = self._turned(drag)
        self._place(self.pivot - forward * self._distance, forward)

    def look(self, drag: imgui.ImVec2) -> None:
        assert self._view is not None
        self._place(self._view.position, self._turned(drag))

    def pan(self, drag: imgui.ImVec2, height: float) -> None:
        """What is at the pivot stays under the pointer."""
        view = self._view
        assert view is not None
        metres = (
            (view.window[3] - view.window[2])
            * (1 if view.orthographic else self._distance)
            / height
        )
        self._place(
            view.position + view.world_from_view[:3, :2] @ (-drag.x, drag.y) * metres, view.forward
        )

    def zoom(self, notches: float) -> None:
        view, factor = self._view, _ZOOM_PER_NOTCH**notches
        assert view is not None
        if view.orthographic:
            left, right, bottom, top = (edge * factor for edge in view.window)
            self.following, self._view = None, replace(view, window=(left, right, bottom, top))
            return
        step = self._distance * (1 - factor)
        self._distance = max(
            self._distance - step, min(self._distance, self._size / 200)
        )  # then it flies on
        self._place(view.position + view.forward * step, view.forward)

    def change_pace(self, notches: float) -> None:
        self._pace = float(np.clip(self._pace / _ZOOM_PER_NOTCH**notches, 0.01, 100))

    def fly(self, keys: set[str], seconds: float) -> bool:
        """Returns whether any of the keys is for flying."""
        held = [way for key, way in _FLIGHT.items() if key in keys]
        if held and self._view is not None:
            speed = (
                self._pace
                * min(self._distance, self._size)
                * (2 if imgui.get_io().key_shift else 0.6)
            )
            step = (
                self._view.world_from_view[:3, :3]
                @ np.sum(held, axis=0)
                * speed
                * min(seconds, 0.2)
            )
            self._place(self._view.position + step, self._view.forward)
        return bool(held)

    def frame(self, center: Array, extent: Array) -> None:
        view, radius = self._view, float(geometry.length(extent)) or self._size / 10
        assert view is not None
        half = min(view.window[1] - view.window[0], view.window[3] - view.window[2]) / 2
        self._distance = (
            3 * radius if view.orthographic else 1.05 * radius * float(np.hypot(1, half)) / half
        )
        self._place(center - view.forward * self._distance, view.forward)
        if view.orthographic:
            self.zoom(np.log(radius / half) / np.log(_ZOOM_PER_NOTCH))


def _same(a: View, b: View) -> bool:
    return a.size == b.size and np.array_equal(a.clip_from_world, b.clip_from_world)
