"""What a bake can produce. To add a kind, write a BakeProduct and list it in PRODUCTS.

The cache, the viewer's background bakes and `renderer bake` then handle it like the others. The
baker's modules are imported only to bake, so a start with a full cache does not pay for them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from renderer.bake.cache import Arrays
from renderer.bake.scene import BakeScene
from renderer.evaluation.snapshot import Snapshot
from renderer.probes import harmonics
from renderer.probes.lightmap import Lightmap
from renderer.probes.tetrahedra import LightProbeMesh, all_positions, group_positions
from renderer.probes.volume import BakedVolume
from renderer.scene import schema
from renderer.scene.data import label
from renderer.support.geometry import Array
from renderer.support.memo import digest
from renderer.validation.table import given_keys

if TYPE_CHECKING:
    from renderer.bake.baker import Baker

_REVISION = 6  # raise it whenever the baker's results change
_PROBES_BESIDE_LIGHTMAP = 30_000


class BakeProduct(ABC):
    """One field of BakedLighting. Its constructor must be cheap, since every edit calls it."""

    keys: list[str]
    """The cache key of each part that is traced: a digest of all that goes into it."""
    untraced: str = ""
    """A digest of whatever else the result depends on."""

    @abstractmethod
    def __init__(self, snapshot: Snapshot, scene: BakeScene) -> None: ...

    @abstractmethod
    def plan(self, baker: "Baker", part: int) -> Callable[[], Arrays]:
        """Raise InputError if a part cannot be baked, and else return the work that bakes it."""

    def share(self, baker: "Baker", arrays: Arrays) -> None:  # noqa: B027
        """Hand a part, baked or cached, to the products that come later."""

    @abstractmethod
    def assemble(self, parts: list[Arrays]) -> Any:
        """Return the field's value, from the arrays for each of `keys`."""


class LightProbesProduct(BakeProduct):
    def __init__(self, snapshot: Snapshot, scene: BakeScene) -> None:
        self._groups = snapshot.light_probe_groups
        self._traced, self.untraced = _describe_groups(self._groups)
        self.keys = (
            [digest("probes", _REVISION, scene.key, self._traced)] if len(self._traced) else []
        )

    def plan(self, baker: "Baker", part: int) -> Callable[[], Arrays]:
        from renderer.bake.probes import bake_light_probes

        return lambda: {"harmonics": bake_light_probes(baker, self._traced)}

    def assemble(self, parts: list[Arrays]) -> LightProbeMesh | None:
        if not self._groups:
            return None
        supplied = tuple(group for group in self._groups if group.colors is not None)
        values = [harmonics.uniform(np.array(group.colors)) for group in supplied]
        values += [part["harmonics"] for part in parts]
        positions = np.vstack([all_positions(supplied), self._traced])
        return LightProbeMesh(positions, np.concatenate(values))


@lru_cache(maxsize=1)  # a snapshot's groups never change, and are asked about after every edit
def _describe_groups(groups: tuple[schema.LightProbeGroup, ...]) -> tuple[Array, str]:
    """Return the (n, 3) positions of the probes with no `colors`, and a digest of all groups."""
    traced = all_positions(tuple(group for group in groups if group.colors is None))
    described = [(group_positions(each), np.array(each.colors or ())) for each in groups]
    return traced, digest(described) if groups else ""


class LightmapProduct(BakeProduct):
    def __init__(self, snapshot: Snapshot, scene: BakeScene) -> None:
        self.keys = (
            [digest("lightmap", _REVISION, scene.lightmap_key)] if scene.lightmap_key else []
        )

    def share(self, baker: "Baker", arrays: Arrays) -> None:
        baker.lightmap = Lightmap.from_arrays(arrays)

    def plan(self, baker: "Baker", part: int) -> Callable[[], Arrays]:
        from renderer.bake.lightmap.steps import bake_lightmap

        return lambda: bake_lightmap(baker).to_arrays()

    def assemble(self, parts: list[Arrays]) -> Lightmap | None:
        return Lightmap.from_arrays(parts[0]) if parts else None


class ProbeVolumesProduct(BakeProduct):
    def __init__(self, snapshot: Snapshot, scene: BakeScene) -> None:
        self._volumes = snapshot.probe_volumes
        if scene.lightmap_key:
            self._volumes = tuple(map(_beside_lightmap, self._volumes))
        self.keys = [
            digest(
                ["volume", _REVISION, scene.key, each.center, each.size, each.layer_masks],
                scene.bounds if each.center is None or each.size is None else None,
                each.min_spacing or each.max_probes,
                scene.lightmap_key,
            )
            for each in self._volumes
        ]

    def plan(self, baker: "Baker", part: int) -> Callable[[], Arrays]:
        from renderer.bake.volume import bake_volume

        volume, name = self._volumes[part], label(self._volumes, part, "probe_volumes")
        tree = baker.plan_bricks(volume, name)
        return lambda: bake_volume(baker, volume, name, tree).to_arrays()

    def assemble(self, parts: list[Arrays]) -> list[BakedVolume]:
        return [BakedVolume.from_arrays(part) for part in parts]


def _beside_lightmap(volume: schema.ProbeVolume) -> schema.ProbeVolume:
    """Return a volume that is coarser by default, since it no longer lights the static surfaces."""
    return schema.ProbeVolume(**{"max_probes": _PROBES_BESIDE_LIGHTMAP, **given_keys(volume)})


class RoomsProduct(BakeProduct):
    def __init__(self, snapshot: Snapshot, scene: BakeScene) -> None:
        is_wanted = snapshot.settings.auto_reflection_probes and len(scene.rows)
        self.keys = [digest("rooms", _REVISION, scene.geometry_key)] if is_wanted else []

    def plan(self, baker: "Baker", part: int) -> Callable[[], Arrays]:
        from renderer.bake.rooms.cover import find_rooms

        return lambda: {"rooms": find_rooms(baker.geometry.solid)}

    def assemble(self, parts: list[Arrays]) -> Array | None:
        return parts[0]["rooms"] if parts else None


PRODUCTS: dict[str, type[BakeProduct]] = {
    "rooms": RoomsProduct,
    "probes": LightProbesProduct,
    "lightmap": LightmapProduct,
    "volumes": ProbeVolumesProduct,
}
"""By their field of BakedLighting, in the order in which they are baked."""
