"""The work that the products of one bake share. Each piece is done when first needed.

A bake has two halves. Planning traces rays and lays out texels and probes. Lighting shades what was
planned, and is usually all that an edit of a light or a colour redoes. The lightmap's plan also
depends on where the `baked` lights are, and on `SurfaceCache.is_outshone`.

Importing this imports numba.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from renderer.bake import cache
from renderer.bake.analysis.detail import DetailEstimator
from renderer.bake.records import pack, unpack
from renderer.bake.scene.light_tree import split_sky
from renderer.bake.scene.materials import texture_table, unit_emissions
from renderer.bake.scene.static import BakeScene
from renderer.bake.surfaces.attention import VISIBLE
from renderer.bake.surfaces.charts import Charts
from renderer.bake.surfaces.indirect import Gather, PathTracer
from renderer.bake.surfaces.sources import Sources, as_bounced, group_of, light_groups, sky_map
from renderer.bake.surfaces.surface_cache import SurfaceCache
from renderer.bake.surfaces.transfer import Transfer, trace_first_bounce, trace_transfer
from renderer.bake.transport.compiler import load_kernels
from renderer.bake.transport.materials import Geometry, Textures
from renderer.bake.transport.rays import KernelTracer, build_bvhs
from renderer.evaluation.lights import BAKED
from renderer.indirect.harmonics import fibonacci_sphere
from renderer.support.geometry import Ints
from renderer.support.memo import Memos, digest
from renderer.support.progress import step

T = TypeVar("T")

_LARGE_PLAN = 64 << 20  # bytes: a larger plan leaves memory after a bake, to make room for frames
_AROUND_A_LAMP = fibonacci_sphere(32)  # the rays that tell whether a lamp is shut in


class Baker:
    def __init__(self, scene: BakeScene, kept: Memos) -> None:
        """`kept` carries work from one bake to the next."""
        self.scene, self.quality, self._kept = scene, scene.quality, kept
        self._large: list[str] = []
        load_kernels()
        materials, textures = scene.materials
        self._shapes = scene.kept_triangles(kept)
        """The BVHs, charts and detail refer to these arrays, so their memos use its identity."""
        self.triangles = triangles = replace(self._shapes, materials=materials)
        self._bvhs = opaque, permeable = kept.get(
            "bvhs", self._shapes, lambda: build_bvhs(triangles)
        )
        digests = [(each.digest, is_srgb) for each, is_srgb in textures]
        table = Textures(*kept.get("textures", digests, lambda: texture_table(textures)))
        arrays = triangles.vertices, triangles.records, materials, table, triangles.layers
        epsilon = float(triangles.ray_epsilon)
        self.geometry = Geometry(opaque.handle, permeable.handle, epsilon, *arrays)
        self.tracer = KernelTracer(triangles, self.geometry)
        unit, self._emissions = unit_emissions(materials)
        self.unit_geometry = self.geometry._replace(materials=unit)
        """The geometry with an emission of 1 on every emissive material, for planning."""

    def keep(self, name: str, make: Callable[[], T], *inputs: object) -> T:
        """Return work that is kept in memory until the scene's shapes or `inputs` change."""
        return self._kept.get(self._slot(name), (self.scene.geometry_key, inputs), make)

    def _slot(self, name: str) -> str:
        """Return a memo's name. Drafts have their own, so they do not evict a full bake's work."""
        return f"draft {name}" if self.scene.draft_quality else name

    def release(self) -> None:
        """Drop the large plans from memory. Reading them from disk again is quick."""
        for slot in self._large:
            self._kept.forget(slot)

    def plan(self, name: str, kind: type[T], make: Callable[[], T], *inputs: object) -> T:
        """Return a plan from memory or the disk cache, or else make it and store it in both."""
        inputs = kind.__name__, self.scene.transfer_key, self.quality, inputs
        key = f"plan-{digest(cache.REVISION, inputs)}"

        def obtain() -> T:
            if arrays := cache.load(key):
                value, is_on_disk = unpack(kind, arrays), True
            else:
                arrays = pack(value := make())
                is_on_disk = cache.store_part(key, arrays)
            if is_on_disk and sum(each.nbytes for each in arrays.values()) > _LARGE_PLAN:
                self._large.append(self._slot(name))
            return value

        return self.keep(name, obtain, key)

    @property
    def charts(self) -> Charts:
        return self._kept.get("charts", self._shapes, lambda: Charts(self.scene, self.triangles))

    @property
    def detail(self) -> DetailEstimator:
        return self._kept.get("detail", self._shapes, lambda: DetailEstimator(self.tracer))

    @cached_property
    def transfer(self) -> Transfer:
        geometry, charts = self.unit_geometry, self.charts

        def trace() -> Transfer:
            made = trace_transfer(geometry, charts, self.detail, self.triangles, self.quality)
            return replace(made, key=digest(cache.REVISION, self.scene.transfer_key, made.key))

        transfer = self.plan("transfer", Transfer, trace)
        cavities = self._around_lamps_in_cavities(transfer)
        if not len(cavities):
            return transfer
        inputs = transfer.key, digest(cavities)
        return self.keep("lit cavities", lambda: transfer.with_lamps_in(cavities), inputs)

    @cached_property
    def plan_key(self) -> str:
        """A digest of what the plans of the products take from the transfer."""
        return digest(self.transfer.key, self.transfer.least_attention)

    @cached_property
    def paths(self) -> PathTracer:
        return self.transfer.path_tracer(self.unit_geometry)

    @cached_property
    def matte_paths(self) -> PathTracer:
        """For paths that no glossy lobe reflects."""
        return self.paths._replace(scene=self.paths.scene._replace(reflections=0))

    @cached_property
    def first_bounce(self) -> Gather:
        def trace() -> Gather:
            return trace_first_bounce(self.transfer, self.matte_paths, self.quality)

        return self.plan("first bounce", Gather, trace, self.transfer.key)

    @cached_property
    def sources(self) -> Sources:
        lights, emissions = self.scene.lights, self._emissions
        baked, mixed = lights[lights["mode"] == BAKED], lights[lights["mode"] != BAKED]
        emitters, inputs = self.transfer.emitters, digest(self.transfer.key, emissions)
        glowing = self.keep("emitters", lambda: emitters.groups(emissions), inputs)
        sky, spots = split_sky(self.scene.sky)
        glowing = [group_of(spots), *glowing] if len(spots) else glowing
        is_scaled = (baked["indirect_multiplier"] != 1).any()
        bouncing = light_groups(as_bounced(baked)) if is_scaled else None
        groups = light_groups(baked), bouncing, light_groups(as_bounced(mixed)), glowing
        return Sources(*groups, emissions, sky_map(sky), digest(baked, spots, inputs))

    @cached_property
    def surface_cache(self) -> SurfaceCache:
        with step(0.6):
            _ = self.transfer
        with step(0.25):
            _ = self.first_bounce
        with step(0.15):
            return SurfaceCache(self)

    def _around_lamps_in_cavities(self, transfer: Transfer) -> Ints:
        """Return the hidden surfels around lamps that are enclosed in a cavity.

        Moving lamps are ignored, or one that passed through a cushion would force a new plan.
        """
        lights = self.scene.lights
        lamps = lights["position"][~lights["distant"] & ~lights["moves"]]
        count = len(_AROUND_A_LAMP)
        rays = lamps.repeat(count, axis=0), np.tile(_AROUND_A_LAMP, (len(lamps), 1))
        _, found, attention = transfer.attention_along(self.tracer, self.geometry, *rays)
        is_seen = attention > VISIBLE
        is_shut_in = is_seen.reshape(-1, count).mean(axis=1) < 0.5
        return np.unique(found[is_shut_in.repeat(count) & (found >= 0) & ~is_seen])
