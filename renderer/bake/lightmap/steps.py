"""The steps that plan the lightmap and light it, in order."""

from typing import NamedTuple

import numpy as np

from renderer.bake.baker import Baker
from renderer.bake.lightmap.connectivity import divided_texels, hidden_pairs, separate_texels
from renderer.bake.lightmap.density import plan_cells
from renderer.bake.lightmap.fit import TexelFit
from renderer.bake.lightmap.samples import samples_of
from renderer.bake.lightmap.shadows import sharp_lights
from renderer.bake.lightmap.walls import split_at_walls
from renderer.bake.surfaces.attention import VISIBLE
from renderer.bake.surfaces.receivers import Receivers, SurfelLight
from renderer.bake.surfaces.surfels import Surfels
from renderer.indirect.lightmap import CellTree, ChartNumbers, Lightmap
from renderer.support.progress import step
from renderer.support.threads import release_memory

_RAYS = 22_000_000  # gather rays for the whole lightmap, at a bake_quality of 1
_FEW_SURFELS = 5000  # added to the surfel count in the cap on rays, so a small lightmap gets more
_MOST_GROWTH = 2.6  # the largest factor on the rays, when the budget forces coarser cells
_RAYS_PER_TEXEL = 10, 100  # with fewer the denoiser would blur their detail away; more gain little
_VIEW_BIAS = 0.05  # Lightmap.view_bias, as a share of the finest cell's size
_COVERED = 1e-3  # the weight of a covered surfel, as under a rug, where an uncovered one's is 1


class LightmapPlan(NamedTuple):
    numbers: ChartNumbers
    tree: CellTree
    view_bias: float
    receivers: Receivers
    fit: TexelFit

    def lightmap(self, light: SurfelLight) -> Lightmap:
        return Lightmap(self.numbers, self.tree, *self.fit.texels(light), self.view_bias)


class LitLightmap(NamedTuple):
    baker: Baker
    plan: LightmapPlan
    light: SurfelLight


def light_lightmap(baker: Baker) -> LitLightmap:
    inputs = baker.plan_key, baker.scene.lightmapped, baker.scene.lightmap_texels
    sharp = sharp_lights(baker.scene)
    has_sharp = any(map(len, (*sharp, baker.transfer.emitters.leaves)))
    with step(0.85):
        direct = sharp, has_sharp and baker.surface_cache.is_outshone
        plan = baker.plan("lightmap", LightmapPlan, lambda: _plan(baker), inputs, direct)
    with step(0.15):
        return LitLightmap(baker, plan, plan.receivers.light(baker, "direct on the lightmap"))


def _plan(baker: Baker) -> LightmapPlan:
    scene, charts, tracer, rays = baker.scene, baker.charts, baker.tracer, _RAYS * baker.quality
    with step(0.15):
        budget = min(scene.lightmap_texels, int(rays / _RAYS_PER_TEXEL[0]))
        quadtrees, finest, ideal = plan_cells(baker, charts.of_instances(scene.lightmapped), budget)
        release_memory()
        surfels = Surfels.of(baker.geometry, charts, quadtrees)
    # The sliver of a cell that is beyond a wall or round a bevel counts for no more than its area.
    shares = surfels.records["share"] * np.where(surfels.is_covered, _COVERED, 1)
    shares = (shares / np.bincount(surfels.cells, shares)[surfels.cells]).astype(np.float32)
    with step(0.75):
        effort = np.clip(surfels.sizes / finest, 0.5, 4) * np.sqrt(shares).clip(0.4)
        rays *= min((finest / ideal) ** 0.5, _MOST_GROWTH)
        rays = min(rays, _RAYS_PER_TEXEL[1] * max(baker.quality, 1) * (len(surfels) + _FEW_SURFELS))
        places = surfels.records, surfels.origins, surfels.sizes
        receivers = Receivers.traced(baker, *places, effort, rays)
    weights = receivers.attention * (receivers.attention > VISIBLE) * shares

    is_divided = divided_texels(surfels, weights, tracer)
    cells = np.unique(surfels.cells[surfels.is_parted[surfels.cells] & (weights > 0)])
    cells = cells[is_divided[quadtrees.tree.cells[cells]].any(axis=1)]
    walls = split_at_walls(surfels, cells, tracer)
    samples = samples_of(baker.geometry, surfels, walls, weights)
    del surfels, places  # the fit needs the most memory
    release_memory()
    tree, corners = separate_texels(quadtrees, walls, samples, is_divided, tracer)
    pairs = hidden_pairs(samples, tracer)
    fit = TexelFit.planned(tree, corners, quadtrees.hanging, samples, pairs, charts.seams)
    view_bias = float(_VIEW_BIAS * finest + 4 * baker.triangles.ray_epsilon)
    return LightmapPlan(charts.numbers(scene, scene.lightmapped), tree, view_bias, receivers, fit)
