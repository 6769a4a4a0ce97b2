"""Forward+ light culling: finds the lights and reflection probes that can reach each tile.

Harada, McKee and Yang, "Forward+: Bringing Deferred Lighting to the Next Level", 2012. OpenGL 4.1
has no compute shaders, so it is done in three raster steps:

1. Reduce the pre-pass's depths to a near and a far range for each tile.
2. Draw each entry (a light or a probe) as a quad over the tiles, and add its bit to the masks of
   the ranges that it touches. A lamp does not touch a range that is all in its shadow.
3. Link each tile's masks that are not empty into a list.

glsl/core/tiles.glsl has the layout. A list cannot overflow. Tiles are 16 pixels across, and grow to
64 if the masks would take too much memory.
"""

from dataclasses import dataclass

import moderngl
import numpy as np

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.data_textures import RecordTables
from renderer.gpu.device.inputs import NO_INPUTS, ShaderInputs, blocks, defined, textures
from renderer.gpu.device.targets import RenderTarget, Size, clear
from renderer.gpu.device.uniform_buffers import UniformBuffer
from renderer.gpu.lighting.light_table import LightTable, blocks_for
from renderer.gpu.shaders.programs import Variant
from renderer.gpu.shaders.structs import BLOCK_COLUMNS, BLOCK_ENTRIES, TILES
from renderer.scene.schema import Settings
from renderer.support.memo import LruCache

_FIRST_SHIFT = 2  # depths are first reduced 4×4 at a time, which keeps many more threads busy
_SMALLEST_SHIFT, _LARGEST_SHIFT = 4, 6  # tiles of 16 to 64 pixels
_MAX_TEXELS = 1 << 22  # the tiles grow if tiles times blocks of entries would exceed this


@dataclass(frozen=True)
class TileEntries:
    """The lights and probes to cull. Each kind starts a new block of BLOCK_ENTRIES mask bits."""

    lights: LightTable
    probes: int
    shadows: ShaderInputs = NO_INPUTS
    """The shadow maps, if no opaque surface takes any light from a lamp that is in shadow."""

    def __bool__(self) -> bool:
        return self.block_count > 0

    @property
    def probe_block(self) -> int:
        return self.lights.area_block + blocks_for(len(self.lights.areas))

    @property
    def block_count(self) -> int:
        return self.probe_block + blocks_for(self.probes)

    @property
    def defines(self) -> frozenset[str]:
        return defined(
            UNSHADOWED_LIGHTS=self.lights.unshadowed > 0,
            SHADOWED_LIGHTS=self.lights.shadowed > 0,
            SPOT_LIGHTS=self.lights.has_spots,
            AREA_LIGHTS=len(self.lights.areas) > 0,
            AREA_SHADOWS=bool((self.lights.areas["shadow_view"] >= 0).any()),
            TILED_PROBES=self.probes > 0,
        )


def _shrunk(size: Size, shift: int) -> Size:
    return -(-size[0] >> shift), -(-size[1] >> shift)


class _Grids:
    """The pass's targets. `masks` and `links` hold a grid of cells for each block of entries."""

    def __init__(self, gpu: Gpu, picture: Size, shift: int, block_count: int) -> None:
        tiles = _shrunk(picture, shift)
        self.shift = shift
        """The base-2 logarithm of a tile's side in pixels."""
        self.cells = 2 * tiles[0], tiles[1]
        """The size of one grid. A tile is two cells: its near range and its far one."""
        self.small_ranges = RenderTarget(gpu, _shrunk(picture, _FIRST_SHIFT), dtype="f4")
        self.ranges = RenderTarget(gpu, tiles, dtype="f4")
        self.masks = RenderTarget(gpu, self._size_for(block_count), dtype="f4")
        self.links = RenderTarget(gpu, self._size_for(block_count + 1), dtype="u4")

    def _size_for(self, grids: int) -> Size:
        return self.cells[0] * min(grids, BLOCK_COLUMNS), self.cells[1] * -(-grids // BLOCK_COLUMNS)


class CullingPass:
    def __init__(self, gpu: Gpu, tables: RecordTables, keeps_statistics: bool) -> None:
        self._gpu, self._tables, self._keeps_statistics = gpu, tables, keeps_statistics
        self._tiles = UniformBuffer(gpu.gl, TILES)
        self._grids: LruCache[_Grids] = gpu.target_cache()

    def run(
        self,
        entries: TileEntries,
        depth: ShaderInputs,
        size: Size,
        settings: Settings,
        transparent_range: tuple[float, float] | None = None,
    ) -> ShaderInputs:
        """Return the lists for opaque surfaces, or for transparent ones in a range of depth."""
        if not entries:
            return blocks(self._tiles)
        gpu, is_opaque = self._gpu, transparent_range is None
        with gpu.timed("culling" if is_opaque else "transparent"):
            grids = self._prepare(entries, size, transparent_range)
            ranges = self._bound_tiles(depth | blocks(self._tiles), grids, is_opaque)
            self._scatter(entries, ranges, grids, settings.light_culling, is_opaque)
            masks = textures(tileMasks=grids.masks.texture)
            gpu.full_screen("opaque/culling_links.frag", grids.links.framebuffer, ranges | masks)
        if is_opaque and self._keeps_statistics and gpu.times is not None:
            gpu.statistics.update(_count_entries(entries, grids))
        return textures(tileLinks=grids.links.texture) | blocks(self._tiles) | entries.defines

    def _prepare(
        self, entries: TileEntries, size: Size, transparent_range: tuple[float, float] | None
    ) -> _Grids:
        gpu, block_count = self._gpu, entries.block_count
        shift = _SMALLEST_SHIFT
        while (
            shift < _LARGEST_SHIFT and (size[0] * size[1] * block_count) >> 2 * shift > _MAX_TEXELS
        ):
            shift += 1
        grids = self._grids.get((size, block_count), lambda: _Grids(gpu, size, shift, block_count))
        self._tiles.set(
            counts=grids.cells,
            transparent_range=transparent_range or 0,
            shift=shift,
            shadowed_block=entries.lights.shadowed_block,
            area_block=entries.lights.area_block,
            probe_block=entries.probe_block,
            block_count=block_count,
        )
        return grids

    def _bound_tiles(self, depth: ShaderInputs, grids: _Grids, is_opaque: bool) -> ShaderInputs:
        """Return each tile's near and far range of depth."""
        kind, small = defined(TRANSPARENT=not is_opaque), grids.small_ranges
        first = depth | kind | defined(FROM_PIXELS=True, SIDE=1 << _FIRST_SHIFT)
        self._gpu.full_screen("opaque/culling_bounds.frag", small.framebuffer, first)
        uniforms = blocks(*depth.blocks)
        side = defined(SIDE=1 << grids.shift - _FIRST_SHIFT)
        second = uniforms | textures(source=small.texture) | kind | side
        self._gpu.full_screen("opaque/culling_bounds.frag", grids.ranges.framebuffer, second)
        return uniforms | textures(tileRanges=grids.ranges.texture)

    def _scatter(
        self,
        entries: TileEntries,
        ranges: ShaderInputs,
        grids: _Grids,
        enabled: bool,
        is_opaque: bool,
    ) -> None:
        """Add each entry's bit to the masks of the tiles that it touches."""
        gpu, lights = self._gpu, entries.lights
        clear(grids.masks.framebuffer)
        gpu.begin(grids.masks.framebuffer, blend=(moderngl.ONE, moderngl.ONE))
        for_lights = defined(SPOT_LIGHTS=lights.has_spots, NO_CULLING=not enabled)
        by_shadows = defined(CULLS_SHADOWED=is_opaque and bool(entries.shadows.textures))
        inputs = ranges | entries.shadows | textures(recordTables=self._tables)
        lists = (
            (0, lights.unshadowed, for_lights),
            (
                lights.shadowed_block,
                lights.shadowed,
                for_lights | by_shadows | entries.shadows.defines,
            ),
            (lights.area_block, len(lights.areas), for_lights | defined(SPOT_LIGHTS=True)),
            (entries.probe_block, entries.probes, defined(PROBES=True, NO_CULLING=not enabled)),
        )
        for block, count, defines in lists:
            if count:
                program = gpu.shaders.get(
                    Variant("opaque/culling.vert", "opaque/culling.frag", defines)
                )
                program.set(firstEntry=block * BLOCK_ENTRIES, targetSize=grids.masks.size)
                gpu.draw_generated(program, 6 * count, inputs)


def _count_entries(entries: TileEntries, grids: _Grids) -> dict[str, float]:
    """Read the masks back, and return the entries in view and the mean number in a tile."""
    columns, rows = grids.cells
    masks = grids.masks.read(4, "f4").astype(np.uint32)
    by_grid = masks.reshape(-1, rows, masks.shape[1] // columns, columns, 4).swapaxes(1, 2)
    by_block = by_grid.reshape(-1, rows * columns, 4)[: entries.block_count]
    lights, probes = np.split(by_block, [entries.probe_block])
    statistics = {}
    for name, part in (("lights", lights), ("probes", probes)):
        if len(part):
            in_any_tile = np.bitwise_or.reduce(part, axis=1)
            statistics[f"{name} in view"] = float(np.bitwise_count(in_any_tile).sum())
            statistics[f"{name} a tile"] = float(np.bitwise_count(part).sum()) / (rows * columns)
    return statistics
