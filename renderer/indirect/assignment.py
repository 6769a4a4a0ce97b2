"""Assigns each instance its indirect light: a source of diffuse light, and reflection probes."""

from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from renderer.evaluation.instance_table import USAGES, InstanceTable
from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.static_memo import StaticMemo
from renderer.evaluation.transforms import WorldTransforms
from renderer.indirect import harmonics, selection
from renderer.indirect.lightmap import Lightmap
from renderer.indirect.proxy import PROXY_USAGE, ProxyGrid, proxy_grid
from renderer.indirect.tetrahedra import LightProbeMesh
from renderer.indirect.volume import BakedVolume, sample_volumes
from renderer.support.edits import RowsMemo
from renderer.support.geometry import Bools, Floats, Ints, Records
from renderer.support.memo import Memo


class DiffuseSource(IntEnum):
    AMBIENT = 0
    BLENDED_PROBE = 1
    PROXY_VOLUME = 2
    HALF_PROXY_VOLUME = 3
    ADAPTIVE_VOLUME = 4


PROXY_SOURCES = DiffuseSource.PROXY_VOLUME, DiffuseSource.HALF_PROXY_VOLUME


@dataclass(frozen=True, eq=False)
class BakedLighting:
    """The results of a bake, with a field for each product in bake/products.py."""

    probes: LightProbeMesh | None = None
    volumes: list[BakedVolume] = field(default_factory=list)
    """In the order of the scene's `probe_volumes`."""
    lightmap: Lightmap | None = None
    key: str = ""
    rooms: Records | None = None
    """(rooms,) of placement.ROOM, if probes are to be placed in them."""
    captures: dict[str, Floats] = field(default_factory=dict)
    """By a placed probe's name, its (6, n, n, 3) cube map, if the bake traced it."""


@dataclass(frozen=True, eq=False)
class DiffuseSources:
    of_instance: Ints
    """(instances,) of DiffuseSource."""
    blended: Bools
    """(instances,) bool: whether each has its own blended probe, which SampleSH reads."""
    first_charts: Ints
    """(instances,): its first chart in the lightmap, which then lights it instead; or -1."""
    lightmap: Lightmap | None = None


def diffuse_sources(
    instances: InstanceTable, has_probes: bool, has_volumes: bool
) -> DiffuseSources:
    usage, proxy_volume = instances["usage"], instances["proxy_volume"]
    blended = (usage != USAGES.index("off")) & has_probes
    sources = np.where(blended, DiffuseSource.BLENDED_PROBE, DiffuseSource.AMBIENT)
    if has_volumes:
        sources[(usage == 0) | (usage == USAGES.index("adaptive_volume"))] = (
            DiffuseSource.ADAPTIVE_VOLUME
        )
    if has_probes or has_volumes:
        proxied = (usage == PROXY_USAGE) & (proxy_volume >= 0)
        half = np.array(
            [each.volume.data_format == "half" for each in instances.proxy_volumes], bool
        )
        sources[proxied] = DiffuseSource.PROXY_VOLUME + half[proxy_volume[proxied]]
    return DiffuseSources(sources, blended, np.full(len(instances), -1))


def sample_points(transforms: WorldTransforms, rows: Ints) -> Floats:
    """Return the (rows, 3) world positions at which some instances' light probes are blended."""
    anchors, points = transforms.instances["anchor"][rows], transforms.centers[rows]
    anchored = np.flatnonzero(anchors >= 0)
    points[anchored] = transforms.world_from_object[anchors[anchored], :3, 3]
    return points


@dataclass(frozen=True, eq=False)
class SampledProxyVolume:
    proxy_volume: int
    """Its index in the instance table's `proxy_volumes`."""
    grid: ProxyGrid
    packed: Floats
    """(z, y, x, 7, 4): harmonics in Unity's packing."""


@dataclass(frozen=True, eq=False)
class ProbeAssignment:
    sources: DiffuseSources
    blended: Floats | None
    """(instances, 7, 4): harmonics in Unity's packing, if the scene has light probes."""
    proxies: tuple[SampledProxyVolume, ...]
    reflection_probes: Ints
    """(instances, 2): the first and the second probe, or -1."""


class ProbeAssigner:
    """Keeps its last results, so that it redoes only the instances that have moved.

    An assignment's arrays are valid until the next one is made.
    """

    def __init__(self) -> None:
        self._assignment = Memo[ProbeAssignment]()
        self._sources, self._lightmapped = Memo[DiffuseSources](), Memo[DiffuseSources]()
        self._charts = StaticMemo[Ints]()
        self._blends, self._selected = RowsMemo[tuple[Floats, Ints]](), RowsMemo[Ints]()
        self._proxies: dict[tuple[object, ...], SampledProxyVolume] = {}

    def assign(self, snapshot: Snapshot, baked: BakedLighting, ambient: Floats) -> ProbeAssignment:
        for_lightmap = baked.lightmap and snapshot.drawables
        inputs = (
            snapshot.transforms,
            snapshot.reflection_probes,
            snapshot.skies,
            baked,
            for_lightmap,
        )
        return self._assignment.get(inputs, lambda: self._assign(snapshot, baked, ambient))

    def _assign(self, snapshot: Snapshot, baked: BakedLighting, ambient: Floats) -> ProbeAssignment:
        inputs = snapshot.instances, baked.probes is not None, bool(baked.volumes)
        sources = self._sources.get(inputs, lambda: diffuse_sources(*inputs))
        if baked.lightmap is not None:
            sources = self._with_lightmap(sources, snapshot.rest, baked.lightmap)
        return ProbeAssignment(
            sources,
            self._blend(snapshot.transforms, baked.probes) if baked.probes else None,
            self._fill_proxies(snapshot, sources, baked, ambient),
            self._select(snapshot),
        )

    def _with_lightmap(
        self, sources: DiffuseSources, rest: Snapshot, lightmap: Lightmap
    ) -> DiffuseSources:
        charts = self._charts.get(rest, lightmap, lambda: lightmap.numbers.of_instances(rest))
        return self._lightmapped.get(
            (sources, lightmap, charts.tobytes()),
            lambda: replace(sources, first_charts=charts, lightmap=lightmap),
        )

    def _blend(self, transforms: WorldTransforms, probes: LightProbeMesh) -> Floats:
        def patch(last: tuple[Floats, Ints], rows: Ints) -> tuple[Floats, Ints]:
            packed, cells = last
            if len(anchored := np.flatnonzero(transforms.instances["anchor"] >= 0)):
                rows = np.union1d(rows, anchored)  # anchors move with other objects
            points = sample_points(transforms, rows)
            packed[rows], cells[rows] = probes.sample_packed(points, cells[rows])
            return last

        def make() -> tuple[Floats, Ints]:
            count = len(transforms.instances)
            return patch((np.empty((count, 7, 4), "f4"), np.zeros(count, int)), np.arange(count))

        return self._blends.get(transforms, probes, make, patch)[0]

    def _fill_proxies(
        self, snapshot: Snapshot, sources: DiffuseSources, baked: BakedLighting, ambient: Floats
    ) -> tuple[SampledProxyVolume, ...]:
        if not snapshot.instances.proxy_volumes:
            return ()
        users = np.isin(sources.of_instance, PROXY_SOURCES)
        known, self._proxies = self._proxies, {}
        for proxy_volume in np.unique(snapshot.instances["proxy_volume"][users]).tolist():
            grid = proxy_grid(snapshot.transforms, proxy_volume)
            sharing = users & (snapshot.instances["proxy_volume"] == proxy_volume)
            layers = int(np.bitwise_or.reduce(snapshot.instances["layers"][sharing]))
            key = proxy_volume, grid.signature, layers, baked, snapshot.skies
            self._proxies[key] = known.get(key) or _fill(proxy_volume, grid, layers, baked, ambient)
        return tuple(self._proxies.values())

    def _select(self, snapshot: Snapshot) -> Ints:
        boxes, count = snapshot.reflection_probes, len(snapshot.instances)

        def patch(chosen: Ints, rows: Ints) -> Ints:
            if len(boxes):
                chosen[rows] = selection.select(snapshot, boxes, rows)
            return chosen

        def make() -> Ints:
            return patch(np.full((count, 2), selection.NO_PROBE), np.arange(count))

        return self._selected.get(snapshot.transforms, boxes, make, patch)


def _fill(
    proxy_volume: int, grid: ProxyGrid, layers: int, baked: BakedLighting, ambient: Floats
) -> SampledProxyVolume:
    if baked.probes is not None:
        sampled = baked.probes.sample(grid.positions)
    else:
        sampled = sample_volumes(baked.volumes, ambient, grid.positions, layers)
    return SampledProxyVolume(
        proxy_volume, grid, harmonics.pack(sampled).reshape(*grid.resolution[::-1], 7, 4)
    )
