"""The work of a bake that depends on shapes alone, and so outlasts a change of light or colour."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np

from renderer.bake.detail import DetailEstimator
from renderer.bake.patches import Patches
from renderer.bake.scene import BakeScene
from renderer.bake.texels import Texels
from renderer.bake.tracer import Tracer
from renderer.support.memo import Memos

T = TypeVar("T")

_TEXELS = 500_000  # at a bake_quality of 1


class BakeGeometry:
    """Each piece is made when first needed."""

    def __init__(self, scene: BakeScene) -> None:
        self._quality = scene.quality
        self.triangles = scene.triangles()
        self._memos = Memos()

    def recolor(self, scene: BakeScene) -> None:
        """Take the materials of a scene that has the same `geometry_key`."""
        self.triangles.materials[:] = scene.materials()

    def keep(self, name: str, inputs: object, make: Callable[[], T]) -> T:
        """Return a product's own work on the geometry, which is redone when `inputs` change."""
        return self._memos.get(name, inputs, make)

    @cached_property
    def glass(self) -> Tracer | None:
        glass = self.triangles.only(lambda each: each.material.filters_light)
        return Tracer(glass) if len(glass) else None

    @property
    def solid(self) -> Tracer:
        """A new tracer of all but the clear glass. It is not kept, since it is large."""
        return Tracer(self.triangles.only(lambda each: each.has_texels), self.glass)

    @cached_property
    def detail(self) -> DetailEstimator:
        return DetailEstimator(self.triangles.only(lambda each: each.has_texels))

    @cached_property
    def texels(self) -> Texels:
        triangles, coarseness = self.detail.refined
        two_sided = triangles.double_sided | self.detail.exposed_backs[triangles.material_index]
        budget = _TEXELS * min(self._quality, 4)
        finest = np.sqrt((triangles.areas * (1 + two_sided) / coarseness**2).sum() / budget)
        return Texels(Tracer(triangles, self.glass), finest * coarseness, two_sided)

    @cached_property
    def patches(self) -> Patches:
        return Patches(self.texels)
