"""Gets a snapshot's baked lighting: from memory, or else from the disk cache, or else by baking."""

import numpy as np

from renderer.bake import cache
from renderer.bake.cache import Arrays
from renderer.bake.products import LAST_DRAFT, PRODUCTS, Bake
from renderer.bake.records import pack, unpack
from renderer.bake.scene.static import BakeScene
from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.static_memo import StaticMemo
from renderer.indirect.assignment import BakedLighting
from renderer.indirect.lightmap import Lightmap
from renderer.support.errors import RendererError
from renderer.support.memo import Memos, digest
from renderer.support.progress import step, total
from renderer.support.threads import release_memory

BAKING = "Baking"
_NOTHING_BAKED = BakedLighting()
_SURFACE_CACHE_COST = 6  # in the units of BakeProduct.cost


class BakeRequest:
    """All that a snapshot needs baked."""

    def __init__(self, snapshot: Snapshot, draft_quality: float | None = None) -> None:
        """A `draft_quality` takes the place of the scene's bake_quality."""
        self.scene = BakeScene(snapshot, draft_quality)
        self._products = {name: make(snapshot, self.scene) for name, make in PRODUCTS.items()}
        digests = [(each.keys, each.untraced) for each in self._products.values()]
        self.key = digest(digests) if any(map(any, digests)) else ""
        """Empty if there is nothing to bake."""

    def from_cache(self) -> dict[str, Arrays]:
        keys = (key for product in self._products.values() for key in product.keys)
        return {key: cache.load(key) or {} for key in keys}

    def has_no_light(self, found: dict[str, Arrays]) -> bool:
        """Return whether there is light to bake, and none of it was found."""
        keys = [key for each in self._products.values() if each.needs_light for key in each.keys]
        return bool(keys) and not any(found[key] for key in keys)

    def trace(self, found: dict[str, Arrays], kept: Memos) -> dict[str, Arrays]:
        """Bake and cache the parts that are empty in `found`, and return all of them.

        `kept` carries the work that does not depend on light from one bake to the next.
        """
        missing = [
            (product, part)
            for product in self._products.values()
            for part, key in enumerate(product.keys)
            if not found[key]
        ]
        if not missing:
            return found
        bake, found = Bake(self.scene, kept), dict(found)
        needs_light = any(product.needs_light for product, _ in missing)
        cost = _SURFACE_CACHE_COST * needs_light + sum(product.cost for product, _ in missing)
        for product, part in sorted(missing, key=lambda each: each[0].needs_light):
            product.start(bake, part)
        baker = bake.baker if needs_light else None  # compiling has its own progress bar
        with total(BAKING):
            with step(_SURFACE_CACHE_COST * needs_light / cost):
                _ = baker and baker.surface_cache
            for name, product in self._products.items():
                for part, key in enumerate(product.keys):
                    if not found[key]:
                        release_memory()
                        with step(product.cost / cost):
                            found[key] = _finite(product.bake(bake, part))
                        if not (self.scene.is_passing and product.needs_light):
                            cache.store(key, found[key])
                bake.results[name] = product.assemble([found[key] for key in product.keys])
        if self.scene.is_passing:
            cache.trim()
        if baker:
            baker.release()
        del bake, baker
        release_memory()
        return found

    def assemble(self, found: dict[str, Arrays]) -> BakedLighting:
        fields = {
            name: product.assemble([found[key] for key in product.keys])
            for name, product in self._products.items()
        }
        return BakedLighting(**fields, key=self.key)


class PatchRequest(BakeRequest):
    """The last draft's lightmap, redone only around what has moved since. It may give none."""

    def __init__(self, snapshot: Snapshot, draft_quality: float | None = None) -> None:
        super().__init__(snapshot, draft_quality)
        self.key = digest("patch", self.key)

    def from_cache(self) -> dict[str, Arrays]:
        return {}

    def trace(self, found: dict[str, Arrays], kept: Memos) -> dict[str, Arrays]:
        if not (last := kept.peek(LAST_DRAFT)):  # before the import, which needs numba
            return {}
        from renderer.bake.lightmap.patch import patched_lightmap

        lightmap = patched_lightmap(last, self.scene, kept)
        return {self.key: _finite(pack(lightmap))} if lightmap else {}

    def assemble(self, found: dict[str, Arrays]) -> BakedLighting:
        lightmap = unpack(Lightmap, found[self.key]) if found else None
        return BakedLighting(lightmap=lightmap, key=self.key)


def _finite(arrays: Arrays) -> Arrays:
    """Return the arrays, or raise RendererError if any has a value that is not finite."""
    for name, values in arrays.items():
        columns = [values[field] for field in values.dtype.names or ()] or [values]
        if not all(np.isfinite(each).all() for each in columns if each.dtype.kind == "f"):
            raise RendererError(
                f"the bake's {name} are not all finite, so it is neither shown nor cached; look "
                "for a light, an emission or a position that is extremely large"
            )
    return arrays


class BakeScheduler:
    """Bakes when asked, and waits for the result."""

    def __init__(self) -> None:
        self._request = StaticMemo[BakeRequest]()
        self._kept = Memos()
        self._baked_lighting = _NOTHING_BAKED

    @property
    def busy(self) -> bool:
        """Whether the light that was last given out is about to be replaced."""
        return False

    def lighting_for(self, snapshot: Snapshot) -> BakedLighting:
        request = self._request.get(snapshot.rest, None, lambda: BakeRequest(snapshot))
        if not request.key:
            return _NOTHING_BAKED
        if request.key != self._baked_lighting.key:
            self._baked_lighting = self._obtain(request) or self._baked_lighting
        return self._baked_lighting

    def _obtain(self, request: BakeRequest) -> BakedLighting | None:
        """Return the request's lighting, or None to go on with the last for now."""
        return request.assemble(request.trace(request.from_cache(), self._kept))
