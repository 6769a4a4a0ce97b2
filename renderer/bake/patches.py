"""Groups texels into radiosity patches. A patch's texels share their indirect light."""

import numpy as np

from renderer.bake.texels import Texels
from renderer.support.geometry import Array, group_sums, hash_rows
from renderer.support.threads import by_rows

_TEXELS_ACROSS = 4
_MAX_SPLITS = 10  # of one cube; a texel that is still left is a patch by itself


class Patches:
    """A patch's texels are close, share a material and a rough normal, and see each other."""

    def __init__(self, texels: Texels) -> None:
        group = _groups(texels)
        self.of_texel = np.empty(len(texels), np.int32)
        """(texels,): each one's patch."""
        self.count = 0
        left = np.arange(len(texels))
        for _ in range(_MAX_SPLITS):
            _, first, number = np.unique(group[left], return_index=True, return_inverse=True)
            leader = left[first][number]
            joins = leader == left
            others = np.flatnonzero(~joins)
            joins[others] = texels.tracer.visible_along_surface(
                texels.origins, texels.normals, left[others], leader[others]
            )
            self.of_texel[left[joins]] = self.count + number[joins]
            self.count += len(first)
            left = left[~joins]
        self.of_texel[left] = self.count + np.arange(len(left))
        self.count += len(left)
        areas = texels.areas / (_TEXELS_ACROSS * texels.spacing[texels.triangle]) ** 2
        fullness = np.bincount(self.of_texel, areas, self.count)
        half_octaves = np.ceil(2 * np.log2(fullness + 1e-9))
        order = np.argsort(half_octaves, kind="stable")
        self.of_texel = np.argsort(order).astype(np.int32)[self.of_texel]
        self.fullness = 2 ** (half_octaves[order] / 2)
        """(patches,), rising: about its area, over that of a whole patch."""
        self._members = np.argsort(self.of_texel, kind="stable").astype(np.int32)
        self._sizes = np.bincount(self.of_texel, minlength=self.count)
        self._firsts = np.cumsum(self._sizes) - self._sizes

    def choose(self, patches: slice, count: int, random: np.random.Generator) -> Array:
        """Return (patches, count) random texels from each of some patches."""
        sizes = self._sizes[patches, None]
        places = (random.random((len(sizes), count)) * sizes).astype(int)
        return self._members[self._firsts[patches, None] + places]

    def mean(self, values: Array) -> Array:
        """Return (patches, k) means of (texels, k) values."""
        sums = group_sums(self.of_texel, values, self.count)
        return (sums / self._sizes[:, None]).astype(np.float32)


def _groups(texels: Texels) -> Array:
    """Return a hash of each texel's cube, size, direction and material."""
    finest = texels.spacing.min(initial=np.inf)
    octave = np.log2(texels.spacing / finest).astype(int)[texels.triangle]
    cube = np.floor(texels.origins / (_TEXELS_ACROSS * finest * 2.0**octave)[:, None])
    facing = (np.round(texels.normals * 1.1) + 1) @ [1, 3, 9]
    materials = texels.tracer.triangles.material_index[texels.triangle]
    return by_rows(hash_rows, np.column_stack([cube, octave, facing, materials]))
