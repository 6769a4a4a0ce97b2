"""A view: a camera's pose, its projection and the image's size. pyrr is used only here."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyrr import matrix44

from renderer.support import geometry
from renderer.support.geometry import Bools, Floats, Ints

OPENCV_AXES = np.diag([1.0, -1, -1, 1])
"""Takes OpenCV's camera space to ours, and back."""
_PLANES_FROM_CLIP = np.column_stack([np.vstack([np.eye(3), -np.eye(3)]), np.ones(6)])


@dataclass(frozen=True, eq=False)
class View:
    world_from_view: Floats
    """(4, 4). View space has +X right, +Y up and -Z forward."""
    window: tuple[float, float, float, float]
    """The frustum's left, right, bottom and top at a depth of 1, or any if orthographic."""
    near: float
    far: float
    size: tuple[int, int]
    orthographic: bool = False
    mirror: Floats | None = None
    """(4,): the world plane that it is reflected in. It sees only what is on the positive side."""
    pixel_stride: int = 1
    """See `strided`."""

    @classmethod
    def perspective(
        cls, pose: Floats, fov: float, near: float, far: float, size: tuple[int, int]
    ) -> "View":
        return cls(pose, _window(math.tan(math.radians(fov) / 2), size), near, far, size)

    @property
    def position(self) -> Floats:
        return self.world_from_view[:3, 3]

    @property
    def forward(self) -> Floats:
        return -self.world_from_view[:3, 2]

    @cached_property
    def mirrored(self) -> bool:
        return bool(geometry.determinant(self.world_from_view) < 0)

    @cached_property
    def view_from_world(self) -> Floats:
        return np.linalg.inv(self.world_from_view)

    @cached_property
    def clip_from_view(self) -> Floats:
        near, far = self.near, self.far
        if self.orthographic:
            return matrix44.create_orthogonal_projection(*self.window, near, far, float).T
        bounds = (edge * near for edge in self.window)
        return matrix44.create_perspective_projection_from_bounds(*bounds, near, far, float).T

    @cached_property
    def clip_from_world(self) -> Floats:
        clip = self.clip_from_view @ self.view_from_world
        if self.mirror is not None:
            # Lengyel, "Oblique View Frustum Depth Projection and Clipping", 2005.
            in_clip = self.mirror @ np.linalg.inv(clip)
            farthest = np.abs(in_clip[:3]).sum() + in_clip[3]
            clip[2] = self.mirror * (2 / farthest) - clip[3]
        return clip

    def reflected(self, plane: Floats) -> "View":
        """Return the view in a mirror, whose (4,) world plane has a unit normal towards the eye."""
        reflection = np.eye(4) - 2 * np.outer([*plane[:3], 0], plane)
        return replace(self, world_from_view=reflection @ self.world_from_view, mirror=plane)

    def cropped(self, corner: tuple[float, float], size: tuple[int, int]) -> "View":
        """Return the view of some pixels, from their bottom left corner."""
        low, high = np.reshape(self.window, (2, 2)).T
        edges = low + (high - low) * np.array([corner, np.add(corner, size)]) / self.size
        return replace(self, window=tuple(edges.T.ravel().tolist()), size=size)

    def strided(self, stride: int) -> "View":
        """Return a smaller view, whose pixels' centres are those of every Nth of this one's."""
        width, height = (-(-side // stride) for side in self.size)
        shift = 0.5 * (stride % 2 == 0)
        whole = self.cropped((shift, shift), (width * stride, height * stride))
        return replace(whole, size=(width, height), pixel_stride=stride)

    @property
    def eye(self) -> Floats:
        """The camera's position. That of a view in a mirror is its image."""
        if self.mirror is None:
            return self.position
        return self.position - 2 * (self.mirror @ [*self.position, 1]) * self.mirror[:3]

    @property
    def intrinsics(self) -> Floats:
        """OpenCV's camera matrix. An orthographic view's focal lengths are pixels a metre."""
        (left, right, bottom, top), (width, height) = self.window, self.size
        fx, fy = width / (right - left), height / (top - bottom)
        return np.array([[fx, 0, -left * fx - 0.5], [0, fy, top * fy - 0.5], [0, 0, 1]])

    def resized(self, size: tuple[int, int]) -> "View":
        return self if size == self.size else replace(self, size=size)

    def widened(self, size: tuple[int, int]) -> "View":
        """Return the view at a size of any shape, which shows as much from top to bottom."""
        if size == self.size:
            return self
        left, right, bottom, top = self.window
        middle, half = (left + right) / 2, (top - bottom) / 2 * size[0] / size[1]
        return replace(self, size=size, window=(middle - half, middle + half, bottom, top))

    def enclosed_in(self, size: tuple[int, int]) -> "View":
        """Return the view at a size of any shape, which shows all that this one does."""
        if size[0] * self.size[1] >= size[1] * self.size[0]:
            return self.widened(size)
        left, right, bottom, top = self.window
        middle, half = (bottom + top) / 2, (right - left) / 2 * size[1] / size[0]
        return replace(self, size=size, window=(left, right, middle - half, middle + half))

    def unproject(self, x: float, y: float, depth: float) -> Floats:
        """Return the world point at a depth in metres behind pixel coordinates (top left 0)."""
        (left, right, bottom, top), (width, height) = self.window, self.size
        across = np.array([left + (right - left) * x / width, top - (top - bottom) * y / height])
        in_view = [*(across if self.orthographic else across * depth), -depth]
        return geometry.transform_points(self.world_from_view, in_view)

    def project(self, points: Floats) -> tuple[Ints, Floats]:
        """Return the rows of (n, 3) world points that are in view, and their pixel coordinates."""
        clip = (
            np.reshape(points, (-1, 3)) @ self.clip_from_world[:, :3].T + self.clip_from_world[:, 3]
        )
        within_sides = (np.abs(clip[:, :2]) < clip[:, 3:]).all(axis=1)
        seen = np.flatnonzero(within_sides & (clip[:, 2] > -clip[:, 3]))
        return seen, (clip[seen, :2] / clip[seen, 3:] * [0.5, -0.5] + 0.5) * self.size

    def frustum_test(self, boxes: Floats) -> Bools:
        """Return which world boxes may be in view (Gribb and Hartmann, 2001).

        `boxes` is (6, n): the centres, and then the half-sizes.
        """
        planes = _PLANES_FROM_CLIP @ self.clip_from_world
        reach = np.hstack([planes[:, :3], np.abs(planes[:, :3])]) @ boxes
        return (reach >= -planes[:, 3:]).all(axis=0)

    def depth_range(self, centers: Floats, extents: Floats) -> tuple[Floats, Floats]:
        """Return the nearest and the farthest depth of each world box, in metres."""
        depth = (centers - self.position) @ self.forward
        reach = extents @ np.abs(self.forward)
        return depth - reach, depth + reach


def _window(half_height: float, size: tuple[int, int]) -> tuple[float, float, float, float]:
    half_width = half_height * size[0] / size[1]
    return -half_width, half_width, -half_height, half_height


def look_along(position: ArrayLike, forward: ArrayLike, up: ArrayLike = (0, 1, 0)) -> Floats:
    """Return a (4, 4) pose. Unlike pyrr's look_at, it is defined when looking along `up`."""
    back = -geometry.normalize(np.asarray(forward, float))
    back = back if back.any() else np.array([0.0, 0, 1])
    for candidate in (geometry.normalize(np.asarray(up, float)), (0, 0, -back[1]), (0, 1, 0)):
        right = _cross(candidate, back)
        if right @ right > 1e-12:
            break
    right = geometry.normalize(right)
    axes = np.column_stack([right, _cross(back, right), back])
    return geometry.compose(position, axes, np.ones(3))


def _cross(a: Any, b: Any) -> Floats:
    """Return one cross product. np.cross spends 20 µs on checking its arguments."""
    (ax, ay, az), (bx, by, bz) = a, b
    return np.array([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx])


CUBE_FACES = (
    ((1, 0, 0), (0, -1, 0)),
    ((-1, 0, 0), (0, -1, 0)),
    ((0, 1, 0), (0, 0, 1)),
    ((0, -1, 0), (0, 0, -1)),
    ((0, 0, 1), (0, -1, 0)),
    ((0, 0, -1), (0, -1, 0)),
)
"""Forward and up for each face of an OpenGL cube map."""


def cube_directions(resolution: int) -> Floats:
    """Return the (6 × resolution², 3) directions of the texels of an OpenGL cube map."""
    x, y = np.meshgrid(*[(np.arange(resolution) + 0.5) * 2 / resolution - 1] * 2)
    in_view = geometry.normalize(np.dstack([x, y, -np.ones_like(x)])).reshape(-1, 3)
    cube_faces = [in_view @ look_along(np.zeros(3), *face)[:3, :3].T for face in CUBE_FACES]
    return np.vstack(cube_faces, dtype=np.float32)


def camera_view(camera: Any, size: tuple[int, int], parent: Floats | None = None) -> View:
    """Return the view of a scene's camera, whose parent has the given matrix."""
    if camera.pose is not None:
        pose = camera.pose @ OPENCV_AXES if camera.pose_axes == "opencv" else camera.pose
    elif camera.target is not None:
        pose = look_along(camera.position, np.subtract(camera.target, camera.position), camera.up)
    else:
        turn = geometry.rotation_from_euler(camera.rotation or (0, 0, 0))
        pose = geometry.compose(camera.position, turn, np.ones(3))
    if parent is not None or camera.pose is not None:
        pose = pose if parent is None else parent @ pose
        pose = look_along(pose[:3, 3], -pose[:3, 2], pose[:3, 1])  # without its scale

    near, far = camera.near, camera.far
    if camera.ortho_height is not None:
        window = _window(camera.ortho_height / 2, size)
        return View(pose, window, near, far, size, orthographic=True)
    if (k := camera.intrinsics) is not None:
        left, top = -(k.cx + 0.5) / k.fx, (k.cy + 0.5) / k.fy
        return View(pose, (left, left + size[0] / k.fx, top - size[1] / k.fy, top), near, far, size)
    return View.perspective(pose, float(camera.fov), near, far, size)
