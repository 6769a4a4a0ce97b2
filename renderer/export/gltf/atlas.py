"""Lays the baker's charts out in one image with xatlas, and finds the point that each texel shows.

A chart gets texels as the bake gave it surfels, so what is hidden or far off takes few. Texels
around a chart repeat its edge, so that filtering does not mix it with another.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from renderer.bake.analysis.tracer import require
from renderer.bake.baker import Baker
from renderer.bake.surfaces.attention import VISIBLE
from renderer.indirect.lightmap import project
from renderer.support.errors import RendererError
from renderer.support.geometry import Bools, Floats, Ints
from renderer.support.threads import by_rows

GUTTER = 3
"""Texels around each chart. Charts also keep to blocks of 4, for viewers that make mipmaps."""
_NARROW_TEXELS = 2.5  # a chart is narrow below this width, or the next
_NARROW_SHARE = 1 / 512  # of the image's side: a few centimetres in a room
_FILL = 0.6  # the share of the image that the charts are expected to cover
_LEAST_EFFORT = 1e-3
_BOTH_SIDES = 4 * VISIBLE  # the attention above which a sheet's second side has light of its own


@dataclass(frozen=True, eq=False)
class Layout:
    faces: Ints
    """(faces,), in order. Face 2t is the front of the baker's triangle t, and 2t + 1 its back."""
    is_paired: Bools
    """(faces,): whether the other side of its triangle is there too."""
    corners: Ints
    """(faces, 3): rows of the next two."""
    vertices: Ints
    """(n,): each one's number among the vertices that were given."""
    places: Floats
    """(n, 2) in texels, from the top left."""
    size: tuple[int, int]


class Texels(NamedTuple):
    rows: Ints
    """(n,): the texels that are on a chart or touch one, as indices into the flat image."""
    faces: Ints
    """(n,): rows of Layout.faces."""
    weights: Floats
    """(n, 3): barycentric."""
    nearest: Ints
    """(height, width): for every texel, which of those it shows."""


def lay_out(baker: Baker, chosen: Bools, vertices: Ints, side: int) -> Layout:
    """Lay out the `chosen` of the baker's triangles, whose corners are the (n, 3) `vertices`."""
    try:
        import xatlas
    except ImportError:
        raise RendererError(
            "an atlas needs the xatlas package, which has no wheel for this system or this version "
            "of Python; `pip install xatlas` compiles it"
        ) from None
    triangles, (density, attention) = baker.triangles, _by_side(baker)
    fronts = 2 * np.flatnonzero(chosen & (triangles.areas > 0))
    front, back = (attention[triangles.sides(fronts + each)] for each in (0, 1))
    has_back = triangles.double_sided[fronts >> 1]
    is_paired = has_back & (np.minimum(front, back) > _BOTH_SIDES)
    faces = np.sort(
        np.append(fronts + (has_back & ~is_paired & (back > front)), fronts[is_paired] + 1)
    )

    sides = triangles.sides(faces).astype(np.int64)
    pairs, first, corners = np.unique(sides[:, None] << 32 | vertices[faces >> 1], True, True)
    own = pairs >> 32
    in_chart = project(
        baker.charts.frames, own >> 1, triangles.positions[faces >> 1].reshape(-1, 3)[first]
    )
    used = np.unique(sides)
    extents = baker.charts.sizes[np.arange(len(density)) >> 1] * density[:, None]
    areas = np.bincount(sides, triangles.areas[faces >> 1], len(density)) * density**2
    scale = _scale_for(areas[used].sum(), extents[used], side)
    wanted = in_chart * np.clip(extents * scale, 1, side)[own]

    atlas, options = xatlas.Atlas(), xatlas.PackOptions()
    options.texels_per_unit, options.padding, options.blockAlign = 1, GUTTER, True
    options.rotate_charts_to_axis = False  # the baker has done that
    indices, materials = corners.reshape(-1, 3).astype("u4"), sides[:, None].astype("u4")
    atlas.add_uv_mesh(wanted.astype("f4"), indices, materials)
    atlas.generate(pack_options=options)
    order, corners, uvs = atlas.get_mesh(0)
    is_paired = np.isin(faces >> 1, fronts[is_paired] >> 1)
    size = atlas.width, atlas.height
    return Layout(
        faces, is_paired, corners.astype(int), pairs[order] & 0xFFFF_FFFF, uvs * size, size
    )


def _by_side(baker: Baker) -> tuple[Floats, Floats]:
    """Return, for each side of each chart, its relative texels a metre and its mean attention."""
    transfer, surfels = baker.transfer, baker.transfer.surfels

    def mean(values: Floats) -> Floats:
        sums = (
            np.bincount(surfels.sides, each, 2 * baker.charts.count)
            for each in (values * surfels.areas, surfels.areas)
        )
        return next(sums) / np.maximum(next(sums), 1e-30)

    fineness = (transfer.finest / np.maximum(surfels.sizes, transfer.finest)) ** 2
    squared = mean(np.maximum(transfer.effort, _LEAST_EFFORT) * fineness)
    return np.sqrt(np.where(squared > 0, squared, _LEAST_EFFORT)), mean(transfer.attention)


def _scale_for(area: float, extents: Floats, side: int) -> float:
    """Return the factor on charts' sizes at which they and their gutters fill an image."""
    margin = 2 * GUTTER + 3  # and a texel for filtering, and half a block on average
    room = max(_FILL * side**2 - len(extents) * margin**2, _FILL * side**2 / 4)
    edges = margin * extents.sum()
    return float((np.sqrt(edges**2 + 4 * area * room) - edges) / (2 * area))


def find_texels(layout: Layout) -> Texels:
    from scipy.ndimage import distance_transform_edt

    (width, height), corners = layout.size, layout.places[layout.corners].astype(np.float32)
    scene = require("embreex.rtcore_scene").EmbreeScene(robust=True)
    require("embreex.mesh_construction").TriangleMesh(
        scene, np.pad(corners, ((0, 0), (0, 0), (0, 1)))
    )
    scene.run(*np.ones((2, 1, 3), np.float32))  # builds the BVH, which threads must not race to

    def centers(rows: Ints) -> Floats:
        return np.column_stack([rows % width, rows // width]).astype(np.float32) + 0.5

    def face_under(rows: Ints) -> Ints:
        origins = np.pad(centers(rows), ((0, 0), (0, 1)), constant_values=1)
        return scene.run(origins, np.tile(np.array([0, 0, -1], np.float32), (len(rows), 1)))

    faces = by_rows(face_under, np.arange(width * height))
    # A triangle thinner than a texel may cover no centre. It takes the texels that its edges cross.
    starts, spans = corners.reshape(-1, 2), (np.roll(corners, -1, axis=1) - corners).reshape(-1, 2)
    counts = np.abs(spans).max(axis=1).astype(int) + 1
    edges = np.arange(len(counts)).repeat(counts)
    along = (np.arange(len(edges)) - (counts.cumsum() - counts)[edges]) / counts[edges]
    x, y = (
        (starts[edges] + spans[edges] * along[:, None])
        .astype(int)
        .clip(0, (width - 1, height - 1))
        .T
    )
    free = faces[crossed := y * width + x] < 0
    faces[crossed[free]] = edges[free] // 3
    gaps, (y, x) = distance_transform_edt(faces.reshape(height, width) < 0, return_indices=True)
    rows, source = np.flatnonzero(gaps < 1.5), (y * width + x).ravel()
    faces = faces[source[rows]]
    number = np.full(width * height, -1, np.int32)
    number[rows] = np.arange(len(rows))
    _, (y, x) = distance_transform_edt(number.reshape(height, width) < 0, return_indices=True)
    weights = by_rows(
        lambda rows, faces: _nearest_weights(corners[faces], centers(rows)), rows, faces
    )
    return Texels(rows, faces, weights, number[y * width + x])


def uvs_of(layout: Layout) -> Floats:
    """Return the (n, 2) texture coordinates of the layout's vertices.

    With multisampling, a pixel at a triangle's edge takes coordinates from beyond it, which for a
    sliver is far outside its chart. So a narrow chart is read only along its middle.
    """
    from scipy import ndimage
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    places, edges = layout.places.copy(), layout.corners[:, [0, 1, 1, 2]].reshape(-1, 2)
    graph = coo_array((np.ones(len(edges)), edges.T), shape=(len(places),) * 2)
    count, charts = connected_components(graph, directed=False)
    narrow = max(_NARROW_TEXELS, _NARROW_SHARE * np.mean(layout.size))
    for own in places.T:
        low, high = (f(own, charts, range(count)) for f in (ndimage.minimum, ndimage.maximum))
        own[:] = np.where((high - low < narrow)[charts], (low + high)[charts] / 2, own)
    return places / layout.size


def _nearest_weights(corners: Floats, points: Floats) -> Floats:
    """Return the (n, 3) barycentric weights of each triangle's nearest point to a point in 2D."""
    starts = corners - points[:, None]
    ends = np.roll(starts, -1, axis=1)
    areas = np.roll(starts[..., 0] * ends[..., 1] - starts[..., 1] * ends[..., 0], -1, axis=1)
    totals = areas.sum(axis=1, keepdims=True)
    weights = areas / np.where(totals == 0, -np.inf, totals)
    outside = np.flatnonzero((weights.min(axis=1) < 0) | (totals[:, 0] == 0))
    starts, spans = starts[outside], (ends - starts)[outside]
    along = (-(starts * spans).sum(axis=2) / np.maximum((spans**2).sum(axis=2), 1e-12)).clip(0, 1)
    edge = ((starts + along[..., None] * spans) ** 2).sum(axis=2).argmin(axis=1)
    weights[outside], along = 0, along[np.arange(len(edge)), edge]
    weights[outside, edge], weights[outside, (edge + 1) % 3] = 1 - along, along
    return weights
