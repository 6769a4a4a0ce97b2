"""Sorts the sources of light into the groups that transport/lights.py samples, and the sky."""

from functools import cache
from typing import NamedTuple

import numpy as np

from renderer.bake.analysis.sampling import points_on
from renderer.bake.scene.light_tree import NODE, build_tree, leaves_of
from renderer.bake.scene.triangles import Triangles
from renderer.bake.surfaces.indirect import map_directions
from renderer.bake.transport.lights import LightGroup
from renderer.bake.transport.materials import POINT, SURFACE, Geometry, read_surfaces
from renderer.evaluation.lights import LIGHT
from renderer.support.geometry import Floats, Ints, Records, length, luminance

_FEW_LAMPS = 8  # up to this many lamps are all sampled at every point, with no noise from picking
_EMITTER_POINTS = 50_000  # over all glowing triangles, at which their textures are read
_ADDED_POWER = 0.02  # the share of the mean radiance added to each face, in case its points miss it
_NO_AREAS = np.empty(0, np.float32)


class Sources(NamedTuple):
    baked: list[LightGroup]
    baked_as_bounced: list[LightGroup] | None
    """Those lights times their `indirect_multiplier`, or None if that changes none."""
    mixed: list[LightGroup]
    """The lights that the frame shades itself. Only their bounces are baked, so they are scaled."""
    glowing: list[LightGroup]
    """The sky's bright spots, and the surfaces that glow."""
    emissions: Floats
    sky: Floats
    """`emissions` and `sky` are as in PathLight."""
    key: str
    """A digest of `baked` and `glowing`, whose direct light is baked."""


class Emitters(NamedTuple):
    """The faces that may glow, as they would with an emission of 1."""

    leaves: Records
    """(faces,) of NODE."""
    materials: Ints
    """(faces,)."""
    areas: Floats
    """LightGroup.emitter_areas."""

    def groups(self, emissions: Floats) -> list[LightGroup]:
        """Return one group, or none if nothing glows with these (materials, 3) emissions."""
        leaves = self.leaves.copy()
        leaves["power"] *= luminance(emissions)[self.materials]
        if not len(leaves := leaves[leaves["power"] > 0]):
            return []
        return [LightGroup(build_tree(leaves), np.zeros(0, LIGHT), self.areas, False)]


def as_bounced(lights: Records) -> Records:
    """Return LIGHTs that are as bright as their bounces ask."""
    scaled = lights.copy()
    scaled["color"] *= lights["indirect_multiplier"][:, None]
    scaled["indirect_multiplier"] = 1
    return scaled


def light_groups(lights: Records) -> list[LightGroup]:
    lights = lights[luminance(lights["color"]) > 0]
    suns, lamps = lights[lights["distant"]], lights[~lights["distant"]]
    apart = lamps[:, None] if len(lamps) <= _FEW_LAMPS else [lamps]
    return [group_of(each) for each in (*suns[:, None], *apart)]


def group_of(lights: Records) -> LightGroup:
    """Return one group of some LIGHTs, which are all distant or all local."""
    is_distant = bool(lights["distant"][0])
    return LightGroup(build_tree(leaves_of(lights)), lights.copy(), _NO_AREAS, is_distant)


def sky_map(panorama: Floats) -> Floats:
    """Return PathLight.sky from (H, W, 3) radiance.

    Rows are blended, since many texels of the map lie exactly on the horizon.
    """
    texels, blend = _sky_lookup(*panorama.shape[:2])
    upper, lower = panorama.reshape(-1, 3).take(texels, axis=0)
    return np.asarray(upper + (lower - upper) * blend, np.float32)


@cache
def _sky_lookup(height: int, width: int) -> tuple[Ints, Floats]:
    x, y, z = map_directions().T
    columns = ((np.arctan2(x, -z) / (2 * np.pi) + 0.5) * width).astype(int) % width
    rows, blend = np.divmod(np.arccos(y) / np.pi * height - 0.5, 1)
    return np.clip([rows, rows + 1], 0, height - 1).astype(int) * width + columns, blend[:, None]


def find_emitters(geometry: Geometry, triangles: Triangles) -> Emitters:
    rows = np.flatnonzero(triangles.having("glows") & (triangles.areas > 0))
    corners, areas = triangles.positions[rows], triangles.areas[rows]
    owners, positions = points_on(corners, 3 + _EMITTER_POINTS * areas / areas.sum())
    points, surfaces = np.zeros((len(owners), 1), POINT), np.zeros((len(owners), 1), SURFACE)
    points["position"][:, 0], points["face"][:, 0] = positions, 2 * rows[owners]
    read_surfaces(len(points), geometry, points, surfaces)
    brightness, counts = luminance(surfaces["emission"][:, 0]), np.bincount(owners)
    glowing = areas * np.bincount(owners, brightness > 0) / counts
    instances = triangles.instances
    by_instance = np.bincount(instances[rows], glowing, instances.max(initial=0) + 1)

    leaves = np.zeros(len(rows), NODE)
    leaves["center"], leaves["facing"] = corners.mean(axis=1), triangles.normals[rows]
    leaves["radius"] = length(corners - leaves["center"][:, None]).max(axis=1)
    least = _ADDED_POWER * brightness.sum() / max(len(owners), 1)
    leaves["power"] = (np.bincount(owners, brightness) / counts + least) * areas / np.pi
    leaves["reach"], leaves["child"] = np.inf, ~(2 * rows)
    backs = leaves[triangles.double_sided[rows]]
    backs["facing"], backs["child"] = -backs["facing"], backs["child"] - 1
    leaves = np.concatenate([leaves, backs], dtype=NODE)
    materials = triangles.records["material"][~leaves["child"] >> 1]
    return Emitters(leaves, materials, by_instance.astype(np.float32)[instances])
