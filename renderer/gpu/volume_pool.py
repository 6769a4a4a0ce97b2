"""Adaptive probe volumes on the GPU, in the packing that glsl/lib/probe_volume.glsl describes."""

import numpy as np

from renderer.gpu.context import Gpu, defined
from renderer.gpu.targets import NEAREST, Table
from renderer.probes.volume import BakedVolume, LevelProbes
from renderer.scene import schema
from renderer.support.geometry import Array

_BRICKS_ACROSS = 32


class VolumePool:
    def __init__(self, gpu: Gpu, volumes: list[BakedVolume]) -> None:
        self._gpu, self._volumes = gpu, volumes
        bricks: list[Array] = []
        children: list[Array] = []
        self._first_bricks = []
        for volume in volumes:
            self._first_bricks.append(first := sum(map(len, children)))
            below = volume.tree.children()
            children.append(np.where(below < 0, -1, below + first))
            for level, probes in zip(volume.tree.levels[::-1], volume.probes[::-1], strict=True):
                bricks.append(pack_probes(probes)[level.probes_by_brick])
        self._children = Table(gpu, "brickChildren", 1, "i4")
        self._children.write(np.concatenate(children).astype(np.int32))

        words = np.concatenate(bricks)
        across, layers = _BRICKS_ACROSS, -(-len(words) // _BRICKS_ACROSS**2)
        padded = np.zeros((layers * across**2, 64, 12), np.uint32)
        padded[: len(words)] = words
        # From (layer, row, column, z, y, x, texel, word), with a probe's texels four apart.
        by_brick = padded.reshape(layers, across, across, 4, 4, 4, 3, 4)
        pool = by_brick.transpose(0, 3, 1, 4, 2, 6, 5, 7)
        size = across * 12, across * 4, layers * 4
        self._pool = gpu.gl.texture3d(size, 4, np.ascontiguousarray(pool), dtype="u4")
        self._pool.filter = NEAREST

    def bind(self, entries: tuple[schema.ProbeVolume, ...]) -> frozenset[str]:
        """Returns the defines that shaders need for it."""
        values = self._gpu.volumes.values
        # While a new bake is under way, the scene's volumes need not match these.
        entries += tuple(schema.ProbeVolume() for _ in self._volumes[len(entries) :])
        each = zip(self._volumes, entries, self._first_bricks, strict=False)
        finest_first = sorted(each, key=lambda item: item[0].spacing)
        for index, (volume, entry, first) in enumerate(finest_first):
            tree = volume.tree
            values["low"][index] = *tree.low, volume.spacing
            values["high"][index] = *tree.high, tree.levels[-1].spacing
            values["roots"][index] = *tree.root_counts, first
            values["biases"][index] = entry.normal_bias, entry.view_bias, entry.sampling_noise, 0
            values["layer_masks"][index] = volume.layer_masks
        self._gpu.volumes.set()
        self._children.bind()
        self._gpu.bind("brickPool", self._pool)
        return defined(
            VOLUME_COUNT=len(self._volumes),
            VOLUME_NOISE=any(entry.sampling_noise for entry in entries),
            LAYER_MASKS=any(volume.layer_masks[1] for volume in self._volumes),
        )


def pack_probes(probes: LevelProbes) -> Array:
    words = np.empty((len(probes.valid), 12), np.uint32)
    words[:, 0], band0 = _shared_exponent(probes.harmonics[:, 0])
    relative = probes.harmonics[:, 1:] / np.maximum(2 * band0[:, None], 1e-30)
    ten_bits = np.round(relative.clip(-1, 1) * 511).astype(np.int64) & 1023
    words[:, 1:9] = ten_bits @ [1, 1 << 10, 1 << 20]
    masks = probes.masks.astype(np.uint32)
    words[:, 1] |= (masks & 3) << 30
    words[:, 2] |= masks >> 2 << 30
    words[:, 3] |= (~probes.valid).astype(np.uint32) << 31
    words[:, 9:] = np.round(probes.planes * 127).astype(np.int8).view(np.uint32)[..., 0]
    return words


def _shared_exponent(colors: Array) -> tuple[Array, Array]:
    """RGB9E5, and the colours as it holds them."""
    colors = colors.clip(0, 65408)
    largest = np.maximum(colors.max(axis=1) * 512 / 511, 1e-9)  # with room to round up
    exponent = np.clip(np.frexp(largest)[1] + 15, 0, 31)
    unit = np.ldexp(1.0, exponent - 24)[:, None]
    mantissas = np.round(colors / unit).astype(np.int64)
    return mantissas @ [1, 1 << 9, 1 << 18] | exponent.astype(np.int64) << 27, mantissas * unit
