"""Textures that shaders read as flat arrays, since OpenGL 4.1 has no storage buffers."""

import moderngl
import numpy as np

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.targets import make_texture
from renderer.gpu.device.uniform_buffers import UniformBuffer
from renderer.gpu.shaders import structs
from renderer.gpu.shaders.layouts import TABLE_WIDTH, Record
from renderer.support.geometry import Array, Ints

_ROW_BYTES = 16 * TABLE_WIDTH


class DataTexture:
    """An array of texels with four 32-bit values each. It is reallocated only to grow."""

    def __init__(self, gpu: Gpu, dtype: str = "f4") -> None:
        self._gpu, self._dtype = gpu, dtype
        self._texture = make_texture(gpu, (TABLE_WIDTH, 1), 4, dtype)

    def write(self, records: Array) -> None:
        rows = _rows_for(records)
        if rows > self._texture.height:
            height = min(2 * rows - 1, max(rows, self._gpu.max_texture_size))
            self._texture = make_texture(self._gpu, (TABLE_WIDTH, height), 4, self._dtype)
        _write_rows(self._texture, 0, records)

    def use(self, location: int) -> None:
        self._texture.use(location)


class RecordTables:
    """An array of each kind of Record, all in one texture so that they take one sampler."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._first_rows = UniformBuffer(gpu.gl, structs.TABLES)
        self._records = {kind: np.zeros(0, kind.dtype) for kind in structs.RECORDS}
        self._lay_out()

    def write(self, kind: Record, records: Array) -> None:
        """Upload one kind's records. They are kept, in case the texture has to be made again."""
        self._records[kind] = records
        if _rows_for(records) > len(self._rows[kind]):
            self._lay_out()
        else:
            _write_rows(self._texture, self._rows[kind].start, records)

    def rewrite(self, kind: Record, numbers: Ints) -> None:
        """Upload the rows of the texture that hold some records, which were changed in place."""
        if len(numbers):
            records, size = self._records[kind], kind.dtype.itemsize
            first = int(numbers.min()) * size // _ROW_BYTES
            end = _rows_for(records[: numbers.max() + 1])
            data = records.reshape(-1).view(np.uint8)[first * _ROW_BYTES : end * _ROW_BYTES]
            _write_rows(self._texture, self._rows[kind].start + first, data)

    def use(self, location: int) -> None:
        self._first_rows.bind()
        self._texture.use(location)

    def _lay_out(self) -> None:
        """Make the texture, with 50% more rows for each kind than it needs now."""
        rows, end = {}, 0
        for kind, records in self._records.items():
            rows[kind] = range(end, end + _rows_for(records) * 3 // 2 + 1)
            end = rows[kind].stop
        self._texture = make_texture(self._gpu, (TABLE_WIDTH, end), 4, "f4")
        self._rows: dict[Record, range] = rows
        for kind, records in self._records.items():
            _write_rows(self._texture, rows[kind].start, records)
        self._first_rows.set(**{kind.name: each.start for kind, each in rows.items()})


def _rows_for(records: Array) -> int:
    return -(-records.nbytes // _ROW_BYTES)


def _write_rows(texture: moderngl.Texture, first_row: int, records: Array) -> None:
    texels = np.ascontiguousarray(records).reshape(-1).view(np.uint8).reshape(-1, 16)
    rows, rest = divmod(len(texels), TABLE_WIDTH)
    if rows:
        texture.write(texels[: rows * TABLE_WIDTH], (0, first_row, TABLE_WIDTH, rows))
    if rest:
        texture.write(texels[-rest:], (0, first_row + rows, rest, 1))
