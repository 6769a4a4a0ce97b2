"""The steps that bake the lightmap, in order."""

import numpy as np

from renderer.bake.baker import Baker
from renderer.bake.lightmap.connectivity import LEAK, on_darker_side, separate_texels
from renderer.bake.lightmap.density import plan_cells
from renderer.bake.lightmap.fit import LightmapSamples, fit_texels
from renderer.bake.lightmap.walls import Walls, split_at_walls
from renderer.bake.surfaces.lighting import SurfelLight, light_surfels
from renderer.bake.surfaces.surfels import Surfels
from renderer.probes.lightmap import Lightmap
from renderer.support.geometry import Array, extremes, luminance
from renderer.support.progress import step
from renderer.support.threads import release_memory

_RAYS = 19_000_000  # at a bake_quality of 1
_FEW_SURFELS = 5000  # their rays cost little, and a small lightmap gets those as well
_MOST_GROWTH = 2.6  # of the rays, for a large scene, whose cells each stand for more
_RAYS_PER_TEXEL = 10, 100  # with fewer the denoiser would blur their detail away; more gain little
_VIEW_BIAS = 0.05  # of the finest cell
_VISIBLE = 0.015  # the attention below which a surfel is taken to be inside something
_COVERED = 1e-3  # the weight of a surfel under a rug, against one of its cell that is not


def bake_lightmap(baker: Baker) -> Lightmap:
    scene, charts, tracer, rays = baker.scene, baker.charts, baker.tracer, _RAYS * baker.quality
    chosen = scene.snapshot.lightmappable[scene.rows]
    with step(0.15):
        budget = min(scene.lightmap_texels, int(rays / _RAYS_PER_TEXEL[0]))
        quadtrees, finest, ideal = plan_cells(baker, charts.of_instances(chosen), budget)
        release_memory()
        surfels = Surfels(baker.geometry, charts, quadtrees)
    # The sliver of a cell that is beyond a wall or round a bevel counts for no more than its area.
    shares = surfels.records["share"] * np.where(surfels.is_covered, _COVERED, 1)
    shares = (shares / np.bincount(surfels.cells, shares)[surfels.cells]).astype(np.float32)
    with step(0.75):
        effort = np.clip(surfels.sizes / finest, 0.5, 4) * np.sqrt(shares).clip(0.4)
        rays *= min((finest / ideal) ** 0.5, _MOST_GROWTH)
        rays = min(rays, _RAYS_PER_TEXEL[1] * max(baker.quality, 1) * (len(surfels) + _FEW_SURFELS))
        lit = light_surfels(baker, surfels.records, surfels.origins, surfels.sizes, effort, rays)
    weights = lit.attention * (lit.attention > _VISIBLE) * shares

    walls = split_at_walls(surfels, _may_leak(surfels, luminance(lit.light), weights), tracer)
    samples = on_darker_side(_samples(baker, surfels, walls, lit, weights), tracer)
    del surfels, lit  # the fit needs the most memory
    release_memory()
    quadtrees = separate_texels(quadtrees, walls, samples, tracer)
    view_bias = np.array(_VIEW_BIAS * finest + 4 * baker.triangles.ray_epsilon)
    fitted = fit_texels(quadtrees, samples, charts.seams)
    return Lightmap(charts.numbers(scene, chosen), quadtrees.tree, *fitted, view_bias)


def _may_leak(surfels: Surfels, brightness: Array, weights: Array) -> Array:
    """Return the cells that something parts, and that have unlike light around a corner."""
    shown = np.flatnonzero(weights > 0)
    texels = surfels.quadtrees.tree.cells[surfels.cells[shown]]
    low, high = extremes(texels.ravel(), brightness[shown].repeat(4), surfels.quadtrees.texel_count)
    cells = np.unique(surfels.cells[shown[(high > LEAK * low)[texels].any(axis=1)]])
    return cells[surfels.is_parted[cells]]


def _samples(
    baker: Baker, surfels: Surfels, walls: Walls, lit: SurfelLight, weights: Array
) -> LightmapSamples:
    """Return a sample for each surfel, and one for each part of a split cell that has none."""
    positions = surfels.records["position"]
    cells = walls.tree.locate(surfels.sides, surfels.origins["position"][:, 0]).cells
    inner = surfels.find(baker.geometry, walls.faces, walls.inside)
    parts = walls.tree.locate(surfels.sides[inner], walls.inside).cells
    bare = np.flatnonzero((inner >= 0) & ~np.isin(parts, cells))
    rows = np.append(np.arange(len(surfels)), inner[bare])
    positions = np.vstack([positions, walls.inside[bare]])
    records = surfels.records["anchor"], surfels.records["normal"]
    columns = (each.take(rows, axis=0) for each in (surfels.sides, *records, *lit[:3], weights))
    return LightmapSamples(np.append(cells, parts[bare]), positions, *columns)
