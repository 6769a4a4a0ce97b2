"""Finds where direct light needs small cells: at the edges of shadows, and in small pools of light.

A cell is split if the light at its inner points is not what its corners would give, and its four
parts are tested next. The tests start from the surface cache's cells, and from where rays from the
lights land, since a narrow beam or shadow may fall between a large cell's points.
"""

from collections.abc import Iterator

import numpy as np

from renderer.bake.analysis.sampling import cosine_directions, pick
from renderer.bake.baker import Baker
from renderer.bake.scene.light_tree import split_sky
from renderer.bake.scene.static import BakeScene
from renderer.bake.surfaces.direct import direct_moments
from renderer.bake.surfaces.quadtree import Requests, build_quadtrees
from renderer.bake.surfaces.sources import group_of, light_groups
from renderer.bake.surfaces.surfels import cell_points, values_at
from renderer.bake.transport.cells import INNER_POINTS, TARGETS
from renderer.bake.transport.lights import LIGHT_SUM, STATISTICS, LightGroup
from renderer.bake.transport.materials import NO_FACE
from renderer.evaluation.lights import BAKED, LIGHT
from renderer.support.geometry import Floats, Ints, Records, luminance, normalize

_MOST_ERROR = 0.08  # a cell is split if interpolation is off by more than this share of its light
_MOST_BLURRED = 0.05  # scales curvature to a cell size at which interpolation errs by about 2%
_LARGEST = 4  # the largest cell, in cells of the surface cache; larger would save next to nothing
_MAX_SPLITS = 5
_PICKS = 8  # light samples at each point, for lights that have a size
_SEEN = 0.03  # the attention below which a point is under something, and its light is left out
_SEED_SOURCES, _SEED_RAYS = 512, 32
_POOL_CELLS = 4  # cells across a lamp's pool of light, which is about as wide as the lamp is far


def sharp_lights(scene: BakeScene) -> tuple[Records, Records]:
    """Return the `baked` LIGHTs and a panorama's bright spots, all made white or grey.

    Spots that move, as those of a procedural sky do, are left out: they would move the cells.
    """
    lamps, spots = scene.lights[scene.lights["mode"] == BAKED], np.zeros(0, LIGHT)
    if scene.has_fixed_panorama:
        spots = split_sky(scene.sky)[1]
        brightness = luminance(spots["color"])
        # Rounded, so that they stay the same when the sky is scaled.
        steps = np.round(np.log2(np.maximum(brightness / brightness.max(initial=1e-30), 1e-9)))
        spots["color"] = np.exp2(steps)[:, None]
    lamps["color"] = lamps["indirect_multiplier"] = 1
    return lamps, spots


class DirectDetail:
    """Each group of sources counts as equally bright, so the cells suit any intensities."""

    def __init__(self, baker: Baker) -> None:
        self._baker, transfer, (lamps, spots) = baker, baker.transfer, sharp_lights(baker.scene)
        groups = transfer.emitters.groups(np.ones_like(baker.sources.emissions))
        groups += light_groups(lamps) + ([group_of(spots)] if len(spots) else [])
        self._groups: list[tuple[LightGroup, float]] = []
        direct = np.zeros((len(transfer.surfels), 3), np.float32)
        for group in groups:
            own = direct_moments(baker.unit_geometry, [group], transfer.surfels.origins, 1)
            if (total := float(luminance(own[:, LIGHT_SUM]) @ transfer.attention)) > 0:
                self._groups.append((group, transfer.attention.sum() / total))
                direct += own[:, LIGHT_SUM] * self._groups[-1][1]
        direct = transfer.denoiser.blur(direct)
        curvature = np.abs(luminance(transfer.denoiser.blur(direct, 1) - direct))
        own = luminance(direct)
        self._ambient = baker.surface_cache.ambient_beside(own)
        light = own + self._ambient
        factors = np.sqrt(_MOST_BLURRED * light / (curvature + 1e-9 * light)).clip(1, _LARGEST)
        self.smooth_sizes = transfer.surfels.sizes * factors
        """Metres over which direct light is nearly linear, at each surfel of the transfer."""

    def requests(self, rows: Ints, budget: int) -> Requests:
        """Return up to `budget` requests for finer cells, on the chart sides of surfels `rows`."""
        surfels = self._baker.transfer.surfels
        tests = Requests(surfels.sides, surfels.origins["position"][:, 0], surfels.sizes).take(rows)
        found = [tests.take(rows[:0])]
        if self._groups and len(rows):
            seeds = (each for group, _ in self._groups for each in _seeds(self._baker, group))
            seeded = Requests.join([*found, *seeds])
            uneven = tests.take(self.smooth_sizes[rows] < 0.99 * _LARGEST * tests.sizes)
            tests = Requests.join([uneven, seeded.take(np.isin(seeded.sides, tests.sides))])
            while len(tests.sizes) and len(found) <= _MAX_SPLITS:
                found.append(tests := self._split(tests, budget // 3))
                budget -= len(tests.sizes)
        return Requests.join(found)

    def _split(self, tests: Requests, budget: int) -> Requests:
        """Return requests for the parts of the cells that err most."""
        baker = self._baker
        geometry, transfer = baker.unit_geometry, baker.transfer
        quadtrees = build_quadtrees(baker.charts, tests, np.inf, 0)
        points = cell_points(geometry, baker.charts, quadtrees)
        cells = np.unique(quadtrees.tree.locate(tests.sides, tests.positions).cells)
        cells = cells[points["face"][cells, 0] != NO_FACE]
        points = points[cells]
        coarse = transfer.surfels.at(geometry, points.ravel()).reshape(points.shape)
        is_seen = values_at(transfer.attention, coarse) > _SEEN

        def mean(values: Floats) -> Floats:
            return (values * is_seen).sum(axis=1) / is_seen.sum(axis=1).clip(1)

        (light, variance), picks = np.zeros((2, *points.shape)), _PICKS * is_seen.ravel()
        for group, scale in self._groups:
            moments = direct_moments(geometry, [group], points.reshape(-1, 1), picks, stride=0)
            light += scale * luminance(moments[:, LIGHT_SUM]).reshape(points.shape)
            variance += scale**2 * moments[:, STATISTICS, 1].reshape(points.shape)
        light, (u, v) = np.where(is_seen, light, mean(light)[:, None]), TARGETS[:INNER_POINTS].T
        blended = light[:, INNER_POINTS:] @ [(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v]
        # In a penumbra each sample has a hard shadow of its own, which is no edge of their mean.
        noise = np.sqrt(variance.max(axis=1))
        errors = np.abs(light[:, :INNER_POINTS] - blended).max(axis=1) - noise
        errors /= mean(light + values_at(self._ambient, coarse)) + 1e-20
        urgency = errors * quadtrees.sizes[cells] * mean(values_at(transfer.effort, coarse))
        worst = np.flatnonzero(errors > _MOST_ERROR)
        worst = worst[np.argsort(-urgency[worst], kind="stable")[: budget // INNER_POINTS]]
        parents = cells[worst].repeat(INNER_POINTS)
        positions = points["position"][worst, :INNER_POINTS].reshape(-1, 3)
        return Requests(quadtrees.sides[parents], positions, quadtrees.sizes[parents] / 2)


def _seeds(baker: Baker, group: LightGroup) -> Iterator[Requests]:
    """Yield tests where a group's light or its shadows land."""
    leaves = group.nodes[group.nodes["child"] < 0]
    if group.is_distant:  # a shadow has as much detail as what casts it
        surfels = baker.transfer.surfels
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
    baker: Baker, origins: Floats, directions: Floats, sizes: Floats, growth: Floats | float
) -> Requests:
    """Return requests where rays hit and the transfer is coarser. Sizes grow with distance."""
    faces, positions, distances = baker.tracer.land(origins, directions)
    rows, surfels = np.flatnonzero(faces >= 0), baker.transfer.surfels
    sizes = (sizes + growth * distances)[rows]
    coarse = surfels.find(baker.geometry, faces[rows], positions[rows])
    requests = Requests(
        surfels.sides[coarse], positions[rows], np.maximum(sizes, surfels.sizes[coarse] / 256)
    )
    return requests.take((coarse >= 0) & (sizes < surfels.sizes[coarse] / 2))
