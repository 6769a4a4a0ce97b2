"""GGX's albedo as records, which glsl/lib/ggx.glsl looks up by view angle and roughness."""

from functools import cache

import numpy as np

from renderer.gpu.shaders.structs import GGX_CELL
from renderer.support.geometry import Records
from renderer.support.ggx import GGX_CELLS, ggx_table


@cache
def ggx_records() -> Records:
    """Return (GGX_CELLS²,) of GGX_CELL."""
    records = np.zeros(GGX_CELLS**2, GGX_CELL.dtype)
    for name, table in zip(GGX_CELL.fields, ggx_table(), strict=True):
        records[name] = np.lib.stride_tricks.sliding_window_view(table, (2, 2)).reshape(-1, 4)
    return records
