"""Polygons as triangles that cover them exactly, whether they are convex or not."""

import numpy as np

from renderer.assets.meshfiles.welding import CACHED_ROWS
from renderer.support.geometry import Floats, Ints, dot, normalize, perpendiculars, ranges


def triangulate(positions: Floats, vertices: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Return triangles, (T, 3) indices into `vertices`, and the polygon of each, (T,).

    `vertices` lists the polygons' rows of `positions` end to end, and `counts` says how many each
    has, which must be three or more. Triangles keep their polygon's winding.
    """
    if len(vertices) == 3 * len(counts):
        return np.arange(len(vertices), dtype=np.int32).reshape(-1, 3), np.arange(len(counts))
    starts = (np.cumsum(counts) - counts).astype(np.int32)
    polygon, step = ranges(counts - 2)
    second = starts[polygon] + step.astype(np.int32) + 1
    fans = np.column_stack([starts[polygon], second, second + 1])

    # A fan is right unless one of its triangles faces against the polygon.
    areas = area_vectors(positions, vertices[fans])
    normals = np.add.reduceat(areas, np.flatnonzero(step == 0))
    folded = dot(areas, normals[polygon]) < -1e-6 * dot(normals, normals)[polygon]
    concave = np.bincount(polygon[folded], minlength=len(counts)) > 0

    quads = np.flatnonzero((concave & (counts == 4))[polygon])
    fans[quads] = starts[polygon[quads], None] + np.array([[1, 2, 3], [1, 3, 0]])[step[quads]]
    concave &= counts > 4
    rows = np.flatnonzero(concave)
    if not len(rows):
        return fans, polygon
    clipped = _clip_ears(positions, vertices, starts[rows], counts[rows], normals[rows])
    kept = ~concave[polygon]
    return (
        np.concatenate([fans[kept], *clipped], dtype=np.int32, casting="unsafe"),
        np.concatenate([polygon[kept], np.repeat(rows, [len(each) for each in clipped])]),
    )


def area_vectors(positions: Floats, triangles: Ints) -> Floats:
    """Return (T, 3): each triangle's normal times twice its area."""
    areas = np.empty((len(triangles), 3), np.float32)
    for start in range(0, len(triangles), CACHED_ROWS):
        rows = slice(start, start + CACHED_ROWS)
        a, b, c = positions.take(triangles[rows].T, axis=0)
        areas[rows] = np.cross(b - a, c - a)
    return areas


def _clip_ears(
    positions: Floats, vertices: Ints, starts: Ints, counts: Ints, normals: Floats
) -> list[Ints]:
    """Return each polygon's triangles by Earcut: (n, 3) indices into `vertices`."""
    from mapbox_earcut import triangulate_float64

    polygon, step = ranges(counts)
    points = positions[vertices[starts[polygon] + step]].astype(np.float64)
    across, up = perpendiculars(normalize(normals.astype(np.float64)))
    # Each outline runs anticlockwise in these axes, and so do the triangles that Earcut gives.
    flat = np.stack([dot(points, across[polygon]), dot(points, up[polygon])], 1, dtype=np.float64)
    ends = np.cumsum(counts).tolist()
    ring_ends = counts.astype(np.uint32)[:, None]
    return [
        triangulate_float64(flat[end - count : end], ring).reshape(-1, 3) + start
        for start, count, end, ring in zip(
            starts.tolist(), counts.tolist(), ends, ring_ends, strict=True
        )
    ]
