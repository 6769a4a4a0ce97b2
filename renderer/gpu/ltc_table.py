"""The linearly transformed cosines (LTCs) that stand in for the highlight under an area light.

Heitz, Dupuy, Hill and Neubelt, "Real-Time Polygonal-Light Shading with Linearly Transformed
Cosines", 2016. tools/fit_ltc.py fits the table to URP's BRDF, and glsl/lib/ltc.glsl reads it.
"""

from functools import cache
from pathlib import Path

import numpy as np

from renderer.gpu.structs import LTC_FIT
from renderer.support.geometry import Array

TABLE_FILE = Path(__file__).with_suffix(".npy")
"""(LTC_SIDE, LTC_SIDE, 5) by roughness and view angle: the fields of LTC_FIT."""


@cache
def ltc_records() -> Array:
    """Return the table as (LTC_SIDE²,) of LTC_FIT."""
    table = np.load(TABLE_FILE).reshape(-1, 5)
    records = np.zeros(len(table), LTC_FIT.dtype)
    records["shape"], records["magnitude"] = table[:, :4], table[:, 4]
    return records
