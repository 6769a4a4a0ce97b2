"""The things on show."""

import colorsys
from typing import Any

import numpy as np

from renderer.assets.mesh import Mesh
from renderer.assets.primitives import revolve
from renderer.support import geometry
from renderer.support.geometry import Array
from tools.glb import Glb


def turned(radii: Array, heights: Array, segments: int) -> Mesh:
    """A smooth solid of revolution, from a profile that runs from the top down."""
    normals = geometry.normalize(np.column_stack([-np.gradient(heights), np.gradient(radii)]))
    return revolve(np.column_stack([radii, heights, normals]), segments)


def add_mesh(glb: Glb, mesh: Mesh, **more: Any) -> int:
    given = mesh.attributes
    return glb.mesh(
        mesh.indices,
        POSITION=given["position"],
        NORMAL=given["normal"],
        TEXCOORD_0=given["uv0"],
        **more,
    )


def knot(steps: int = 200, around: int = 16) -> Glb:
    """A trefoil, about 1 across, that faces +Z."""
    t = np.linspace(0, 2 * np.pi, steps, endpoint=False)
    ring = np.column_stack([np.sin(2 * t), np.cos(2 * t), 0 * t])
    outward = ring * np.cos(3 * t)[:, None] + np.outer(np.sin(3 * t), (0, 0, 1))
    path = 0.29 * ring + 0.13 * outward
    ahead = geometry.normalize(np.roll(path, -1, axis=0) - np.roll(path, 1, axis=0))
    angle = np.linspace(0, 2 * np.pi, around, endpoint=False)[:, None]
    normals = outward[:, None] * np.cos(angle) + np.cross(ahead, outward)[:, None] * np.sin(angle)
    grid = np.arange(steps * around).reshape(steps, around)
    a, b, c, d = (np.roll(grid, shift, (0, 1)) for shift in ((0, 0), (0, -1), (-1, -1), (-1, 0)))
    glb = Glb()
    positions = (path[:, None] + 0.075 * normals).reshape(-1, 3)
    gold = glb.material("gold", (1.0, 0.74, 0.33), 1, 0.2)
    mesh = glb.mesh(
        np.dstack([a, b, c, a, c, d]),
        POSITION=positions,
        NORMAL=normals.reshape(-1, 3),
        TEXCOORD_0=positions[:, :2],
        material=gold,
    )
    glb.add("nodes", name="knot", mesh=mesh)
    return glb


def vase() -> Glb:
    """1 high, standing on the origin."""
    from scipy.interpolate import CubicSpline

    profile = [
        (0, 0.8),
        (0.055, 0.87),
        (0.1, 0.99),
        (0.12, 0.99),
        (0.075, 0.86),
        (0.13, 0.75),
        (0.27, 0.6),
        (0.26, 0.35),
        (0.14, 0.07),
        (0.14, 0.005),
        (0, 0),
    ]
    outline = CubicSpline(np.arange(len(profile)), profile)
    radii, heights = outline(np.linspace(0, len(profile) - 1, 51)).T
    glb = Glb()
    glb.add(
        "nodes",
        name="vase",
        mesh=add_mesh(glb, turned(radii.round(6), heights, 40), material=glb.material("glaze")),
    )
    return glb


def grass(count: int = 2500, radius: float = 1.7) -> Glb:
    """A round patch of blades on a low dome. Each is 1 high before its scale, with v as height."""
    glb, random = Glb(), np.random.default_rng(0)
    height, side = np.repeat(np.linspace(0, 1, 5), 2), np.tile([-1, 1], 5)
    blade = glb.mesh(
        np.arange(0, 8, 2)[:, None] + [0, 1, 3, 0, 3, 2],
        POSITION=np.column_stack([0.035 * side * (1.02 - height**2), height, 0.25 * height**2]),
        NORMAL=geometry.normalize(np.column_stack([0.3 * side, -0.5 * height, np.ones(10)])),
        TEXCOORD_0=np.column_stack([(side + 1) / 2, height]),
    )
    reach = radius * np.sqrt(random.random(count))
    around, turn = random.uniform(0, 2 * np.pi, (2, count))
    size = random.uniform(0.25, 0.5, count) * (1 - 0.6 * (reach / radius) ** 4)
    attributes = {
        "TRANSLATION": [reach * np.cos(around), -(reach**2) / 27, reach * np.sin(around)],
        "ROTATION": [0 * turn, np.sin(turn), 0 * turn, np.cos(turn)],
        "SCALE": [size] * 3,
    }
    glb.use(name := "EXT_mesh_gpu_instancing")
    placed = {key: glb.accessor(np.column_stack(rows)) for key, rows in attributes.items()}
    glb.add("nodes", name="grass", mesh=blade, extensions={name: {"attributes": placed}})
    return glb


def _spin(glb: Glb, nodes: dict[int, int], seconds: float) -> None:
    """Each node turns about Y its number of times."""
    phase = np.linspace(0, np.pi, 25)[:, None]
    tracks = {
        (node, "rotation"): np.sin(turns * phase) * [0, 1, 0, 0]
        + np.cos(turns * phase) * [0, 0, 0, 1]
        for node, turns in nodes.items()
    }
    glb.clip("spin", np.linspace(0, seconds, len(phase)), tracks)


def fireflies(count: int = 60) -> Glb:
    """Glowing beads, each with a light, in three spirals about the Y axis."""
    glb, polar = Glb(), np.linspace(0, np.pi, 7)
    bead = turned(0.028 * np.sin(polar).round(6), 0.028 * np.cos(polar), 10)
    glb.use("KHR_materials_emissive_strength")
    spirals = {}
    for number, color in enumerate(((1.0, 0.55, 0.15), (1.0, 0.25, 0.35), (0.25, 0.8, 1.0))):
        glow = {"KHR_materials_emissive_strength": {"emissiveStrength": 10}}
        mesh = add_mesh(
            glb,
            bead,
            material=glb.material(
                f"glow{number}", (0, 0, 0), emissiveFactor=color, extensions=glow
            ),
        )
        light = glb.light(type="point", color=color, intensity=0.22, range=1.5)
        beads = []
        for along in np.linspace(0, 1, count // 3):
            angle = 2 * np.pi * (1.25 * along + number / 3)
            radius = 1.9 - 0.9 * along
            spiral = radius * np.cos(angle), 0.25 + 3.1 * along, radius * np.sin(angle)
            place = np.round(spiral, 3).tolist()
            beads.append(
                glb.add("nodes", name="bead", mesh=mesh, translation=place, extensions=light)
            )
        spirals[glb.add("nodes", name=f"spiral{number}", children=beads)] = 1
    _spin(glb, spirals, 24)
    return glb


def light_ring(count: int = 100) -> Glb:
    """Small lights around a circle of radius 1."""
    glb, lights = Glb(), []
    for along in np.arange(count) / count:
        color = np.round(colorsys.hsv_to_rgb(along * 37 % 1, 0.8, 1), 3).tolist()
        place = np.round([np.cos(2 * np.pi * along), 0, np.sin(2 * np.pi * along)], 4).tolist()
        light = glb.light(type="point", color=color, intensity=1.2, range=1.4)
        lights.append(glb.add("nodes", translation=place, extensions=light))
    _spin(glb, {glb.add("nodes", name="ring", children=lights): 1}, 60)
    return glb
