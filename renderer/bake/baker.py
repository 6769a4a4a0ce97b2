"""One bake of a stage. Light probes and volumes share its lit surfaces."""

from functools import cached_property

import numpy as np

from renderer.bake import smoothing
from renderer.bake.layout import Planner
from renderer.bake.probes import bake_probes
from renderer.bake.settling import Settler
from renderer.bake.stage import Stage, Triangles
from renderer.bake.surfaces import LitSurfaces, light_surfaces
from renderer.bake.survey import Survey
from renderer.bake.workers import Workers
from renderer.probes import harmonics
from renderer.probes.bricks import BrickTree
from renderer.probes.volume import BakedVolume
from renderer.scene import schema
from renderer.support import geometry
from renderer.support.geometry import Array

_LIGHT_PROBE_RAYS = 4096
_VOLUME_RAYS = 600


class Baker:
    def __init__(self, stage: Stage, workers: Workers) -> None:
        self._stage, self._workers = stage, workers

    @cached_property
    def _surveyed(self) -> tuple[Triangles, Array, float]:
        triangles = self._stage.triangles()
        survey = Survey(triangles)
        return *survey.refine(triangles), survey.typical if len(triangles) else np.inf

    @cached_property
    def _surfaces(self) -> LitSurfaces:
        triangles, coarseness, _ = self._surveyed
        return light_surfaces(self._stage, triangles, coarseness, self._workers)

    def light_probes(self, positions: Array) -> Array:
        no_normals = np.zeros((len(positions), 0, 3))
        return harmonics.dering(self._bake(positions, no_normals, _LIGHT_PROBE_RAYS)[0])

    def _bake(self, positions: Array, normals: Array, rays: int) -> tuple[Array, Array]:
        stage = self._stage
        return bake_probes(
            self._surfaces, stage.lights, positions, normals, rays * stage.quality, self._workers
        )

    def plan(self, volume: schema.ProbeVolume, name: str) -> BrickTree:
        triangles, coarseness, typical = self._surveyed
        return Planner(volume, self._stage.bounds, triangles, coarseness).plan(typical, name)

    def volume(self, volume: schema.ProbeVolume, tree: BrickTree) -> BakedVolume:
        masks = self._layer_masks(volume)
        settler = Settler(self._surfaces, masks, self._workers)
        levels = [settler.settle(tree, number) for number in range(len(tree.levels))]
        baked = BakedVolume(tree, levels, masks)

        valid = np.concatenate([probes.valid for probes in levels])
        places = np.concatenate([baked.places(number) for number in range(len(levels))])
        light = np.zeros((len(valid), 9, 3), np.float32)
        noise = np.zeros(len(valid))
        if valid.any():
            planes = np.concatenate([probes.planes for probes in levels])
            normals = geometry.normalize(planes[valid, :, :3])
            light[valid], noise[valid] = self._bake(places[valid], normals, _VOLUME_RAYS)
            fallback = np.median(light[valid], axis=0)
        else:
            fallback = harmonics.ambient_probe(self._stage.sky)

        first = 0
        for level, probes in zip(tree.levels, levels, strict=True):
            rows = slice(first, first := first + len(level.probes))
            probes.harmonics = light[rows]
            smoothing.denoise(level, probes, noise[rows])
            smoothing.dilate(level, probes, fallback)
        smoothing.stitch(baked)
        return baked

    def _layer_masks(self, volume: schema.ProbeVolume) -> Array:
        """As given, or else one for each of the first four layers that static geometry is on."""
        used = int(np.bitwise_or.reduce(self._surveyed[0].layers, initial=0))
        lists = volume.layer_masks or [[layer] for layer in range(32) if used >> layer & 1][:4]
        masks = [sum(1 << layer for layer in set(layers)) for layers in lists]
        return np.array(masks + [0] * (4 - len(masks)), np.uint32)
