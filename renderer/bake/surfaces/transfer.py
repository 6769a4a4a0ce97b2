"""The transfer: coarse surfels on every static surface, and which of them sees which.

It depends on geometry, roughness and metalness, and stays valid when a light or an opaque colour
changes. Where a plan must know what is bright, it uses the reference light: a white sky,
every emitter at 1, and a faint glow in all open space, for the lamps that may be put there.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from renderer.bake.analysis.detail import DetailEstimator
from renderer.bake.scene.triangles import Triangles
from renderer.bake.surfaces.attention import VISIBLE, attention, dark_level, effort_for
from renderer.bake.surfaces.charts import Charts
from renderer.bake.surfaces.denoiser import Denoiser
from renderer.bake.surfaces.direct import direct_moments
from renderer.bake.surfaces.indirect import Gather, PathTracer, share_out
from renderer.bake.surfaces.quadtree import REQUEST_SPACING, Requests, build_quadtrees
from renderer.bake.surfaces.sources import Emitters, find_emitters
from renderer.bake.surfaces.surfels import Surfels
from renderer.bake.transport.bsdf import BSDF
from renderer.bake.transport.lights import LIGHT_SUM
from renderer.bake.transport.materials import Geometry
from renderer.bake.transport.paths import (
    INHERITED_ACCESSIBILITY,
    PLANNED_SURFEL,
    REFLECTIONS,
    PathScene,
)
from renderer.bake.transport.rays import KernelTracer
from renderer.bake.transport.reflectance import read_bsdfs
from renderer.bake.transport.transfer import LINK, SKY, bounce, trace_links
from renderer.support.geometry import Floats, Ints, Records, luminance
from renderer.support.memo import digest
from renderer.support.progress import step

# These three are for a bake_quality of 1.
_CELL_BUDGET = 100_000
_LINKS = 16
_FIRST_BOUNCE_RAYS = 16  # for each surfel, on average

_FINEST = 1 / 512  # the smallest cell, as a share of the typical distance between surfaces
_MOST_EDGES = 32
"""A limit for slivers: the triangles, end to end, span at most this times _CELL_BUDGET cells."""
_SURVEY_POINTS, _SURVEY_RAYS = 5000, 4  # for estimating how much of the surface any other sees
_UNSEEN_SIZE = 3  # the factor on the cell size in a cavity, or where only the sky is in view
_MOST_BEND = 1.0  # radians in one cell
_GREY = 0.6  # the albedo of every surface under the reference light
_GLOW = 0.1  # the reference light where the accessibility is 1, against the sky's 1
_BOUNCES = 8  # of the reference light and of accessibility, after which under 6% is missing


@dataclass(frozen=True, eq=False)
class Transfer:
    """Each array has a row for each surfel."""

    key: str
    """A digest of its contents, since what is planned from it names its surfels by number."""
    surfels: Surfels
    finest: float
    """Metres: the size of its cells where detail is needed most."""
    room_size: float
    typical_distance: float
    """`room_size` and `typical_distance` are as in DetailEstimator."""
    denoiser: Denoiser
    emitters: Emitters
    finishes: Records
    """BSDFs without their colours."""
    links: Records
    """(surfels, k) of LINK."""
    distances: Floats
    """Metres: the harmonic mean distance to what it sees."""
    openness: Floats
    """Its share of sky."""
    accessibility: Floats
    reference: Floats
    """The luminance of the reference light."""
    least_attention: Floats
    """Above 0 in a cavity that has a lamp in it."""

    @cached_property
    def dark(self) -> float:
        """The `dark_level` of the reference light."""
        return dark_level(self.reference, self.accessibility)

    @cached_property
    def attention(self) -> Floats:
        seen = attention(self.accessibility, self.reference, self.dark)
        return np.maximum(seen, self.least_attention)

    @cached_property
    def effort(self) -> Floats:
        effort = effort_for(self.attention, self.accessibility, self.openness)
        return effort / effort.max(initial=1e-9)

    def bounce(self, leaving: Floats) -> Floats:
        """Return the (surfels, 3) light that arrives, from the radiance that leaves."""
        return _bounce(self.links, leaving)

    def grey_bounces(self, light: Floats) -> Floats:
        """Return the (surfels,) luminance that some light adds by bouncing, if all were grey."""
        return _all_bounces(self.links, light, _GREY) - light

    def attention_along(
        self, tracer: KernelTracer, geometry: Geometry, origins: Floats, directions: Floats
    ) -> tuple[Ints, Ints, Floats]:
        """Return the face that each ray hits, its surfel, and that surfel's attention.

        A miss has a negative face and surfel, and an attention of 1. A hit with no surfel has 0.
        """
        faces, positions, _ = tracer.land(origins, directions)
        found, hit = np.full(len(faces), -1), faces >= 0
        found[hit] = self.surfels.find(geometry, faces[hit], positions[hit])
        return faces, found, np.where(hit, np.append(self.attention, [0, 0])[found], 1)

    def path_tracer(self, geometry: Geometry) -> PathTracer:
        """`geometry` has every emission at 1."""
        surfels = np.empty(len(self.surfels), PLANNED_SURFEL)
        surfels["bsdf"], surfels["accessibility"] = self.finishes, self.accessibility
        surfels["reference"], areas = _GREY * self.reference, self.emitters.areas
        scene = PathScene(self.surfels.index, surfels, areas, self.room_size, REFLECTIONS)
        return PathTracer(self.key, geometry, scene)

    def with_lamps_in(self, cavities: Ints) -> "Transfer":
        """Return a copy in which the cavities around the given surfels count as visible."""
        reached = np.zeros(len(self.surfels), np.float32)
        reached[cavities] = 1
        for _ in range(_BOUNCES):
            reached = np.maximum(reached, self.bounce(reached[:, None].repeat(3, 1))[:, 0] > 0)
        return replace(self, least_attention=2 * VISIBLE * reached * (self.attention < 2 * VISIBLE))


def trace_transfer(
    geometry: Geometry,
    charts: Charts,
    detail: DetailEstimator,
    triangles: Triangles,
    quality: float,
) -> Transfer:
    """`geometry` has every emission at 1."""
    requests, finest = _requests(charts, detail, quality)
    quadtrees = build_quadtrees(charts, requests, _MOST_BEND, finest / 2)
    surfels = Surfels.of(geometry, charts, quadtrees)
    denoiser = Denoiser.of_surfels(geometry, surfels.records, surfels.sizes)
    count, room_size = int(_LINKS * np.clip(quality**0.25, 0.75, 4)), float(detail.room_size)
    links = np.zeros((len(surfels), count), LINK)
    lengths = np.zeros(links.shape, np.float32)
    traced = surfels.index, surfels.origins, links, lengths
    with step(0.6):
        trace_links(len(surfels), geometry, *traced, rays=count, is_tracked=True)

    is_sky = links["surfel"] == SKY
    own = np.minimum(np.maximum(lengths, 0), room_size) ** 2 / room_size**2
    own = np.where(is_sky, 1, (1 - INHERITED_ACCESSIBILITY) * own).mean(axis=1)
    nearness = (1 / np.maximum(np.abs(lengths), surfels.sizes[:, None] / 4)).mean(axis=1)
    nearness, openness, accessibility = denoiser.smooth(
        nearness, is_sky.mean(axis=1), _all_bounces(links, own, INHERITED_ACCESSIBILITY)
    )
    emitters = find_emitters(geometry, triangles)
    glowing = emitters.groups(np.ones((len(geometry.materials), 3)))
    firsts = surfels.origins[:, :1].copy()
    emitted = luminance(direct_moments(geometry, glowing, firsts, 1)[:, LIGHT_SUM])
    (reference,) = denoiser.smooth(_all_bounces(links, openness + emitted, _GREY))
    finishes = surfel_bsdfs(geometry, surfels)[0]
    finishes["color"] = 0
    return Transfer(
        digest(links["surfel"], surfels.records, finishes, emitters.leaves),
        *(surfels, finest, room_size, float(detail.typical_distance), denoiser, emitters),
        *(finishes, links, 1 / np.maximum(nearness, 1e-9), openness.copy(), accessibility.copy()),
        reference + _GLOW * accessibility**2,
        np.zeros(len(surfels), np.float32),
    )


def trace_first_bounce(transfer: Transfer, tracer: PathTracer, quality: float) -> Gather:
    """Return a gather for sky light and the first bounce, which need more rays than the links."""
    surfels, mean_rays = transfer.surfels, _FIRST_BOUNCE_RAYS * max(quality**0.5, 0.5)
    weights = np.sqrt(transfer.accessibility) * surfels.records["share"] + 0.01
    rays = share_out(weights, mean_rays * len(surfels), 4, 4 * mean_rays)
    return Gather.traced(tracer, surfels.origins, surfels.records["normal"], rays)


def surfel_bsdfs(geometry: Geometry, surfels: Surfels, boost: float = 1) -> tuple[Records, Floats]:
    """Return (surfels,) of BSDF, and the (surfels, 3) albedo, for an `albedo_boost`."""
    bsdfs, albedo = np.zeros(len(surfels), BSDF), np.zeros((len(surfels), 3), np.float32)
    read_bsdfs(len(surfels), geometry, surfels.origins, 1 / boost, bsdfs, albedo, rays=4)
    return bsdfs, albedo


def _bounce(links: Records, leaving: Floats) -> Floats:
    padded = np.vstack([np.zeros((-SKY, 3)), leaving], dtype="f4")
    arriving = np.empty(leaving.shape, "f4")
    bounce(len(leaving), links, padded, arriving, rays=3)
    return arriving


def _all_bounces(links: Records, first: Floats, albedo: float) -> Floats:
    """Return a (surfels,) value, plus its bounces."""
    total = added = first[:, None].repeat(3, axis=1).astype(np.float32)
    for _ in range(_BOUNCES):
        added = _bounce(links, albedo * added)
        total = total + added
    return total[:, 0]


def _requests(charts: Charts, detail: DetailEstimator, quality: float) -> tuple[Requests, float]:
    """Return cell requests for each chart side that may be seen, and the finest size in metres."""
    pieces, triangles = detail.pieces, detail.tracer.triangles
    has_back = (triangles.double_sided | detail.exposed_backs)[pieces.triangles]
    area = (pieces.areas * (1 + has_back) / pieces.coarseness**2).sum()
    edges = (pieces.lengths / pieces.coarseness).sum()

    def size_for(budget: float) -> float:
        smallest = _FINEST * detail.typical_distance
        return float(max(np.sqrt(area / budget), edges / budget / _MOST_EDGES, smallest))

    def at(owners: Ints, positions: Floats, finest: float) -> tuple[Requests, Ints]:
        is_back, rows = np.nonzero([np.ones(len(owners), bool), has_back[owners]])
        owners, positions = owners[rows], positions[rows]
        faces = 2 * pieces.triangles[owners] + is_back
        view = detail.trace(positions, triangles.face_normals(faces), _SURVEY_RAYS)
        is_seen = detail.in_the_open(view) & (view.triangles >= 0).any(axis=1)
        factors = np.where(is_seen, 1, _UNSEEN_SIZE)
        sizes = finest * pieces.coarseness[owners] * factors
        return Requests(triangles.sides(faces), positions, sizes), factors

    factors = at(*pieces.cover(size_for(_SURVEY_POINTS) * pieces.coarseness), 1)[1]
    finest = size_for(_CELL_BUDGET * quality**0.6 / np.append(factors**-2.0, 1).mean())
    # Each chart gets one more, so that the smallest has a cell too.
    firsts = np.unique(triangles.records["chart"][pieces.triangles], return_index=True)[1]
    covered = at(*pieces.cover(REQUEST_SPACING * finest * pieces.coarseness), finest)[0]
    extra = at(firsts, pieces.corners[firsts].mean(axis=1), finest)[0]
    return Requests.join([covered, extra]), finest
