"""Sorts the sources of direct light into the groups that transport/lights.py samples."""

import numpy as np

from renderer.bake.analysis.sampling import points_on
from renderer.bake.scene.light_tree import NODE, build_tree, leaves_of, split_sky
from renderer.bake.scene.triangles import Triangles
from renderer.bake.transport.lights import LightGroup
from renderer.bake.transport.materials import POINT, SURFACE, Geometry, read_surfaces
from renderer.evaluation.lights import BAKED, LIGHT
from renderer.evaluation.sky import Sky
from renderer.support.geometry import Array, length, luminance

_FEW_LAMPS = 8  # up to so many are each sampled at every point, and so add no noise
_EMITTER_POINTS = 50_000  # over all glowing triangles, at which their textures are read
_LEAST_POWER = 0.02  # of the mean radiance: those points may all miss a spot that glows
_NO_AREAS = np.empty(0, np.float32)


class Sources:
    def __init__(self, geometry: Geometry, triangles: Triangles, lights: Array, sky: Sky) -> None:
        is_baked = lights["mode"] == BAKED
        self.baked = light_groups(lights[is_baked])
        self.mixed = light_groups(lights[~is_baked])
        """The lights that the frame shades itself. Only their bounces are baked."""
        self.sky, spots = split_sky(sky)
        leaves, self.emitter_areas = _emitters(geometry, triangles)
        self.glowing = [_group(spots)] if len(spots) else []
        """The sky's bright spots, and the surfaces that glow."""
        if len(leaves):
            self.glowing += [
                LightGroup(build_tree(leaves), np.zeros(0, LIGHT), self.emitter_areas, False)
            ]


def light_groups(lights: Array) -> list[LightGroup]:
    lights = lights[luminance(lights["color"]) > 0]
    suns, lamps = lights[lights["distant"]], lights[~lights["distant"]]
    return [
        *map(_group, [*suns[:, None], *(lamps[:, None] if len(lamps) <= _FEW_LAMPS else [lamps])])
    ]


def _group(lights: Array) -> LightGroup:
    return LightGroup(
        build_tree(leaves_of(lights)), lights.copy(), _NO_AREAS, bool(lights["distant"][0])
    )


def _emitters(geometry: Geometry, triangles: Triangles) -> tuple[Array, Array]:
    """Return a leaf for each glowing face, and LightGroup.emitter_areas."""
    rows = np.flatnonzero(triangles.having("glows") & (triangles.areas > 0))
    corners, areas = triangles.positions[rows], triangles.areas[rows]
    owners, positions = points_on(corners, 3 + _EMITTER_POINTS * areas / areas.sum())
    points, surfaces = np.zeros((len(owners), 1), POINT), np.zeros((len(owners), 1), SURFACE)
    points["position"][:, 0], points["face"][:, 0] = positions, 2 * rows[owners]
    read_surfaces(len(points), geometry, points, surfaces)
    brightness, counts = luminance(surfaces["emission"][:, 0]), np.bincount(owners)
    glowing = areas * np.bincount(owners, brightness > 0) / counts
    by_instance = np.bincount(
        triangles.instances[rows], glowing, triangles.instances.max(initial=0) + 1
    )

    leaves = np.zeros(len(rows), NODE)
    leaves["center"], leaves["facing"] = corners.mean(axis=1), triangles.normals[rows]
    leaves["radius"] = length(corners - leaves["center"][:, None]).max(axis=1)
    radiance = np.bincount(owners, brightness) / counts + _LEAST_POWER * brightness.sum() / max(
        len(owners), 1
    )
    leaves["power"] = radiance * areas / np.pi
    leaves["reach"] = np.inf
    leaves["child"] = ~(2 * rows)
    backs = leaves[triangles.double_sided[rows]]
    backs["facing"], backs["child"] = -backs["facing"], backs["child"] - 1
    leaves = np.concatenate([leaves, backs], dtype=NODE)
    return leaves[leaves["power"] > 0], by_instance.astype(np.float32)[triangles.instances]
