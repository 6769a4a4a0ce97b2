"""Finds where direct light needs small cells: at the edges of shadows, and in small pools of light.

A cell is split if the light at its inner points is not what its corners would give, and its four
parts are tested next. The tests start from the surface cache's cells, and from where rays from the
lights land, since a narrow beam or shadow may fall between a large cell's points.
"""

from collections.abc import Iterator

import numpy as np

from renderer.bake.analysis.sampling import cosine_directions, pick
from renderer.bake.baker import Baker
from renderer.bake.surfaces.direct import direct_moments
from renderer.bake.surfaces.quadtree import Requests, build_quadtrees
from renderer.bake.surfaces.surfels import cell_points
from renderer.bake.transport.cells import INNER_POINTS, TARGETS
from renderer.bake.transport.lights import LIGHT_SUM, STATISTICS, LightGroup
from renderer.bake.transport.materials import NO_FACE
from renderer.support.geometry import Array, luminance, normalize

_MOST_ERROR = 0.08  # of the light in a cell
_MOST_BLURRED = 0.05  # scales curvature to a cell size at which interpolation errs by about 2%
_LARGEST = 4  # cells of the cache; a larger one would save next to nothing
_MAX_SPLITS = 5
_PICKS = 8  # from lights that have a size
_SEEN = 0.03  # the attention below which a point is under something, and its light is left out
_SEED_SOURCES, _SEED_RAYS = 512, 32
_POOL_CELLS = 4  # across the pool of a lamp, which is about as wide as the lamp is far


def smooth_sizes(baker: Baker) -> Array:
    """Return the metres over which direct light is nearly linear, at each surfel of the cache."""
    cache, transfer = baker.cache, baker.cache.transfer
    direct = transfer.denoiser.blur(cache.sampled)
    curvature = np.abs(luminance(transfer.denoiser.blur(direct, 1) - direct))
    light = luminance(direct + cache.indirect) + cache.dark
    return transfer.surfels.sizes * np.sqrt(
        _MOST_BLURRED * light / (curvature + 1e-9 * light)
    ).clip(1, _LARGEST)


def sharp_requests(baker: Baker, rows: Array, budget: int) -> Requests:
    """Return up to `budget` requests on the sides that some surfels of the cache are on."""
    surfels, groups = baker.cache.transfer.surfels, [*baker.sources.baked, *baker.sources.glowing]
    tests = Requests(surfels.sides, surfels.origins["position"][:, 0], surfels.sizes).take(rows)
    found = [tests.take(rows[:0])]
    if groups and len(rows):
        seeds = Requests.join(
            [*found, *(each for group in groups for each in _seeds(baker, group))]
        )
        uneven = tests.take(smooth_sizes(baker)[rows] < 0.99 * _LARGEST * tests.sizes)
        tests = Requests.join([uneven, seeds.take(np.isin(seeds.sides, tests.sides))])
        while len(tests.sizes) and len(found) <= _MAX_SPLITS:
            found.append(tests := _split(baker, groups, tests, budget // 3))
            budget -= len(tests.sizes)
    return Requests.join(found)


def _split(baker: Baker, groups: list[LightGroup], tests: Requests, budget: int) -> Requests:
    """Return requests for the parts of the cells that err most."""
    geometry, cache = baker.geometry, baker.cache
    quadtrees = build_quadtrees(baker.charts, tests, np.inf, 0)
    points = cell_points(geometry, baker.charts, quadtrees)
    cells = np.unique(quadtrees.tree.locate(tests.sides, tests.positions).cells)
    cells = cells[points["face"][cells, 0] != NO_FACE]
    points = points[cells]
    cached = cache.surfels_at(points.ravel()).reshape(points.shape)
    is_seen = cache.of(cache.attention, cached) > _SEEN

    def mean(values: Array) -> Array:
        return (values * is_seen).sum(axis=1) / is_seen.sum(axis=1).clip(1)

    picks = _PICKS * is_seen.ravel()
    moments = direct_moments(geometry, groups, points.reshape(-1, 1), picks, stride=0)
    light = luminance(moments[:, LIGHT_SUM]).reshape(points.shape)
    light, (u, v) = np.where(is_seen, light, mean(light)[:, None]), TARGETS[:INNER_POINTS].T
    blended = light[:, INNER_POINTS:] @ [(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v]
    # In a penumbra each sample has a hard shadow of its own, which is no edge of their mean.
    noise = np.sqrt(moments[:, STATISTICS, 1].reshape(points.shape).max(axis=1))
    errors = np.abs(light[:, :INNER_POINTS] - blended).max(axis=1) - noise
    errors /= mean(light + cache.of(luminance(cache.indirect), cached)) + cache.dark
    urgency = errors * quadtrees.sizes[cells] * mean(cache.of(cache.effort, cached))
    worst = np.flatnonzero(errors > _MOST_ERROR)
    worst = worst[np.argsort(-urgency[worst], kind="stable")[: budget // INNER_POINTS]]
    parents, positions = cells[worst].repeat(INNER_POINTS), points["position"][worst, :INNER_POINTS]
    sides, sizes = quadtrees.sides[parents], quadtrees.sizes[parents] / 2
    return Requests(sides, positions.reshape(-1, 3), sizes)


def _seeds(baker: Baker, group: LightGroup) -> Iterator[Requests]:
    """Yield tests where a group's light or its shadows land."""
    leaves = group.nodes[group.nodes["child"] < 0]
    if group.is_distant:  # a shadow has as much detail as what casts it
        surfels = baker.cache.transfer.surfels
        direction = normalize(-leaves["center"][leaves["power"].argmax()])
        rows = np.flatnonzero(surfels.records["normal"] @ direction > 0)
        origins = surfels.origins["position"][rows, 0]
        directions = np.tile(direction, (len(rows), 1))
        yield _landings(baker, origins, directions, surfels.sizes[rows], 0)
        return
    leaves = leaves[np.unique(pick(leaves["power"], _SEED_SOURCES))]
    axes, slopes = leaves["facing"], np.ones(len(leaves), np.float32)
    if len(group.lights):
        lights = group.lights[~leaves["child"]]
        axes = lights["direction"]
        slopes = np.where(lights["cone"], np.sqrt(1 - lights["cos_outer"].clip(0) ** 2), 1)
    centers, radii = leaves["center"].repeat(_SEED_RAYS, 0), leaves["radius"].repeat(_SEED_RAYS)
    for sign in (1, -1):
        spread = cosine_directions(sign * axes, _SEED_RAYS) * slopes[:, None, None]
        directions = normalize(spread + axes[:, None] * (1 - slopes[:, None, None])).reshape(-1, 3)
        origins = centers + directions * 8 * baker.triangles.ray_epsilon
        yield _landings(baker, origins, directions, radii, slopes.repeat(_SEED_RAYS) / _POOL_CELLS)


def _landings(
    baker: Baker, origins: Array, directions: Array, sizes: Array, growth: Array | float
) -> Requests:
    """Return requests where rays hit and the cache is coarser. Sizes grow with distance."""
    faces, positions, distances = baker.tracer.land(origins, directions)
    rows, surfels = np.flatnonzero(faces >= 0), baker.cache.transfer.surfels
    sizes = (sizes + growth * distances)[rows]
    cached = surfels.find(baker.geometry, faces[rows], positions[rows])
    requests = Requests(
        surfels.sides[cached], positions[rows], np.maximum(sizes, surfels.sizes[cached] / 256)
    )
    return requests.take((cached >= 0) & (sizes < surfels.sizes[cached] / 2))
