"""Mip levels that keep a cut-out's coverage and colour at any distance.

Averaging takes the alpha of thin parts below the cutoff, so a fence would vanish with distance.
Each level's alpha is scaled to undo that: Castaño, "Computing Alpha Mipmaps", 2010.
Averaging also mixes in the colour of the holes, often black, so that is replaced first.
"""

import moderngl
import numpy as np

from renderer.support.geometry import Array, Floats, Ints

_SAMPLES = 1 << 14
_CLOSE_ENOUGH = 0.02  # of the smaller of the solid and the open share
_BLANK = 0.2  # of the full-size image's contrast
_LARGEST_PIXEL = 0.3  # of the texture: coarser levels have too few texels for any pattern
_DITHER = 0.2  # of the alpha. A level that has averaged out would otherwise be all or nothing


def preserve_coverage(
    texture: moderngl.Texture, pixels: Ints, cutoff: float
) -> tuple[float, float]:
    """Correct the levels of a texture that was made from (height, width, 4) uint8 `pixels`.

    Return the share of it that is solid, and the size of a pixel in UV units beyond which no
    pattern is left, so that the shader should dither that share instead.
    """
    random = np.random.default_rng(0)
    uv = random.random((2, _SAMPLES))
    coverage = float((_bilinear(pixels[..., 3], uv) >= 255 * cutoff).mean())
    if not 0 < coverage < 1:
        return coverage, _LARGEST_PIXEL
    blank_from = _LARGEST_PIXEL
    for level in range(1, max(texture.size).bit_length()):
        width, height = (max(side >> level, 1) for side in texture.size)
        texels = np.frombuffer(texture.read(level), np.uint8).reshape(height, width, 4).copy()
        if texels[..., 3].std() < _BLANK * 255 * (coverage * (1 - coverage)) ** 0.5:
            blank_from = min(blank_from, 0.7 / max(width, height))
        error = (_bilinear(texels[..., 3], uv) >= 255 * cutoff).mean() - coverage
        if abs(error) > _CLOSE_ENOUGH * min(coverage, 1 - coverage):
            alpha = texels[..., 3] * (1 + _DITHER * (random.random((height, width), "f4") - 0.5))
            threshold = float(np.quantile(_bilinear(alpha, uv), 1 - coverage))
            texels[..., 3] = np.minimum(alpha * (255 * cutoff / max(threshold, 0.5)) + 0.5, 255)
            texture.write(texels, level=level)
    return coverage, blank_from


def bleed_colors(pixels: Ints, cutoff: float) -> Ints:
    """Return (height, width, 4) uint8 in which each hole has the colour of what is solid near it.

    This is pull-push: Gortler et al., "The Lumigraph", 1996.
    """
    import PIL.Image

    solid = pixels[..., 3] >= np.clip(255 * cutoff, 1, 128)
    if solid.all() or not solid.any():
        return pixels

    def filled(image: PIL.Image.Image) -> PIL.Image.Image:
        known = image.getchannel("A").point(lambda alpha: 255 * (alpha > 0))
        image.putalpha(known)
        if known.getextrema()[0]:
            return image
        coarse = filled(image.reduce(2))  # Pillow weights the mean by alpha
        return PIL.Image.composite(
            image, coarse.resize(image.size, PIL.Image.Resampling.NEAREST), known
        )

    colors = filled(PIL.Image.fromarray(np.dstack([pixels[..., :3], solid])))
    return np.dstack([np.asarray(colors)[..., :3], pixels[..., 3]])


def _bilinear(image: Array, uv: Floats) -> Floats:
    """Return a repeating (height, width) image at (2, n) places from 0 to 1."""
    size = np.array(image.shape)[:, None]
    first, (down, across) = np.divmod(uv * size - 0.5, 1)
    (top, left), (bottom, right) = ((first.astype(int) + step) % size for step in (0, 1))
    upper = image[top, left] * (1 - across) + image[top, right] * across
    lower = image[bottom, left] * (1 - across) + image[bottom, right] * across
    return upper * (1 - down) + lower * down
