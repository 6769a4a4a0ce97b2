"""Makes the charts agree along their seams.

Points on the seams pull both charts towards their mean, as in Iwanicki, "Lighting Technology of The
Last of Us", 2013. Each texel is held to its own first value; holding the samples instead would
ring. The updates are multiplicative (Richardson, 1972), and so cannot make light negative.
"""

from typing import Any, NamedTuple

import numpy as np

from renderer.bake.surfaces.charts import Seams
from renderer.indirect.lightmap import CellTree, response
from renderer.support.geometry import (
    Bools,
    Floats,
    Ints,
    hash_rows,
    length,
    luminance,
    normalize,
    ranges,
)

_ROUNDS = 20
_POINTS, _MAX_POINTS = 3, 1024  # along one cell, and along one seam
_WEIGHT = 20.0  # the weight of one cell's length of seam, where a sample's is 1
_WALL_STEP = 4.0, 16.0  # stitching fades out between these luminance ratios, as a wall is likely
_MAX_CORRECTION = 3.0  # the factor by which a texel may change


class Lookups(NamedTuple):
    """Points at which the lightmap is read: (n, 4) texels and weights, and (n, 3) normals."""

    texels: Ints
    weights: Floats
    normals: Floats

    def shading(self, gradients: Floats) -> Any:
        """Return sparse (points, texels) weights, given the texels' gradients."""
        factors = response(gradients.take(self.texels, axis=0), self.normals[:, None])
        return interpolation(self.texels, self.weights * factors, len(gradients))


class Stitches(NamedTuple):
    texels: Ints
    """The texels that stitching can change. The other fields index into this array."""
    first: Lookups
    second: Lookups
    """The same points, on the seam's other chart."""
    strengths: Floats
    """(points,)."""
    constraints: Any
    """Sparse (texels, texels): each texel as a blend of those that are not hanging nodes."""

    @classmethod
    def planned(cls, tree: CellTree, seams: Seams, constraints: Any, known: Bools) -> "Stitches":
        """`known` is (texels,) bool: whether a visible sample is near."""
        sides, positions, normals, lengths = _seam_points(tree, seams)
        found = [tree.interpolate(each, positions) for each in sides.T]
        shares = [(known[texels] * weights).sum(axis=1) for texels, weights in found]
        rows = np.flatnonzero(np.minimum(*shares) > 0.5)
        # A finely divided seam has many points in one place, of which one can stand for all.
        places = [
            np.column_stack([texels, np.round(_POINTS * weights)]) for texels, weights in found
        ]
        keys = hash_rows(np.hstack(places, dtype=np.int32, casting="unsafe")[rows])
        _, kept, numbers = np.unique(keys, return_index=True, return_inverse=True)
        summed, rows = np.bincount(numbers, lengths[rows], len(kept)), rows[kept]
        used = np.unique([texels[rows] for texels, _ in found])
        used = np.union1d(used, constraints[used].indices)
        first, second = (
            Lookups(np.searchsorted(used, texels[rows]).astype("i4"), weights[rows], normals[rows])
            for texels, weights in found
        )
        strengths = (_WEIGHT * summed).astype(np.float32)
        return cls(used, first, second, strengths, constraints[used][:, used])

    def stitched(self, colors: Floats, gradients: Floats, masses: Floats) -> Floats:
        """Return the new colours of `texels`. The arguments have a row for each of those."""
        first, second = (each.shading(gradients) @ self.constraints for each in self[1:3])
        is_wall = unlikeness(luminance(first @ colors), luminance(second @ colors), _WALL_STEP)
        strengths = (self.strengths * (1 - is_wall))[:, None]
        initial, totals = colors, masses + first.T @ strengths + second.T @ strengths
        limits = initial / _MAX_CORRECTION, initial * _MAX_CORRECTION
        for _ in range(_ROUNDS):
            one, other = (np.maximum(each @ colors, 1e-20) for each in (first, second))
            gap, gains = (other - one) / 2, masses * (initial - colors) / np.maximum(colors, 1e-20)
            gains += first.T @ (strengths * np.minimum(gap / one, _MAX_CORRECTION))
            gains += second.T @ (strengths * np.minimum(-gap / other, _MAX_CORRECTION))
            colors = (colors * (1 + gains / totals)).clip(*limits)
        return colors


def unlikeness(one: Floats, other: Floats, ratios: tuple[float, float]) -> Floats:
    """Return 0 for luminances within the first ratio, and 1 for those beyond the second.

    It has no step, so that nothing pops while a light moves.
    """
    low, high = np.log(ratios, dtype=np.float32)
    gap = np.abs(np.log(np.maximum(one, 1e-20)) - np.log(np.maximum(other, 1e-20)))
    return ((gap - low) / (high - low)).clip(0, 1)


def interpolation(texels: Ints, weights: Floats, count: int) -> Any:
    """Return sparse (points, texels) weights, from (points, k) texels and their weights."""
    from scipy.sparse import csr_array

    starts = np.arange(0, texels.size + 1, texels.shape[1], dtype=np.int32)
    arrays = np.asarray(weights, np.float32).ravel(), texels.ravel(), starts
    return csr_array(arrays, (len(texels), count))


def _seam_points(tree: CellTree, seams: Seams) -> tuple[Ints, Floats, Floats, Floats]:
    """Return points along the seams: two sides, a position, a normal and a length in cells."""
    seams = Seams(*(each[tree.roots[seams.sides, 2].all(axis=1)] for each in seams))
    middles, lengths = seams.ends.mean(axis=1), length(seams.ends[:, 1] - seams.ends[:, 0])
    sizes = [tree.cell_sizes(each, tree.locate(each, middles).levels) for each in seams.sides.T]
    in_cells = lengths / np.minimum(*sizes)
    counts = np.ceil(_POINTS * in_cells).clip(1, _MAX_POINTS).astype(int)
    seam, place = ranges(counts)
    along = ((place + 0.5) / counts[seam]).astype(np.float32)[:, None]
    positions, normals = (each[seam, 0] * (1 - along) + each[seam, 1] * along for each in seams[1:])
    return seams.sides[seam], positions, normalize(normals), (in_cells / counts)[seam]
