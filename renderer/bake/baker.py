"""The work that the products of one bake share. Each piece is done when first needed.

Importing this imports numba.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

from renderer.bake.analysis.detail import DetailEstimator
from renderer.bake.scene.materials import texture_table
from renderer.bake.scene.static import BakeScene
from renderer.bake.surfaces.charts import Charts
from renderer.bake.surfaces.sources import Sources
from renderer.bake.surfaces.surface_cache import SurfaceCache, Transfer
from renderer.bake.transport.compiler import load_kernels
from renderer.bake.transport.embree import Bvh
from renderer.bake.transport.materials import Geometry, Textures
from renderer.bake.transport.rays import KernelTracer
from renderer.support.memo import Memos
from renderer.support.progress import step

T = TypeVar("T")


class Baker:
    def __init__(self, scene: BakeScene, kept: Memos) -> None:
        """`kept` carries the work that depends on shapes alone from one bake to the next."""
        self.scene, self.quality, self._kept = scene, scene.quality, kept
        load_kernels()
        materials, textures = scene.materials
        self.triangles = triangles = replace(scene.kept_triangles(kept), materials=materials)
        is_permeable = triangles.having("has_holes") | ~triangles.having("casts_shadows")
        mesh, has_area = (triangles.vertices, triangles.records["indices"]), triangles.areas > 0
        self._bvhs = opaque, permeable = self.keep(
            "bvhs", lambda: [Bvh(*mesh, each & has_area) for each in (~is_permeable, is_permeable)]
        )
        digests = [(each.digest, is_srgb) for each, is_srgb in textures]
        table = Textures(*kept.get("textures", digests, lambda: texture_table(textures)))
        arrays = triangles.vertices, triangles.records, materials, table
        epsilon = float(triangles.ray_epsilon)
        self.geometry = Geometry(opaque.handle, permeable.handle, epsilon, *arrays)
        self.tracer = KernelTracer(triangles, self.geometry)

    def keep(self, name: str, make: Callable[[], T], *inputs: object) -> T:
        """Return work on the scene's shapes, which is redone when they or `inputs` change."""
        if inputs and self.scene.draft_quality:  # drafts and full bakes take turns
            name = f"draft {name}"
        return self._kept.get(name, (self.scene.geometry_key, inputs), make)

    @property
    def charts(self) -> Charts:
        return self.keep("charts", lambda: Charts(self.scene, self.triangles))

    @property
    def detail(self) -> DetailEstimator:
        return self.keep("detail", lambda: DetailEstimator(self.tracer))

    @cached_property
    def sources(self) -> Sources:
        return Sources(self.geometry, self.triangles, self.scene.lights, self.scene.sky)

    @cached_property
    def cache(self) -> SurfaceCache:
        with step(0.5):
            parts = self.geometry, self.charts, self.detail, self.quality
            transfer = self.keep("transfer", lambda: Transfer(*parts), self.quality)
        with step(0.5):
            return SurfaceCache(self.geometry, transfer, self.sources, self.quality)
