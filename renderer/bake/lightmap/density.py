"""Chooses the lightmap's cells, within a budget of texels.

Indirect light changes over about the harmonic mean distance to what a point sees (Ward et al.,
1988), so a cell's size follows that. The constants were tuned on furnished rooms.
"""

import numpy as np

from renderer.bake.baker import Baker
from renderer.bake.lightmap.shadows import DirectDetail
from renderer.bake.surfaces.attention import HIDDEN
from renderer.bake.surfaces.quadtree import Quadtrees, Requests, build_quadtrees
from renderer.support.errors import warn
from renderer.support.geometry import Bools

_NEAR = 0.2  # the finest cells go where the harmonic mean distance is this share of the typical one
_FINEST = 1 / 64  # the smallest cell over the typical distance, at a bake_quality of 1 or more
_MAX_SIZE_RATIO = 4  # of the largest cell to the finest; above 4, the step shows on plain walls
_GRADING = 0.5  # over budget, cell sizes follow `need` to this power, so the finest grow first
_MOST_BEND = 0.35  # radians that the normal may turn in one cell; a gradient cannot follow more
_OVERHEAD = 2.0  # the estimated ratio of a quadtree's cells to those that its area alone needs
_MAX_TRIES = 4


def plan_cells(baker: Baker, charts: Bools, budget: int) -> tuple[Quadtrees, float, float]:
    """Return quadtrees for the charts in a (charts,) mask, and two cell sizes in metres.

    The first is the finest that the budget allows, and the second the finest with no budget.
    """
    transfer, surfels = baker.transfer, baker.transfer.surfels
    faces = surfels.origins["face"][:, 0]
    is_drawn = (faces & 1 == 0) | baker.triangles.double_sided[faces >> 1]
    may_show = (transfer.attention > HIDDEN) | surfels.is_parted[surfels.cells]
    rows = np.flatnonzero(charts[surfels.sides >> 1] & is_drawn & may_show)
    fewest = 4 * len(np.unique(surfels.sides[rows]))
    if fewest > baker.scene.lightmap_texels:
        warn(
            f"the lightmap needs over {fewest:,} texels for its many small pieces, which passes "
            "settings.lightmap_texels; raise that, or give light_probes to such things as foliage"
        )
    room = max(budget - fewest, budget // 2)
    direct = DirectDetail(baker)
    at_shadows = direct.requests(rows, room // 2)

    typical = transfer.typical_distance
    coarseness = np.maximum(surfels.sizes[rows] / transfer.finest, 1)
    need = np.clip(transfer.distances[rows] / (_NEAR * typical), 1, _MAX_SIZE_RATIO * coarseness)
    ideal = finest = _FINEST * typical / min(baker.quality, 1) ** 0.25
    for_direct = direct.smooth_sizes[rows] / ideal
    while True:
        sizes = np.maximum(ideal * need, finest * need**_GRADING) / transfer.effort[rows] ** 0.6
        sizes = np.minimum(sizes, finest * for_direct)
        excess = _OVERHEAD * (surfels.areas[rows] / sizes**2).sum() / (room - len(at_shadows.sizes))
        if excess < 1.02:  # it converges to 1 from above, so allow 2%
            break
        finest *= float(excess) ** 0.5

    requests = Requests.join([surfels.requests(rows, sizes), at_shadows])
    curves = baker.charts.bends[np.unique(requests.sides) >> 1] / _MOST_BEND
    is_curvy = np.maximum(curves, 1).prod(axis=1).sum() > room / 4
    for _ in range(_MAX_TRIES):
        # Curves get their cells however small they are, unless that would take the budget.
        quadtrees = build_quadtrees(
            baker.charts, requests, _MOST_BEND, (finest - ideal) / 2 * is_curvy
        )
        if (excess := (quadtrees.texel_count - fewest) / room) <= 1.05:
            break
        growth = excess**0.65  # more than a root, since the smallest charts cannot shrink
        requests, finest = requests._replace(sizes=requests.sizes * growth), finest * growth
    return quadtrees, finest, ideal
