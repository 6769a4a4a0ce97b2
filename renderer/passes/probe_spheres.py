"""The `probes` view: every light probe as a small ball, lit by itself."""

import numpy as np

from renderer.gpu.context import Gpu
from renderer.gpu.programs import Variant
from renderer.gpu.structs import PROBE_SPHERE
from renderer.gpu.targets import Table, Target
from renderer.probes import harmonics
from renderer.probes.assignment import DiffuseLight, FilledProxy
from renderer.probes.bricks import coordinates_of, find
from renderer.probes.volume import BakedVolume
from renderer.support.geometry import Array
from renderer.support.memo import Memo

_RADIUS = 0.11  # of the spacing


class ProbeSpheres:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._table = Table(gpu, PROBE_SPHERE.sampler)
        self._count = Memo[int]()

    def draw(self, light: DiffuseLight, proxies: tuple[FilledProxy, ...], target: Target) -> None:
        gpu = self._gpu
        if count := self._count.get((light, proxies), lambda: self._upload(light, proxies)):
            self._table.bind()
            gpu.begin(target.framebuffer, depth="<", write_depth=True)
            gpu.draw_generated(
                gpu.shaders.get(Variant("probe_spheres.vert", "probe_spheres.frag")), 6 * count
            )

    def _upload(self, light: DiffuseLight, proxies: tuple[FilledProxy, ...]) -> int:
        groups = [
            _level(volume, number)
            for volume in light.volumes
            for number in range(len(volume.probes))
        ]
        if light.probes is not None:
            groups.append(
                _spheres(light.probes.positions, harmonics.pack(light.probes.harmonics), 0.08)
            )
        groups += [
            _spheres(each.grid.positions, each.packed.reshape(-1, 7, 4), 0.04) for each in proxies
        ]
        records = np.concatenate(
            [np.zeros(0, PROBE_SPHERE.dtype), *groups], dtype=PROBE_SPHERE.dtype
        )
        self._table.write(records)
        return len(records)


def _spheres(positions: Array, packed: Array, radius: float) -> Array:
    records = np.zeros(len(positions), PROBE_SPHERE.dtype)
    records["position"], records["harmonics"], records["radius"] = positions, packed, radius
    return records


def _level(volume: BakedVolume, number: int) -> Array:
    probes, levels = volume.probes[number], volume.tree.levels
    radius = _RADIUS * volume.spacing * 1.5**number
    records = _spheres(volume.places(number), harmonics.pack(probes.harmonics), radius)
    records["buried"] = ~probes.valid
    records["moved"] = probes.offsets.any(axis=1)
    shown = volume.coverage(records["position"]) > 0
    if number:  # where a finer level has a probe at the same place, that one is shown
        shown &= find(levels[number - 1].probes, 3 * coordinates_of(levels[number].probes)) < 0
    return records[shown]
