"""The built-in meshes: size 1, centred on the origin, with normals and UVs."""

from collections.abc import Callable
from functools import cache

import numpy as np

from renderer.assets.mesh import Mesh
from renderer.assets.model import Model
from renderer.support.geometry import Floats, Ints

_SEGMENTS = 48
_GRID_CELLS = 128  # along each side


def _mesh(positions: Floats, normals: Floats, uvs: Floats, triangles: Ints) -> Mesh:
    attributes = {"position": positions, "normal": normals, "uv0": uvs}
    return Mesh.build("primitive", attributes, triangles)


def squares(faces: list[tuple[list[int], list[int]]], lift: float) -> Mesh:
    """Return one unit square for each (normal, up), `lift` away from the origin."""
    normal, up = np.array(faces, float).transpose(1, 0, 2)[:, :, None]
    uv = np.array([[0, 1], [1, 1], [1, 0], [0, 0]], float)
    positions = normal * lift + (uv[:, :1] - 0.5) * np.cross(up, normal) + (0.5 - uv[:, 1:]) * up
    triangles = np.arange(len(faces))[:, None] * 4 + np.array([0, 1, 2, 0, 2, 3])
    normals = np.repeat(normal[:, 0], 4, axis=0)
    return _mesh(positions.reshape(-1, 3), normals, np.tile(uv, (len(faces), 1)), triangles)


def _grid() -> Mesh:
    along = np.linspace(0, 1, row := _GRID_CELLS + 1)
    uvs = np.stack(np.meshgrid(along, along), axis=-1).reshape(-1, 2)
    positions = np.insert(uvs - 0.5, 1, 0, axis=1)
    return _mesh(positions, np.tile([0.0, 1, 0], (row**2, 1)), uvs, _cells(row, row))


def _cells(rows: int, columns: int) -> Ints:
    """Return the (N, 3) triangles of a grid of vertices that are numbered row by row."""
    corner = (np.arange(rows - 1)[:, None] * columns + np.arange(columns - 1)).reshape(-1, 1)
    return (corner + np.array([0, columns, columns + 1, 0, columns + 1, 1])).reshape(-1, 3)


def _cube() -> Mesh:
    sides = [([x, 0, z], [0, 1, 0]) for x, z in ((1, 0), (-1, 0), (0, 1), (0, -1))]
    return squares([*sides, ([0, 1, 0], [0, 0, -1]), ([0, -1, 0], [0, 0, 1])], 0.5)


def revolve(profile: Floats, segments: int = _SEGMENTS) -> Mesh:
    """Sweep rows of (radius, y, outward normal, upward normal), top to bottom, around +Y."""
    u = np.linspace(0, 1, segments + 1)
    angle = 2 * np.pi * (u % 1)  # the two sides of the seam must meet exactly
    outward = np.stack([-np.sin(angle), 0 * u, -np.cos(angle)], axis=-1)
    radius, y, normal_out, normal_up = profile.T[:, :, None, None]
    positions = (radius * outward + y * [0, 1, 0]).reshape(-1, 3)
    normals = (normal_out * outward + normal_up * [0, 1, 0]).reshape(-1, 3)
    along = np.cumsum([0, *np.hypot(*np.diff(profile[:, :2], axis=0).T)])
    uvs = np.stack(np.meshgrid(u, along / along[-1]), axis=-1).reshape(-1, 2)

    triangles = _cells(len(profile), segments + 1)
    a, b, c = positions[triangles].transpose(1, 0, 2)
    has_area = np.linalg.norm(np.cross(b - a, c - a), axis=1) > 1e-12
    return _mesh(positions, normals, uvs, triangles[has_area])


def _arc(radius: float, center: float, start: float, end: float, steps: int) -> Floats:
    polar = np.radians(np.linspace(start, end, steps + 1))
    out, up = np.sin(polar).round(12), np.cos(polar)
    return np.column_stack([radius * out, center + radius * up, out, up])


def _cylinder() -> Mesh:
    top = [[0, 0.5, 0, 1], [0.5, 0.5, 0, 1]]
    side = [[0.5, 0.5, 1, 0], [0.5, -0.5, 1, 0]]
    bottom = [[0.5, -0.5, 0, -1], [0, -0.5, 0, -1]]
    return revolve(np.array([*top, *side, *bottom]))


def _capsule() -> Mesh:
    caps = _arc(0.25, 0.25, 0, 90, 8), _arc(0.25, -0.25, 90, 180, 8)
    return revolve(np.vstack(caps), 32)


PRIMITIVES: dict[str, Callable[[], Mesh]] = {
    "cube": _cube,
    "sphere": lambda: revolve(_arc(0.5, 0, 0, 180, 24)),
    "cylinder": _cylinder,
    "capsule": _capsule,
    "plane": lambda: squares([([0, 1, 0], [0, 0, -1])], 0),
    "grid": _grid,
    "quad": lambda: squares([([0, 0, 1], [0, 1, 0])], 0),
}


@cache
def primitive(name: str) -> Model:
    return Model.of(PRIMITIVES[name]())
