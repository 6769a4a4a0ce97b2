"""The `probes` view: every light probe as a small ball, lit by itself."""

import numpy as np

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.data_textures import RecordTables
from renderer.gpu.device.inputs import ShaderInputs, textures
from renderer.gpu.device.targets import RenderTarget
from renderer.gpu.shaders.programs import Variant
from renderer.gpu.shaders.structs import PROBE_SPHERE
from renderer.indirect import harmonics
from renderer.indirect.assignment import BakedLighting, SampledProxyVolume
from renderer.indirect.volume import BakedVolume
from renderer.support.geometry import Floats, Records
from renderer.support.memo import Memo

_RADIUS = 0.11  # of the spacing


class ProbeSpheresPass:
    def __init__(self, gpu: Gpu, tables: RecordTables) -> None:
        self._gpu, self._tables = gpu, tables
        self._count = Memo[int]()

    def run(
        self,
        baked: BakedLighting,
        proxies: tuple[SampledProxyVolume, ...],
        view: ShaderInputs,
        target: RenderTarget,
    ) -> None:
        gpu = self._gpu
        if count := self._count.get((baked, proxies), lambda: self._upload(baked, proxies)):
            gpu.begin(target.framebuffer, depth="<", write_depth=True)
            program = gpu.shaders.get(
                Variant("debug/probe_spheres.vert", "debug/probe_spheres.frag")
            )
            gpu.draw_generated(program, 6 * count, view | textures(recordTables=self._tables))

    def _upload(self, baked: BakedLighting, proxies: tuple[SampledProxyVolume, ...]) -> int:
        groups = [_volume(volume) for volume in baked.volumes]
        if baked.probes is not None:
            packed = harmonics.pack(baked.probes.harmonics)
            groups.append(_spheres(baked.probes.positions, packed, 0.08))
        for proxy in proxies:
            groups.append(_spheres(proxy.grid.positions, proxy.packed.reshape(-1, 7, 4), 0.04))
        dtype = PROBE_SPHERE.dtype
        records = np.concatenate([np.zeros(0, dtype), *groups], dtype=dtype)
        self._tables.write(PROBE_SPHERE, records)
        return len(records)


def _spheres(positions: Floats, packed: Floats, radius: Floats | float) -> Records:
    records = np.zeros(len(positions), PROBE_SPHERE.dtype)
    records["position"], records["harmonics"], records["radius"] = positions, packed, radius
    return records


def _volume(volume: BakedVolume) -> Records:
    probes = volume.probes
    radii = _RADIUS * volume.spacing * 1.5**probes.levels
    records = _spheres(probes.positions, harmonics.pack(probes.harmonics), radii)
    records["invalid"], records["relocated"] = probes.invalid, probes.relocated
    # Of the probes that share a place, one on each side of a wall, show the one that is there.
    corners, _ = volume.regions.interpolate(probes.positions)
    present = (corners == np.arange(len(corners))[:, None]).any(axis=1) | probes.relocated
    return records[present & (volume.coverage(probes.positions) > 0)]
