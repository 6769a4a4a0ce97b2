"""The surface cache: coarse surfels on every static surface, with the light of all bounces.

Its `Transfer` depends on shapes alone, and outlasts any change of light or colour. Lighting it
takes shadow rays, one gather for the first bounce, and a product with the transfer for each later
one. Whatever else is baked then needs only a final gather. After Martin and Einarsson, "A Real Time
Radiosity Architecture for Video Games", 2010.
"""

import numpy as np

from renderer.bake.analysis.detail import DetailEstimator
from renderer.bake.surfaces.attention import attention, dark_level, effort_for
from renderer.bake.surfaces.charts import Charts
from renderer.bake.surfaces.denoiser import Denoiser
from renderer.bake.surfaces.direct import direct_moments
from renderer.bake.surfaces.indirect import gather_moments, share_out
from renderer.bake.surfaces.quadtree import REQUEST_SPACING, Requests, build_quadtrees
from renderer.bake.surfaces.sources import Sources
from renderer.bake.surfaces.surfels import Surfels
from renderer.bake.transport.gather import (
    INHERITED_ACCESSIBILITY,
    LIT_SURFEL,
    LitScene,
    read_surfels,
)
from renderer.bake.transport.lights import DIRECTION_SUM, LIGHT_SUM, STATISTICS
from renderer.bake.transport.materials import Geometry
from renderer.bake.transport.transfer import LINK, SKY, bounce, trace_links
from renderer.support.errors import warn
from renderer.support.geometry import Array, group_sums, luminance
from renderer.support.progress import step

# These three are for a bake_quality of 1.
_CELLS = 100_000
_LINKS = 16
_FIRST_BOUNCE_RAYS = 16  # for the mean surfel

_FINEST = 1 / 512  # of the typical distance between surfaces
_MOST_EDGES = 32  # cells of the triangles' length, for each cell: this bounds those of slivers
_SURVEY_POINTS, _SURVEY_RAYS = 5000, 4  # they tell how much of the surface is seen by any other
_UNSEEN_SIZE = 3  # times the cells of the rest, in a cavity or facing only the sky
_MOST_BEND = 1.0  # radians in one cell
_PASSES = 2  # of the blur on a correction: the links' noise is in all that is finer
_MOST_CHANGE = 0.25  # by a correction; a larger one comes from a surfel that is half hidden
_REFLECTIONS = 6  # on one path of a final gather
_MAX_BOUNCES = 1000
_CONVERGED = 1e-3  # of a surfel's light: a smaller bounce no longer counts as growth
_ROUGHLY = 0.03  # the same for a correction, which is small itself
_STRAGGLERS = 0.002  # the share of surfels that may still grow, such as those half in a cavity
_CAVITY = 0.02  # the accessibility below which a surfel is inside something


class Transfer:
    """Each array has a row for each surfel."""

    def __init__(
        self, geometry: Geometry, charts: Charts, detail: DetailEstimator, quality: float
    ) -> None:
        requests, self.finest = _requests(charts, detail, quality)
        quadtrees = build_quadtrees(charts, requests, _MOST_BEND, self.finest / 2)
        self.surfels = surfels = Surfels(geometry, charts, quadtrees)
        self.denoiser = Denoiser.of_surfels(geometry, surfels.records, surfels.sizes)
        self.room_size = float(detail.room_size)
        count = int(_LINKS * np.clip(quality**0.25, 0.75, 4))
        self.links = np.zeros((len(surfels), count), LINK)
        lengths = np.zeros(self.links.shape, np.float32)
        traced = surfels.index, surfels.origins, self.links, lengths
        trace_links(len(surfels), geometry, *traced, rays=count, is_tracked=True)

        is_sky = self.links["surfel"] == SKY
        own = np.minimum(np.maximum(lengths, 0), self.room_size) ** 2 / self.room_size**2
        own = np.where(is_sky, 1, (1 - INHERITED_ACCESSIBILITY) * own).mean(axis=1)
        total = added = np.repeat(own[:, None], 3, axis=1)
        for _ in range(8):  # after which under 6% is still to be inherited
            added = self.bounce(INHERITED_ACCESSIBILITY * added)
            total = total + added
        nearness = (1 / np.maximum(np.abs(lengths), surfels.sizes[:, None] / 4)).mean(axis=1)
        nearness, self.openness, self.accessibility = self.denoiser.smooth(
            nearness, is_sky.mean(axis=1), total[:, 0]
        )
        self.distances = 1 / np.maximum(nearness, 1e-9)
        """Metres: the harmonic mean distance to what it sees. `openness` is the share of sky."""

    def bounce(self, leaving: Array) -> Array:
        """Return the (surfels, 3) light that arrives, from the radiance that leaves."""
        leaving, arriving = np.ascontiguousarray(leaving, "f4"), np.empty(leaving.shape, "f4")
        bounce(len(leaving), self.links, leaving, arriving, rays=2)
        return arriving


def _requests(charts: Charts, detail: DetailEstimator, quality: float) -> tuple[Requests, float]:
    """Return what asks for cells on each side that may show, and the finest size in metres."""
    pieces, triangles = detail.pieces, detail.tracer.triangles
    has_back = (triangles.double_sided | detail.exposed_backs)[pieces.triangles]
    area = (pieces.areas * (1 + has_back) / pieces.coarseness**2).sum()
    edges = (pieces.lengths / pieces.coarseness).sum()

    def size_for(cells: float) -> float:
        return float(
            max(
                np.sqrt(area / cells),
                edges / cells / _MOST_EDGES,
                _FINEST * detail.typical_distance,
            )
        )

    def at(owners: Array, positions: Array, finest: float) -> tuple[Requests, Array]:
        is_back, rows = np.nonzero([np.ones(len(owners), bool), has_back[owners]])
        owners, positions = owners[rows], positions[rows]
        faces = 2 * pieces.triangles[owners] + is_back
        view = detail.trace(positions, triangles.face_normals(faces), _SURVEY_RAYS)
        is_seen = detail.in_the_open(view) & (view.triangles >= 0).any(axis=1)
        factors = np.where(is_seen, 1, _UNSEEN_SIZE)
        sizes = finest * pieces.coarseness[owners] * factors
        return Requests(triangles.sides(faces), positions, sizes), factors

    factors = at(*pieces.cover(size_for(_SURVEY_POINTS) * pieces.coarseness), 1)[1]
    finest = size_for(_CELLS * quality**0.6 / np.append(factors**-2.0, 1).mean())
    # Each chart gets one more, so that the smallest has a cell too.
    firsts = np.unique(triangles.records["chart"][pieces.triangles], return_index=True)[1]
    covered = at(*pieces.cover(REQUEST_SPACING * finest * pieces.coarseness), finest)[0]
    return Requests.join(
        [covered, at(firsts, pieces.corners[firsts].mean(axis=1), finest)[0]]
    ), finest


class SurfaceCache:
    """The light on a transfer's surfels. Each array has a row for each."""

    def __init__(
        self, geometry: Geometry, transfer: Transfer, sources: Sources, quality: float
    ) -> None:
        self.transfer, surfels = transfer, transfer.surfels
        records, albedo = np.zeros(len(surfels), LIT_SURFEL), np.zeros((len(surfels), 3), "f4")
        read_surfels(len(surfels), geometry, surfels.origins, records, albedo, rays=4)
        baked, mixed = (
            direct_moments(geometry, groups, surfels.origins, max(int(2 * quality**0.5), 1))
            for groups in (sources.baked + sources.glowing, sources.mixed)
        )
        direct = baked + mixed
        records["direct"], records["accessibility"] = direct[:, LIGHT_SUM], transfer.accessibility
        records["light_vector"] = direct[:, DIRECTION_SUM] / (direct[:, STATISTICS, :1] + 1e-30)
        matte = LitScene(
            surfels.index, records, sources.sky, sources.emitter_areas, transfer.room_size, 0
        )

        mean_rays = _FIRST_BOUNCE_RAYS * max(quality**0.5, 0.5)
        weights = np.sqrt(transfer.accessibility) * surfels.records["share"] + 0.01
        rays = share_out(weights, mean_rays * len(surfels), 4, 4 * mean_rays)
        with step(0.7):
            first, views = gather_moments(
                geometry, matte, surfels.origins, surfels.records["normal"], rays
            )
        later = _later_bounces(transfer, albedo, first[:, LIGHT_SUM], _CONVERGED)
        variance = views["variance"] + luminance(later) ** 2 / transfer.links.shape[1]
        floor = np.full(len(surfels), 1e-12, np.float32)
        noisy = (first[:, LIGHT_SUM] + later)[:, None]
        self.indirect = records["indirect"] = transfer.denoiser.denoise(
            noisy, variance, transfer.distances, floor
        )[:, 0]
        self._geometry, self._albedo = geometry, albedo
        self.lit = matte._replace(reflections=_REFLECTIONS)
        self.sampled = baked[:, LIGHT_SUM]
        """(surfels, 3): the direct light that is baked, which is not that of `mixed` lights."""

        brightness = luminance(records["direct"] + records["indirect"])
        self.dark = dark_level(brightness, transfer.accessibility)
        self.attention = attention(transfer.accessibility, brightness, self.dark)
        effort = effort_for(self.attention, transfer.accessibility, transfer.openness)
        self.effort = effort / effort.max(initial=1e-9)
        spread, squares = transfer.denoiser.smooth(
            views["variance"] * rays, luminance(noisy[:, 0]) ** 2
        )
        self.deviation = np.sqrt(spread / (squares + self.dark**2))
        """The standard deviation of one gather ray, over the indirect light."""

    def surfels_at(self, points: Array) -> Array:
        """Return the surfel of each of (n,) POINTs, for `of`."""
        return self.transfer.surfels.find(self._geometry, points["face"], points["position"])

    def correction(self, surfels: Array, gathered: Array, areas: Array) -> Array:
        """Return (n, 3) factors that take this cache's own error out of a final gather from it.

        The gather's points are on some of its `surfels`, and stand for `areas`. They had far more
        rays, so where their light differs the cache is wrong, and so was all that bounced from
        there. This is one step of iterative refinement (Wilkinson, 1963).
        """
        indirect, blur = self.indirect, self.transfer.denoiser.blur
        rows, count = np.flatnonzero(surfels >= 0), len(indirect)
        errors = (gathered[rows] - indirect[surfels[rows]]) * areas[rows, None]
        covered = group_sums(surfels[rows], areas[rows, None].repeat(3, axis=1), count)
        residual = blur(group_sums(surfels[rows], errors, count), _PASSES)
        residual /= blur(covered, _PASSES) + 0.1 * self.transfer.surfels.areas[:, None] + 1e-30
        change = blur(_later_bounces(self.transfer, self._albedo, residual, _ROUGHLY), _PASSES)
        factors = 1 + (change / (blur(indirect, _PASSES) + self.dark)).clip(
            -_MOST_CHANGE, _MOST_CHANGE
        )
        return np.vstack([factors, np.ones((2, 3), np.float32)])[surfels]

    @staticmethod
    def of(values: Array, surfels: Array) -> Array:
        """Return the values of surfels that were looked up. A point with none gets the mean."""
        return np.append(values, [values.sum() / max(len(values), 1)] * 2)[surfels]


def _later_bounces(transfer: Transfer, albedo: Array, first: Array, tolerance: float) -> Array:
    """Return the sum of all bounces after the first, as (surfels, 3)."""
    total, latest = first.copy(), first
    shown = transfer.accessibility > _CAVITY  # light is trapped for ever inside a pure white thing
    for _ in range(_MAX_BOUNCES):
        latest = transfer.bounce(albedo * latest)
        total += latest
        added, light = (np.einsum("nc->n", np.abs(each)) for each in (latest, total))
        is_growing = added > tolerance * (light + 1e-3 * light.sum() / max(len(light), 1))
        if np.count_nonzero(is_growing & shown) <= _STRAGGLERS * np.count_nonzero(shown):
            return total - first
    warn(
        f"the light was still growing after {_MAX_BOUNCES} bounces, as it does in a closed room "
        "of pure white; lower the base_color of its walls"
    )
    return total - first
