"""The steps that bake the lightmap, in order."""

import numpy as np

from renderer.bake.baker import Baker
from renderer.bake.lightmap.charts import Charts
from renderer.bake.lightmap.connectivity import on_darker_side, separate_texels
from renderer.bake.lightmap.density import Density, SurfacePoints
from renderer.bake.lightmap.fit import fit_texels
from renderer.bake.lightmap.quadtree import Quadtrees, build_quadtrees
from renderer.bake.lightmap.samples import trace_samples
from renderer.bake.lightmap.walls import Walls, split_at_walls
from renderer.bake.radiosity import RadiositySolution
from renderer.probes.lightmap import Lightmap
from renderer.support.errors import warn
from renderer.support.geometry import Array, extremes

_VIEW_BIAS = 0.05  # of the finest cell
_MAX_TRIES = 4
_PLANNING_SPACING = 1.5  # cells: between the points from which the trees are built
_FITS = 1.05  # of the budget
_GROWTH = 0.65  # cells grow by the excess to this power; at 0.5 small charts would keep it over
_CONTRAST = 8.0  # of the light in one cell, from which it is searched for walls
_POINTS_ACROSS = 3.0  # in a cell, or twice as many for the shadows of `baked` lights


def bake_lightmap(baker: Baker) -> Lightmap:
    charts, texels = baker.charts, baker.radiosity.texels
    density = Density(baker, charts)
    quadtrees, sizes = _within_budget(charts, density, baker.scene.lightmap_texels)
    across = _POINTS_ACROSS * (1 + (len(baker.baked_lights) > 0) * (density.sizes < density.finest))
    points = density.cover(sizes / across)

    on_texels, sides = density.texels[points.owners], density.sides[points.owners]
    cells = quadtrees.tree.locate(sides, points.positions).cells
    doubtful = _may_hold_walls(baker.radiosity, on_texels, cells, len(quadtrees.tree.cells))
    near = np.flatnonzero(doubtful[cells])
    places = sides[near], points.positions[near], texels.normals[on_texels[near]]
    walls = split_at_walls(quadtrees.tree, texels.tracer, *places)
    points = _in_every_part(walls, density, points, near)

    samples = trace_samples(baker, density, walls, points, doubtful)
    samples = on_darker_side(samples, texels.tracer)
    quadtrees = separate_texels(quadtrees, walls, samples, texels.tracer)
    tree, fitted = quadtrees.tree, fit_texels(quadtrees, samples, charts.seams)
    view_bias = np.array(_VIEW_BIAS * density.finest + 4 * texels.tracer.ray_epsilon)
    return Lightmap(charts.numbers, tree, *fitted, view_bias)


def _may_hold_walls(radiosity: RadiositySolution, texels: Array, cells: Array, count: int) -> Array:
    """Return (count,) bool for the cells, from the radiosity's texel and the cell of each point."""
    dimmest, brightest = extremes(cells, radiosity.brightness[texels], count)
    return (np.bincount(cells, radiosity.texels.straddling[texels], count) > 0) | (
        brightest > _CONTRAST * dimmest
    )


def _in_every_part(
    walls: Walls, density: Density, points: SurfacePoints, near: Array
) -> SurfacePoints:
    """Return the points, and one more in each part of a split cell that is too thin to have any."""
    sources, positions = near[walls.sources], walls.inside
    taken = walls.tree.locate(density.sides[points.owners[near]], points.positions[near]).cells
    bare = ~np.isin(
        walls.tree.locate(density.sides[points.owners[sources]], positions).cells, taken
    )
    more = points.owners[sources[bare]], points.uv[sources[bare]], positions[bare]
    return SurfacePoints(*map(np.concatenate, zip(points, more, strict=True)))


def _within_budget(charts: Charts, density: Density, budget: int) -> tuple[Quadtrees, Array]:
    """Return the finest trees that fit, and the size of their cells on each row of `density`."""
    wanted, smallest = density.sizes, density.smallest
    points = density.cover(_PLANNING_SPACING * wanted)
    sides = density.sides[points.owners]
    fewest = 4 * int(np.count_nonzero(np.bincount(sides)))
    if fewest > budget:
        warn(
            f"the lightmap needs over {fewest:,} texels for its many small pieces, which passes "
            "settings.lightmap_texels; raise that, or give light_probes to such things as foliage"
        )
    room = max(budget - fewest, budget // 2)
    for _ in range(_MAX_TRIES):
        quadtrees = build_quadtrees(
            charts, sides, points.positions, wanted[points.owners], smallest
        )
        if (excess := (quadtrees.texel_count - fewest) / room) <= _FITS:
            break
        wanted, smallest = wanted * excess**_GROWTH, smallest + (excess - 1) * density.finest
    return quadtrees, _cell_sizes(quadtrees, sides, points, len(wanted))


def _cell_sizes(quadtrees: Quadtrees, sides: Array, points: SurfacePoints, rows: int) -> Array:
    levels = quadtrees.tree.locate(sides, points.positions).levels
    return extremes(points.owners, quadtrees.tree.cell_sizes(sides, levels), rows)[0]
