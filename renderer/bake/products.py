"""What a bake can produce. To add a kind, write a BakeProduct and list it in PRODUCTS.

The cache, the viewer's background bakes and `renderer bake` then handle it like the others. The
baker's modules are imported only to bake, so a start with a full cache does not pay for them.
"""

from abc import ABC, abstractmethod
from concurrent.futures import Future
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from renderer.bake.cache import REVISION, Arrays
from renderer.bake.records import pack, unpack
from renderer.bake.scene.static import BakeScene
from renderer.evaluation.snapshot import Snapshot
from renderer.indirect import harmonics
from renderer.indirect.lightmap import Lightmap
from renderer.indirect.placement import placed_probes
from renderer.indirect.tetrahedra import LightProbeMesh, all_positions, group_positions
from renderer.indirect.volume import BakedVolume
from renderer.scene import schema
from renderer.scene.data import label
from renderer.support.geometry import Floats, Records
from renderer.support.memo import Memos, digest
from renderer.support.progress import advance
from renderer.support.threads import in_background
from renderer.validation.table import given_keys

if TYPE_CHECKING:
    from renderer.bake.baker import Baker

LAST_DRAFT = "last draft"
"""The memo of the lightmap that a PatchRequest starts from."""
_PROBES_BESIDE_LIGHTMAP = 30_000  # the default max_probes with a lightmap, at a bake_quality >= 1
_FULL_CAPTURES = 0.5  # the bake_quality below which captures are traced at half their resolution


class Bake:
    """One run of the products, and what each has made for the later ones."""

    def __init__(self, scene: BakeScene, kept: Memos) -> None:
        self.scene, self.kept = scene, kept
        self.results: dict[str, Any] = {}
        self.started: dict[str, Future[Any]] = {}
        """The background work that `BakeProduct.start` began, by its part's cache key."""

    @cached_property
    def baker(self) -> "Baker":
        from renderer.bake.analysis.tracer import require

        require("embreex")
        require("numba")
        from renderer.bake.baker import Baker

        return Baker(self.scene, self.kept)


class BakeProduct(ABC):
    """One field of BakedLighting. Its constructor must be cheap, since every edit calls it."""

    keys: list[str]
    """The cache key of each part that is traced: a digest of all that goes into it."""
    untraced: str = ""
    """A digest of whatever else the result depends on."""
    cost: float = 1
    """The relative time that one part takes, for the progress bar."""
    needs_light = True

    @abstractmethod
    def __init__(self, snapshot: Snapshot, scene: BakeScene) -> None: ...

    def start(self, bake: Bake, part: int) -> None:  # noqa: B027
        """Start what needs no light in the background. Raise InputError if it cannot be baked."""

    @abstractmethod
    def bake(self, bake: Bake, part: int) -> Arrays: ...

    @abstractmethod
    def assemble(self, parts: list[Arrays]) -> Any:
        """Return the field's value, from the arrays for each of `keys`."""


class LightProbesProduct(BakeProduct):
    def __init__(self, snapshot: Snapshot, scene: BakeScene) -> None:
        self._groups = snapshot.light_probe_groups
        traced, self.untraced = _describe_groups(self._groups)
        self._traced = traced
        self.keys = [digest("probes", REVISION, scene.key, traced)] if len(traced) else []

    def bake(self, bake: Bake, part: int) -> Arrays:
        from renderer.bake.probes import bake_light_probes

        return {"harmonics": bake_light_probes(bake.baker, self._traced)}

    def assemble(self, parts: list[Arrays]) -> LightProbeMesh | None:
        if not self._groups:
            return None
        supplied = tuple(group for group in self._groups if group.colors is not None)
        values = [harmonics.uniform(np.array(group.colors)) for group in supplied]
        values += [part["harmonics"] for part in parts]
        positions = np.vstack([all_positions(supplied), self._traced])
        return LightProbeMesh(positions, np.concatenate(values))


@lru_cache(maxsize=1)  # a snapshot's groups never change, and are asked about after every edit
def _describe_groups(groups: tuple[schema.LightProbeGroup, ...]) -> tuple[Floats, str]:
    """Return the (n, 3) positions of the probes with no `colors`, and a digest of all groups."""
    traced = all_positions(tuple(group for group in groups if group.colors is None))
    described = [(group_positions(each), np.array(each.colors or ())) for each in groups]
    return traced, digest(described) if groups else ""


class LightmapProduct(BakeProduct):
    cost = 16

    def __init__(self, snapshot: Snapshot, scene: BakeScene) -> None:
        self.keys = [digest("lightmap", REVISION, scene.lightmap_key)] if scene.lightmap_key else []

    def bake(self, bake: Bake, part: int) -> Arrays:
        from renderer.bake.lightmap.steps import light_lightmap

        lit = light_lightmap(bake.baker)
        if bake.scene.draft_quality:
            bake.kept.put(LAST_DRAFT, lit)
        return pack(lit.plan.lightmap(lit.light))

    def assemble(self, parts: list[Arrays]) -> Lightmap | None:
        return unpack(Lightmap, parts[0]) if parts else None


class ProbeVolumesProduct(BakeProduct):
    def __init__(self, snapshot: Snapshot, scene: BakeScene) -> None:
        self._volumes = snapshot.probe_volumes
        if scene.lightmap_key:
            self._volumes = tuple(_beside_lightmap(each, scene.quality) for each in self._volumes)
        self.cost = 4 if scene.lightmap_key else 16
        self.keys = [
            digest(
                ["volume", REVISION, scene.key, each.center, each.size, each.layer_masks],
                scene.bounds if each.center is None or each.size is None else None,
                each.min_spacing or each.max_probes,
                scene.lightmap_key,
            )
            for each in self._volumes
        ]

    def start(self, bake: Bake, part: int) -> None:
        baker = bake.baker  # first, since it says so if the import below would lack numba
        from renderer.bake.volume.steps import start_layout

        name = label(self._volumes, part, "probe_volumes")
        bake.started[self.keys[part]] = start_layout(baker, self._volumes[part], name)

    def bake(self, bake: Bake, part: int) -> Arrays:
        from renderer.bake.volume.steps import bake_volume

        volume, name = self._volumes[part], label(self._volumes, part, "probe_volumes")
        graph = bake.started[self.keys[part]].result()
        return pack(bake_volume(bake.baker, volume, name, graph, bake.results["lightmap"]))

    def assemble(self, parts: list[Arrays]) -> list[BakedVolume]:
        return [unpack(BakedVolume, part) for part in parts]


def _beside_lightmap(volume: schema.ProbeVolume, quality: float) -> schema.ProbeVolume:
    """Return a volume that is coarser by default, since it no longer lights the static surfaces."""
    most = int(_PROBES_BESIDE_LIGHTMAP * min(quality, 1) ** 0.5)
    return schema.ProbeVolume(**{"max_probes": most, **given_keys(volume)})


class RoomsProduct(BakeProduct):
    cost, needs_light = 0.1, False

    def __init__(self, snapshot: Snapshot, scene: BakeScene) -> None:
        is_wanted = snapshot.settings.auto_reflection_probes and len(scene.rows)
        self.keys = [digest("rooms", REVISION, scene.geometry_key)] if is_wanted else []

    def start(self, bake: Bake, part: int) -> None:
        from renderer.bake.analysis.cover import find_rooms
        from renderer.bake.analysis.tracer import Tracer

        triangles = bake.scene.kept_triangles(bake.kept)
        bake.started[self.keys[part]] = in_background(lambda: find_rooms(Tracer(triangles)))

    def bake(self, bake: Bake, part: int) -> Arrays:
        return {"rooms": bake.started[self.keys[part]].result()}

    def assemble(self, parts: list[Arrays]) -> Records | None:
        return parts[0]["rooms"] if parts else None


class CapturesProduct(BakeProduct):
    """Ray-traced cube maps for the rooms' reflection probes, in a scene with a lightmap."""

    def __init__(self, snapshot: Snapshot, scene: BakeScene) -> None:
        self._own, self.keys = snapshot.reflection_probes, []
        if scene.lightmap_key and snapshot.settings.auto_reflection_probes and scene.is_traceable:
            boxes = [self._own.rows[key] for key in ("center", "extent", "axes")]
            sky = scene.snapshot.skies.background.digest
            inputs = scene.lightmap_key, scene.static_lights, sky, boxes, self._own.names
            self.keys = [digest("captures", REVISION, inputs)]

    def bake(self, bake: Bake, part: int) -> Arrays:
        from renderer.bake.captures import trace_cube

        probes, cubes = placed_probes(bake.results["rooms"], self._own), {}
        for probe in advance(probes):
            resolution = probe.resolution // (2 if bake.scene.quality < _FULL_CAPTURES else 1)
            cubes[str(probe.name)] = trace_cube(
                bake.baker, bake.results["lightmap"], np.array(probe.position), resolution
            )
        return cubes or {"": np.empty(0)}  # an empty entry would count as a missing one

    def assemble(self, parts: list[Arrays]) -> Arrays:
        return parts[0] if parts else {}


PRODUCTS: dict[str, type[BakeProduct]] = {
    "probes": LightProbesProduct,
    "lightmap": LightmapProduct,
    "volumes": ProbeVolumesProduct,
    "rooms": RoomsProduct,
    "captures": CapturesProduct,
}
"""By their field of BakedLighting, in the order in which they are baked."""
