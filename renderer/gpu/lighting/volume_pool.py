"""Adaptive probe volumes on the GPU, in the packing that glsl/lib/probe_volume.glsl describes."""

import numpy as np

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.data_textures import DataTexture
from renderer.gpu.device.inputs import ShaderInputs, blocks, defined, textures
from renderer.gpu.device.uniform_buffers import UniformBuffer
from renderer.indirect.volume import BakedVolume, Probes
from renderer.scene import schema
from renderer.support.geometry import Floats, Ints

_PEAKS = np.array([1, 1, 1, 0.5, 0.5, 2, 0.5, 1], np.float32)[:, None]
"""The largest value of each polynomial of bands 1 and 2. The shader divides them by it."""
_SCALE_BIAS, _LARGEST_SCALE = 8, 2.0**7


class VolumePool:
    def __init__(self, gpu: Gpu, volumes: list[BakedVolume]) -> None:
        self._volumes = volumes
        # For each volume, and then for the end: where its rows start in each part of the table.
        self._first_bricks = bricks = _starts([len(each.tree.children) for each in volumes], 0)
        splits = _starts([2 * len(each.regions.bsp.planes) for each in volumes], 27 * bricks[-1])
        regions = _starts([2 * len(each.regions.corners) for each in volumes], splits[-1])
        probes = _starts([2 * len(each.probes.masks) for each in volumes], regions[-1])
        self._first_region = regions[0]

        texels = np.zeros((probes[-1], 4), np.int32)
        for index, volume in enumerate(volumes):
            bsp, below = volume.regions.bsp, volume.tree.children.ravel()
            roots = _addresses(bsp.roots, splits[index], regions[index])
            cells = np.where(below < 0, ~roots[np.maximum(~below, 0)], below + bricks[index])
            texels[27 * bricks[index] : 27 * bricks[index + 1], 0] = cells
            pairs = texels[splits[index] : splits[index + 1]]
            pairs[0::2] = bsp.planes.astype(np.float32).view(np.int32)
            pairs[1::2, :2] = _addresses(bsp.children, splits[index], regions[index])
            corners = probes[index] + 2 * volume.regions.corners
            texels[regions[index] : regions[index + 1]] = corners.reshape(-1, 4)
            words = pack_probes(volume.probes).view(np.int32)
            texels[probes[index] : probes[index + 1]] = words.reshape(-1, 4)
        self._table = DataTexture(gpu, "u4")
        self._table.write(texels)

    def inputs(self, entries: tuple[schema.ProbeVolume, ...], block: UniformBuffer) -> ShaderInputs:
        """Return the volumes' texture and uniforms. The biases can change with no new bake."""
        values = block.values
        # While a new bake is under way, the scene's volumes need not match these.
        entries += tuple(schema.ProbeVolume() for _ in self._volumes[len(entries) :])
        each = zip(self._volumes, entries, self._first_bricks, strict=False)
        finest_first = sorted(each, key=lambda item: item[0].spacing)
        for index, (volume, entry, first) in enumerate(finest_first):
            tree, normal_bias = volume.tree, max(entry.normal_bias, volume.min_bias)
            values["low"][index] = *tree.low, volume.spacing
            values["high"][index] = *tree.high, 3 ** (len(tree.levels) - 1)
            values["roots"][index] = *tree.root_counts, first
            noise = entry.sampling_noise
            values["biases"][index] = normal_bias, entry.view_bias, noise, volume.min_bias
            values["layer_masks"][index] = volume.layer_masks
        block.set(first_region=self._first_region)
        inputs = textures(volumeData=self._table) | blocks(block)
        return inputs | defined(
            VOLUME_COUNT=len(self._volumes),
            VOLUME_NOISE=any(entry.sampling_noise for entry in entries),
            LAYER_MASKS=any(volume.layer_masks[1] for volume in self._volumes),
        )


def _starts(counts: list[int], first: int) -> list[int]:
    return np.cumsum([first, *counts]).tolist()


def _addresses(nodes: Ints, first_split: int, first_region: int) -> Ints:
    """Return the texel address of each BSP node: of its split, or for a leaf of its region."""
    return np.where(nodes < 0, first_region + 2 * ~nodes, first_split + 2 * nodes)


def pack_probes(probes: Probes) -> Ints:
    """Return (probes, 8) uint32, in the layout that probe_volume.glsl unpacks."""
    words = np.empty((len(probes.masks), 8), np.uint32)
    shape = probes.harmonics[:, 1:] * _PEAKS
    largest = np.abs(shape).max(axis=1)
    least_band0 = 1.1 * largest / _LARGEST_SCALE
    words[:, 0], band0 = _shared_exponent(np.maximum(probes.harmonics[:, 0], least_band0))
    # A channel too faint for the shared exponent is black.
    relative = np.divide(shape, band0[:, None], np.zeros_like(shape), where=band0[:, None] > 0)
    exponent = np.clip(np.frexp(np.abs(relative).max(axis=(1, 2)))[1] + _SCALE_BIAS, 0, 15)
    relative = np.ldexp(relative, _SCALE_BIAS - exponent[:, None, None]).clip(-1, 1)
    ten_bits = np.round(relative[:, :3] * 511).astype(np.int64) & 1023
    words[:, 1:4] = ten_bits @ [1, 1 << 10, 1 << 20]
    band2 = np.round(relative[:, 3:] * 127).astype(np.int64) & 255
    last_bytes = np.column_stack([band2[:, 4], exponent | probes.masks.astype(int) << 4])
    words[:, 4:] = band2[:, :4] @ [1, 1 << 8, 1 << 16] | last_bytes << 24
    return words


def _shared_exponent(colors: Floats) -> tuple[Ints, Floats]:
    """Return (n, 3) colours as RGB9E5 words, and the colours that those decode to."""
    colors = colors.clip(0, 65408)
    largest = np.maximum(colors.max(axis=1) * 512 / 511, 1e-9)  # with room to round up
    exponent = np.clip(np.frexp(largest)[1] + 15, 0, 31)
    unit = np.ldexp(1.0, exponent - 24)[:, None]
    mantissas = np.round(colors / unit).astype(np.int64)
    return mantissas @ [1, 1 << 9, 1 << 18] | exponent.astype(np.int64) << 27, mantissas * unit
