"""Where the lightmap needs small cells, and points that cover the surfaces which can be seen.

Indirect light changes over about the harmonic mean distance to what a point sees (Ward et al.,
1988), so a cell's size follows that. The shadows and hot spots of `baked` lights ask for more.
"""

from typing import NamedTuple

import numpy as np

from renderer.bake import importance
from renderer.bake.baker import Baker
from renderer.bake.direct_light import direct_light
from renderer.bake.lightmap.charts import Charts
from renderer.bake.texels import Texels
from renderer.support.geometry import Array, extremes, luminance
from renderer.support.threads import chunk_slices, map_chunks

_NEAR = 0.2  # of the scene's typical distance: what sees things this near gets the finest cells
_FINEST = 1 / 64  # of the typical distance: finer than this gains nothing
_COARSEST = 4  # times the finest, and more where the radiosity's texels are coarser too
_SMALLEST = 0.5  # of what a tight budget adds to the finest cells: the least that follows a curve
_GRADING = 0.35  # a tight budget takes from the finest cells first: sizes follow need to this power
_CONTRAST = 0.8  # of `baked` light across a patch, at which cells are as large as its texels
_FINEST_FOR_LIGHTS = 0.4  # of the finest
_OPEN_SKY = 0.2  # the attention that a surface gets if half of its view is sky
_OPEN = 0.45  # the accessibility from which a surface has full attention
_CRAMPED = 0.01  # the least importance that is counted
_ATTENTION_POWER = 0.6  # cells grow as attention falls, to this power
_FITS = 1.02  # of the budget: the estimate of the texels only nears it from above
_OVERHEAD = 2.0  # the cells of a tree, over those that its area alone would need


class SurfacePoints(NamedTuple):
    owners: Array
    """(n,): the row of Density that each is on."""
    uv: Array
    """(n, 2): barycentric coordinates."""
    positions: Array
    """(n, 3) in world space, just above the surface."""


class Density:
    """Each array has a row for each texel of the radiosity that is lightmapped and may show."""

    def __init__(self, baker: Baker, charts: Charts) -> None:
        radiosity, texels = baker.radiosity, baker.radiosity.texels
        may_show = (radiosity.importance > importance.MIN_IMPORTANCE) | texels.straddling
        rows = np.flatnonzero(may_show[:-3] & texels.drawn)
        sides = charts.sides_of(texels, rows)
        self.texels = rows = rows[sides >= 0]
        self.sides = sides[sides >= 0]
        self._all: Texels = texels

        typical = baker.geometry.detail.typical_distance
        coarseness = texels.spacing[texels.triangle[rows]] / texels.spacing.min(initial=np.inf)
        enclosure = 1 - (1 - _OPEN_SKY) * np.minimum(2 * radiosity.openness[rows], 1)
        is_open = np.minimum(radiosity.accessibility[rows] / _OPEN, 1)
        attention = np.sqrt(np.maximum(radiosity.importance[rows] * is_open, _CRAMPED)) * enclosure
        self.attention = attention / attention.max(initial=1e-9)
        """From 0 to 1: less where it is cramped and dark, or evenly lit by the open sky."""
        need = (radiosity.distances[rows] / (_NEAR * typical)).clip(1, _COARSEST * coarseness)
        for_lights = np.full(len(rows), np.inf, np.float32)
        if len(baker.baked_lights):
            for_lights = (
                texels.spacing[texels.triangle[rows]] * _CONTRAST / self._baked_contrast(baker)
            )
        self.finest = _FINEST * typical
        """Metres: about the finest cells for indirect light that the budget allows."""
        ideal, graded, areas = self.finest * need, need**_GRADING, texels.areas[rows]
        while True:
            sizes = np.maximum(ideal, self.finest * graded) / self.attention**_ATTENTION_POWER
            lit_sizes = np.maximum(
                for_lights * self.finest / (_FINEST * typical), _FINEST_FOR_LIGHTS * self.finest
            )
            self.sizes = np.minimum(sizes, lit_sizes).astype(np.float32)
            """Metres: the size that its cells should have."""
            excess = _OVERHEAD * (areas / self.sizes**2).sum() / baker.scene.lightmap_texels
            if excess < _FITS:
                break
            self.finest *= float(excess) ** 0.5
        self.smallest = _SMALLEST * (self.finest - _FINEST * typical)
        """Metres: how small a cell may be to follow a curve. It is 0 unless the budget is tight."""

    def _baked_contrast(self, baker: Baker) -> Array:
        """Return the range of the `baked` lights within each one's patch, over all its light."""
        texels, rows, patches = self._all, self.texels, baker.geometry.patches
        places = texels.origins[rows], texels.normals[rows]
        direct = luminance(direct_light(texels.tracer, baker.baked_lights, *places, samples=4))
        patch = patches.of_texel[rows]
        low, high = extremes(patch, direct, patches.count)
        dimmest, _ = extremes(patch, baker.radiosity.brightness[rows], patches.count)
        spread = high[patch] - low[patch]
        return spread / (dimmest[patch] + spread / 4 + baker.radiosity.dark) + 1e-9

    def cover(self, spacing: Array) -> SurfacePoints:
        """Return points on every row, at most its `spacing` in metres apart."""
        chunks = chunk_slices(len(spacing), 8) or [(slice(0, 0),)]
        parts = map_chunks(lambda rows: self._cover(rows, spacing[rows]), chunks)
        return SurfacePoints(*map(np.concatenate, zip(*parts, strict=True)))

    def _cover(self, rows: slice, spacing: Array) -> SurfacePoints:
        owners, uv = self._all.subdivide(self.texels[rows], spacing)
        texels = self.texels[rows][owners]
        # Less than the radiosity's offset, or a bevel beside a wall would be lit from beyond it.
        height = 0.1 * self._all.normal_offset + 2 * self._all.tracer.ray_epsilon
        lift = height * self._all.normals.take(texels, axis=0)
        return SurfacePoints(
            (rows.start + owners).astype(np.int32), uv, self._all.point(texels, uv) + lift
        )
