"""The uniforms of glsl/passes/post/grading.glsl, from settings that have URP's ranges."""

from typing import Any

import numpy as np

from renderer.gpu.device.inputs import defined
from renderer.gpu.device.targets import Size
from renderer.scene import schema
from renderer.support.color import xyz_from_chromaticity
from renderer.support.geometry import Floats
from renderer.support.primaries import RGB_FROM_XYZ

_LMS_FROM_XYZ = np.array(  # CIECAM02's
    [[0.7328, 0.4296, -0.1624], [-0.7036, 1.6975, 0.0061], [0.0030, 0.0136, 0.9834]]
)


def grading_inputs(settings: schema.Settings, size: Size) -> tuple[frozenset[str], dict[str, Any]]:
    """Return the defines and the uniforms. Whatever is at its default is compiled out."""
    amounts = settings.temperature, settings.tint, settings.contrast, settings.saturation
    grades = any(amounts) or tuple(settings.color_filter) != (1, 1, 1)
    reach = 3 * settings.vignette
    aspect = size[0] / size[1] if settings.vignette_rounded else 1
    defines = defined(
        GRADING=grades, GRADES_LDR=grades and settings.grading == "ldr", VIGNETTE=reach > 0
    )
    return defines, {
        "whiteBalance": tuple(white_balance(settings.temperature, settings.tint).T.ravel()),
        "colorFilter": tuple(settings.color_filter),
        "contrast": 1 + settings.contrast / 100,
        "saturation": 1 + settings.saturation / 100,
        "vignetteShape": (*settings.vignette_center, reach * aspect, reach),
        "vignetteColor": (*settings.vignette_color, 5 * settings.vignette_smoothness),
    }


def white_balance(temperature: float, tint: float) -> Floats:
    """Return the (3, 3) von Kries adaptation of linear sRGB, from a shifted white to D65."""

    def white(along: float, across: float) -> Floats:
        x = 0.31271 - along * (0.1 if along < 0 else 0.05)
        y = 2.87 * x - 3 * x * x - 0.275095 + 0.05 * across  # the CIE's daylight locus
        return _LMS_FROM_XYZ @ xyz_from_chromaticity(x, y)

    srgb_from_lms = RGB_FROM_XYZ @ np.linalg.inv(_LMS_FROM_XYZ)
    gains = white(0, 0) / white(temperature / 65, tint / 65)
    return srgb_from_lms * gains @ np.linalg.inv(srgb_from_lms)
