"""The viewer's camera. It follows one of the scene's until the user moves it."""

from dataclasses import replace

import numpy as np

from renderer.evaluation.cameras import INSIDE, model_cameras
from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.view import View, look_along
from renderer.scene.schema import Camera
from renderer.scene_files.building import OpenScene
from renderer.support.geometry import Floats, Ints, length, rotation_from_euler
from renderer.viewer.model.walls import Walls

LEFT, RIGHT, MIDDLE = BUTTONS = range(3)
Drag = tuple[float, float]
"""To the right and down, in the window's units."""

_DEGREES_PER_UNIT = 0.25
_ZOOM_PER_NOTCH = 0.85
_MAX_PITCH = 89.5
_CLEARANCE = 3  # the camera's least distance from a wall, in distances of its near plane
_ARMS = np.linspace(1, 0.04, 25)  # the shares of its distance from the pivot at which it may orbit
_SIDES = np.vstack([np.eye(3), -np.eye(3)])
_UP = _SIDES[1]
_YAWS = 0, *(side * turn for turn in range(20, 180, 20) for side in (1, -1))  # the nearest first
AXIS_VIEWS = {"Top": (0, -1, 0), "Front": (0, 0, -1), "Side": (-1, 0, 0)}
"""The direction in which each looks."""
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
        self.walls = Walls()
        self._scene_radius = 1.0
        self._slack = 0.0
        """Metres by which walls have pushed an orbit in towards its pivot."""
        self._perspective: tuple[View, float] | None = None
        """In one of the AXIS_VIEWS, the view and the distance to go back to."""
        self._fly_speed = 1.0
        self._view: View
        self._distance: float
        """Metres from the camera to the pivot."""
        followed = self._followed(scene, snapshot)
        self._adopt(scene.view(followed, (16, 9), snapshot), followed, snapshot)

    @property
    def pivot(self) -> Floats:
        return self._view.position + self._view.forward * self._distance

    @property
    def eye(self) -> Floats:
        """Where the user stands. In one of the AXIS_VIEWS, that is where they came from."""
        return (self._perspective[0] if self._perspective else self._view).position

    def view(self, scene: OpenScene, snapshot: Snapshot, size: tuple[int, int]) -> View:
        """Return the view, which is the same object for as long as nothing changes."""
        self.walls.snapshot = snapshot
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
        self._view, self._perspective, self._slack = view, None, 0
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
        if any(drag) and (self._perspective or (pans and button != RIGHT)):
            self.pan(drag, height)
        elif any(drag) and button == RIGHT:
            self.look(drag)
        elif any(drag):
            self.orbit(drag)
        if notches:
            (self.change_fly_speed if button == RIGHT else self.zoom)(notches)
        return any(drag) or bool(notches)

    def orbit(self, drag: Drag) -> None:
        """Indoors, the camera slides along a wall towards the pivot, and does not pass through."""
        view, walls, forward = self._view, self.walls, self._turned(drag)
        if view.orthographic or not walls.is_indoors(view.position, waits=False):
            self._place(self.pivot - forward * self._distance, forward)
            return
        if self.following is not None:  # a camera's target may be anywhere beyond the room
            self._distance = min(
                self._distance, 0.8 * walls.distances(view.position, view.forward[None])[0]
            )
        arms = (self._distance + self._slack) * _ARMS
        places = self.pivot - np.outer(arms, forward)
        around = places[:, None] + _SIDES * _CLEARANCE * view.near
        is_tight = walls.hidden(places.repeat(len(_SIDES), axis=0), around.reshape(-1, 3))
        is_free = ~walls.hidden(view.position, places) & ~is_tight.reshape(len(arms), -1).any(
            axis=1
        )
        is_free &= walls.hidden(
            places, places + _UP * 2 * self._scene_radius
        )  # not out of a window
        if is_free.any():
            self._distance, self._slack = arms[is_free][0], arms[0] - arms[is_free][0]
            self._place(places[is_free][0], forward)

    def step_indoors(self) -> None:
        """From a view that looks in through an opening, go forward until there is a roof."""
        view, pivot = self._view, self.pivot
        if not self.walls.is_indoors(view.position):
            places = pivot - np.outer(self._distance * _ARMS, view.forward)
            if len(inside := places[[*map(self.walls.is_indoors, places)]][2:]):
                self._distance = float(length(pivot - inside[0]))
                self._place(inside[0], view.forward)

    def look_along_axis(self, name: str | None) -> None:
        """Go to one of the AXIS_VIEWS, or with None come back. A room is cut at the eye."""
        view, distance = self._perspective or (self._view, self._distance)
        self._view, self._distance, self._perspective = view, distance, None
        if name is None:
            return
        forward, pivot = np.array(AXIS_VIEWS[name], float), self.pivot
        self._perspective, self._distance = (view, distance), 2 * self._scene_radius
        position = pivot - forward * self._distance
        if self.walls.is_indoors(view.position):
            position = pivot + forward * ((view.position - pivot) @ forward)
            self._distance = min(
                distance, float(self.walls.distances(view.position, forward[None])[0])
            )
        scale = 1 if view.orthographic else 2 * distance
        left, right, bottom, top = (edge * scale for edge in view.window)
        far = max(view.far, 4 * self._scene_radius)
        self._view = replace(view, window=(left, right, bottom, top), far=far, orthographic=True)
        self._place(position, forward)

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
        self._distance, self._slack = max(self._distance - step, nearest), 0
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

    def frame(self, center: Floats, extent: Floats, own: Ints | None = None) -> None:
        """Look at a box. With its `own` instances given, stay in any room that it is in."""
        view = self._view
        radius = float(length(extent)) or self._scene_radius / 10
        left, right, bottom, top = view.window
        half = min(right - left, top - bottom) / 2
        radii_away = 3 if view.orthographic else 1.05 * float(np.hypot(1, half)) / half
        self._distance, self._slack, forward = radius * radii_away, 0, view.forward
        if own is not None and self.walls.is_indoors(center, own):
            yaws = np.outer(_YAWS[: 1 if view.orthographic else None], (0, 1, 0))
            forwards = rotation_from_euler(yaws) @ forward
            room = self.walls.distances(center, -forwards, own)
            room = np.minimum(np.maximum(room - _CLEARANCE * view.near, room / 2), self._distance)
            best = np.argmax(room >= 0.8 * room.max())
            self._distance, forward = max(float(room[best]), view.near), forwards[best]
        self._place(center - forward * self._distance, forward)
        if view.orthographic:
            self.zoom(np.log(radius / half) / np.log(_ZOOM_PER_NOTCH))


def _same(a: View, b: View) -> bool:
    return a.size == b.size and np.array_equal(a.clip_from_world, b.clip_from_world)
