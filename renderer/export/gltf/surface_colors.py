"""A material's colour and emission at points, with its textures filtered to the points' spacing."""

import numpy as np

from renderer.assets.material import SurfaceMaterial, Texture
from renderer.support.geometry import Floats
from renderer.support.ggx import ggx_albedo

_MODES = {
    "repeat": lambda t: t % 1,
    "mirror": lambda t: 1 - np.abs(t % 2 - 1),
    "clamp": lambda t: t,
}
_ANGLES = 16  # of view, over which the reflected share is averaged
_LARGEST = 4096  # pixels on a side


def matte_color(material: SurfaceMaterial) -> Floats:
    """Return the (3,) share of light that it scatters. A metal is taken as matte, not as black."""
    f0 = min(material.reflectance * max(material.specular_color), 1) * material.specular
    f90 = min(50 * material.reflectance, 1) * material.specular
    cosines = np.sqrt((np.arange(_ANGLES) + 0.5) / _ANGLES)  # weighted as a matte surface is seen
    single, schlick = ggx_albedo(cosines, np.full(_ANGLES, (1 - material.smoothness) ** 2))
    reflected = float(np.mean(single * (f0 + (f90 - f0) * schlick)))
    return np.multiply(material.base_color, 1 - reflected * (1 - material.metallic))


def textured(material: SurfaceMaterial, slot: str, uvs: Floats, spacings: Floats) -> Floats | float:
    """Return a slot's (n, 3) linear colours, or 1 if it has no texture.

    `uvs` is (n, 2, 2), with both sets, and `spacings` the (2,) distance between points in each.
    """
    if (texture := material.textures.get(slot)) is None:
        return 1.0
    matrix = np.reshape(texture.transform, (2, 3))
    spacing = spacings[texture.uv_set] * abs(np.linalg.det(matrix[:, :2])) ** 0.5
    pixels = texture.image.radiance(int(np.clip(1.5 / max(spacing, 1e-9), 1, _LARGEST)))
    return _bilinear(texture, pixels, uvs[:, texture.uv_set] @ matrix[:, :2].T + matrix[:, 2])


def _bilinear(texture: Texture, pixels: Floats, uvs: Floats) -> Floats:
    from scipy.ndimage import map_coordinates

    wraps = texture.sampler.wrap_v, texture.sampler.wrap_u
    places = [
        _MODES[wrap](uvs[:, 1 - axis]) * pixels.shape[axis] - 0.5 for axis, wrap in enumerate(wraps)
    ]
    mode = "grid-wrap" if wraps == ("repeat", "repeat") else "nearest"
    return np.column_stack(
        [map_coordinates(pixels[..., each], places, order=1, mode=mode) for each in range(3)]
    )
