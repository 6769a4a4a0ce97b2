"""Depth, normals and ids as pictures to look at."""

import numpy as np

from renderer.evaluation.instance_table import InstanceTable
from renderer.passes.opaque.geometry import GeometryImages
from renderer.support.geometry import Ints


def picture(mode: str, geometry: GeometryImages, instances: InstanceTable) -> Ints:
    """Return (H, W, 4) uint8 sRGB, which is black where nothing was hit."""
    hit = geometry.instance >= 0
    pixels = np.zeros((*hit.shape, 4), np.uint8)
    pixels[..., 3] = 255
    if not hit.any():
        return pixels
    if mode == "normal":
        colors = geometry.normal[hit] * 0.5 + 0.5
    elif mode == "depth":  # from white at the nearest to dark grey at the farthest
        depth = np.log(np.maximum(geometry.depth[hit], 1e-9))
        colors = 1 - 0.85 * (depth[:, None] - depth.min()) / max(np.ptp(depth), 1e-6)
    else:
        ids = instances.ids[0][geometry.instance[hit]]
        colors = 0.2 + 0.8 * (ids[:, None] * [0.8191725, 0.6710436, 0.5497005] % 1)  # evenly spread
    pixels[hit, :3] = np.round(colors * 255)
    return pixels
