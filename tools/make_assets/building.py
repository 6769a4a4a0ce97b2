"""The gallery and the lounge. Walls are closed solids, which is what light probes like best."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from renderer.assets.primitives import primitive
from renderer.support import geometry
from renderer.support.geometry import Array
from tools.glb import Glb

_HEIGHT, _WALL = 4.8, 0.36
_ARCH_STEPS = 20


def _box(low: Sequence[float], high: Sequence[float]) -> Array:
    cube = primitive("cube").parts[0].mesh
    return (cube.positions[cube.triangles] + 0.5) * np.subtract(high, low) + low


def _arched_wall(
    start: float,
    end: float,
    centers: Sequence[float],
    width: float,
    sill: float,
    spring: float,
    height: float = _HEIGHT,
) -> Array:
    """Triangles of a wall along X, from z = 0 to its thickness, with no T-junctions to crack."""
    angles = np.linspace(np.pi, 0, _ARCH_STEPS + 1)
    arches = [
        (center + width / 2 * np.cos(a), spring + width / 2 * np.sin(a))
        for center in centers
        for a in angles
    ]
    columns = [
        [(x, y) for y in (-0.2, sill, top, height + 0.1)]
        for x, top in ((start, spring), *arches, (end, spring))
    ]
    quads = [
        (left[row], right[row], right[row + 1], left[row + 1])
        for number, (left, right) in enumerate(itertools.pairwise(columns))
        for row in range(3)
        if row != 1 or number % (_ARCH_STEPS + 1) == 0
    ]
    edges = dict.fromkeys(edge for quad in quads for edge in itertools.pairwise((*quad, quad[0])))
    faces = [[(*point, _WALL) for point in quad] for quad in quads]
    faces += [[(*point, 0) for point in quad[::-1]] for quad in quads]
    faces += [[(*a, 0), (*b, 0), (*b, _WALL), (*a, _WALL)] for a, b in edges if (b, a) not in edges]
    return np.array(faces)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 3)


def _west(triangles: Array) -> Array:
    """From along X to along Z, on the outside of x = -4."""
    return triangles @ geometry.rotation_from_euler((0, -90, 0)).T.round() + (-4, 0, 0)


def _solids() -> dict[str, list[Array]]:
    windows = -3.1, -0.1, 2.9
    parts = defaultdict[str, list[Array]](list)
    parts["plaster"] += [
        _west(_arched_wall(-5, 5, windows, 1.7, 0.7, 3.2)),
        _arched_wall(-4.36, 4.36, [0], 2.9, -0.1, 2.5) + np.array([0, 0, -5 - _WALL / 2]),
        _box((-4.36, -0.2, 5), (4.36, _HEIGHT + 0.1, 5.36)),
        _box((-4.36, _HEIGHT, -5), (4.36, _HEIGHT + 0.3, 5.36)),
    ]
    parts["terracotta"].append(_box((4, -0.2, -5), (4.36, _HEIGHT + 0.1, 5)))
    parts["blue"] += [
        _west(_arched_wall(-11, -5, [-8.3], 1.1, 1.4, 3.0)),
        _box((4, -0.2, -11), (4.36, _HEIGHT + 0.1, -5)),
        _box((-4.36, -0.2, -11.36), (4.36, _HEIGHT + 0.1, -11)),
        _box((-4.36, _HEIGHT, -11.36), (4.36, _HEIGHT + 0.3, -5)),
    ]
    parts["oak"] += [
        _box((-4.1, _HEIGHT - 0.26, z - 0.1), (4.1, _HEIGHT + 0.05, z + 0.1))
        for z in np.arange(-4.6, 5, 1.5)
    ]
    for z in windows:
        parts["plaster"].append(_box((-4.1, 0.63, z - 0.95), (-3.92, 0.71, z + 0.95)))
        parts["iron"] += [
            _box((-4.24, 0.7, z + dz - 0.018), (-4.2, 4.05, z + dz + 0.018)) for dz in (-0.29, 0.29)
        ]
        parts["iron"] += [
            _box((-4.235, y - 0.018, z - 0.86), (-4.205, y + 0.018, z + 0.86))
            for y in (1.53, 2.37, 3.2)
        ]
    parts["plaster"] += [
        _box((3.96, -0.05, -4.85), (4.05, 0.2, 5)),
        _box((3.93, 3.9, -4.85), (4.05, 3.98, 5)),
    ]
    return parts


def rooms() -> Glb:
    colors = {
        "plaster": ((0.8, 0.77, 0.71), 0.85),
        "terracotta": ((0.6, 0.17, 0.08), 0.85),
        "blue": ((0.05, 0.16, 0.3), 0.8),
        "oak": ((0.3, 0.17, 0.08), 0.6),
        "iron": ((0.04, 0.04, 0.045), 0.5),
    }
    return _model(_solids(), colors)


def lounge() -> Glb:
    """A room from x = -4 to 2 and z = -2.6 to 3.6, with no floor, and two windows in the west."""
    windows, height = (-1.15, 1.5), 3.4
    parts = defaultdict[str, list[Array]](list)
    parts["plaster"] += [
        _west(_arched_wall(-2.96, 3.96, windows, 1.5, 0.45, 2.25, height)),
        _box((2, -0.2, -2.96), (2.36, height + 0.1, 3.96)),
        _box((-4.1, -0.2, 3.6), (2.1, height + 0.1, 3.96)),
        _box((-4.36, height, -2.96), (2.36, height + 0.3, 3.96)),
    ]
    parts["paint"].append(_box((-4.1, -0.2, -2.96), (2.1, height + 0.1, -2.6)))
    for left, right in ((-3.75, -2.45), (-2.25, 0.45), (0.65, 1.8)):
        for low, high in ((0.3, 0.8), (1.0, 2.95)):
            parts["paint"] += [
                *(_box((left, y, -2.61), (right + 0.035, y + 0.035, -2.58)) for y in (low, high)),
                *(_box((x, low + 0.035, -2.61), (x + 0.035, high, -2.58)) for x in (left, right)),
            ]
    for low, high, depth in ((-0.05, 0.16, 0.025), (3.2, 3.3, 0.04), (3.3, 3.45, 0.09)):
        parts["trim"] += [
            _box((-4.05, low, -2.65), (2.05, high, -2.6 + depth)),
            _box((-4.05, low, 3.6 - depth), (2.05, high, 3.65)),
            _box((-4.05, low, -2.6 + depth), (-4 + depth, high, 3.6 - depth)),
            _box((2 - depth, low, -2.6 + depth), (2.05, high, 3.6 - depth)),
        ]
    for z in windows:
        parts["trim"].append(_box((-4.3, 0.41, z - 0.8), (-3.94, 0.46, z + 0.8)))
        parts["iron"] += [
            *(
                _box((-4.24, 0.45, at - 0.014), (-4.2, 3, at + 0.014))
                for at in (z - 0.25, z + 0.25)
            ),
            *(
                _box((-4.235, y - 0.014, z - 0.76), (-4.205, y + 0.014, z + 0.76))
                for y in (1.05, 1.65, 2.25)
            ),
        ]
    colors = {
        "plaster": ((0.8, 0.77, 0.72), 0.85),
        "paint": ((0.075, 0.16, 0.16), 0.6),
        "trim": ((0.82, 0.8, 0.77), 0.45),
        "iron": ((0.04, 0.04, 0.045), 0.5),
    }
    return _model(parts, colors)


def _model(parts: dict[str, list[Array]], colors: dict[str, tuple[Any, float]]) -> Glb:
    """Return flat-shaded solids by material. `colors` has the colour and roughness of each."""
    glb = Glb()
    for name, solids in parts.items():
        triangles = np.concatenate(solids)
        normals = geometry.normalize(
            np.cross(*(triangles[:, 1:] - triangles[:, :1]).transpose(1, 0, 2))
        )
        corners = np.hstack([triangles.reshape(-1, 3), np.repeat(normals, 3, axis=0)]).round(5)
        vertices, indices = np.unique(corners, axis=0, return_inverse=True)
        material = glb.material(name, colors[name][0], roughness=colors[name][1])
        mesh = glb.mesh(
            indices,
            POSITION=vertices[:, :3],
            NORMAL=vertices[:, 3:],
            TEXCOORD_0=vertices[:, :2],
            material=material,
        )
        glb.add("nodes", name=name, mesh=mesh)
    return glb
