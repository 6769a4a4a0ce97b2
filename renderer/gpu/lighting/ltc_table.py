"""The linearly transformed cosines (LTCs) that stand in for the highlight under an area light.

Heitz, Dupuy, Hill and Neubelt, "Real-Time Polygonal-Light Shading with Linearly Transformed
Cosines", 2016. tools/fit_ltc.py fits a table to each BRDF, and glsl/lib/ltc.glsl reads it.
"""

from functools import cache
from pathlib import Path

import numpy as np

from renderer.gpu.shaders.structs import LTC_FIT
from renderer.support.geometry import Records

BRDFS = "urp", "physical"
TABLE_FILE = Path(__file__).with_suffix(".npy")
"""(2, LTC_SIDE, LTC_SIDE, 5) by BRDF, roughness and view angle: the fields of LTC_FIT."""


@cache
def ltc_records(brdf: str) -> Records:
    """Return the table as (LTC_SIDE²,) of LTC_FIT."""
    table = np.load(TABLE_FILE)[BRDFS.index(brdf)].reshape(-1, 5)
    records = np.zeros(len(table), LTC_FIT.dtype)
    records["shape"], records["magnitude"] = table[:, :4], table[:, 4]
    return records
