"""Each tone curve against its published formula, for greys and colours over 14 stops."""

import numpy as np
import pytest
from helpers import X, Z, assert_close, floor

from renderer.support.color import srgb_from_linear

HUES = [[1, 1, 1], [1, 0.2, 0.05], [0.1, 1, 0.3], [0.02, 0.1, 1]]
RADIANCE = (2.0 ** np.arange(-9, 5, 0.5)[:, None, None] * HUES).astype(np.float32)
"""(28, 4, 3): a row for each half stop."""


def khronos_neutral(color):
    darkest = color.min(axis=-1, keepdims=True)
    color = color - np.where(darkest <= 0.08, darkest - darkest**2 / 0.16, 0.04)
    peak = color.max(axis=-1, keepdims=True)
    compressed = 1 - 0.24**2 / (peak + 1 - 2 * 0.76)
    kept = 1 / (0.15 * (peak - compressed) + 1)
    return np.where(peak <= 0.76, color, compressed * (kept * color / peak + 1 - kept))


def hill_aces(color):
    into = [[0.59719, 0.35458, 0.04823], [0.076, 0.90834, 0.01566], [0.0284, 0.13383, 0.83777]]
    out = [
        [1.60475, -0.53108, -0.07367],
        [-0.10208, 1.10813, -0.00605],
        [-0.00327, -0.07276, 1.07602],
    ]
    x = color / 0.6 @ np.transpose(into)
    fitted = np.polyval([1, 0.0245786, -0.000090537], x) / np.polyval(
        [0.983729, 0.432951, 0.238081], x
    )
    return fitted @ np.transpose(out)


def minimal_agx(color):
    inset = np.array(
        [[0.84248, 0.07843, 0.07922], [0.04233, 0.87847, 0.07917], [0.04238, 0.07843, 0.87914]]
    )
    stops = np.log2(color @ inset.T / 0.18)
    curve = [15.5, -40.14, 31.96, -6.868, 0.4298, 0.1191, -0.00232]
    shown = np.polyval(curve, np.clip((stops + 10) / 16.5, 0, 1))
    return np.maximum(shown @ np.linalg.inv(inset).T, 0) ** 2.2


def urp_neutral(color):
    def hable(x):
        return (x * (0.2 * x + 0.0696) + 0.00544) / (x * (0.2 * x + 0.29) + 0.0816) - 0.02 / 0.3

    return hable(color / hable(5.3)) / hable(5.3)


CURVES = {
    "neutral": khronos_neutral,
    "aces": hill_aces,
    "agx": minimal_agx,
    "none": np.copy,
    "urp_neutral": urp_neutral,
}


def chart(draw, **settings):
    return draw(
        size=(4, 28),
        settings={"anisotropy": 1, **settings},  # a driver's own filter may blur the chart
        materials={"floor": {"shader": "unlit.glsl", "base_color_texture": RADIANCE}},
        objects=[floor(scale=[10 * 4 / 28, 1, 10])],
    )


@pytest.mark.parametrize("name", CURVES)
def test_a_tone_curve_follows_its_formula_after_exposure(draw, name):
    frame = chart(draw, tonemap=name, exposure=1)
    np.testing.assert_allclose(frame.hdr, RADIANCE, 0.01, 1e-4)
    assert_close(frame.color, 255 * srgb_from_linear(CURVES[name](2 * frame.hdr)), 1.2)


def test_urp_s_aces_has_no_gain_a_dim_surround_and_tamer_reds(draw):
    frame = chart(draw, tonemap="urp_aces", contrast=20)
    graded = 0.18 * (frame.hdr / 0.18) ** 1.2
    greys = hill_aces(0.6 * graded[:, 0]).clip(0) ** 0.9811
    assert_close(frame.color[:, 0], 255 * srgb_from_linear(greys), 1.2)
    plain = chart(draw, tonemap="urp_aces")
    hill = 255 * srgb_from_linear(hill_aces(0.6 * plain.hdr))
    assert plain.color[18, 1, 0] < hill[18, 1, 0] - 4
    assert_close(plain.color[18, 2], hill[18, 2], 3)


@pytest.mark.parametrize("grading", ["hdr", "ldr"])
def test_contrast_filter_and_saturation_act_before_or_after_the_curve(draw, grading):
    def graded(color):
        log = 0.244161 * np.log10(5.555556 * color + 0.047996) + 0.386036  # ARRI's LogC
        log = 0.4135884 + 1.3 * (log - 0.4135884)
        color = ((10 ** ((log - 0.386036) / 0.244161) - 0.047996) / 5.555556).clip(0) * [1, 0.5, 1]
        return (color + color @ [[0.2126], [0.7152], [0.0722]]) / 2

    keys = {"contrast": 30, "saturation": -50, "color_filter": [1, 0.5, 1]}
    frame = chart(draw, tonemap="urp_neutral", grading=grading, **keys)
    hdr = frame.hdr
    wanted = urp_neutral(graded(hdr)) if grading == "hdr" else graded(urp_neutral(hdr).clip(0, 1))
    assert_close(frame.color, 255 * srgb_from_linear(wanted), 1.2)


def test_white_balance_and_the_vignette(draw):
    def grey(**settings):
        return draw(settings=settings, environment={"color": [0.2] * 3}).color.astype(int)

    red, green, blue = grey(temperature=50)[50, 50]
    assert red > green + 5 > blue + 10
    red, green, blue = grey(tint=50)[50, 50]
    assert min(red, blue) > green + 5
    picture = grey(vignette=0.3, vignette_smoothness=0.4, vignette_center=[0.5, 0.25])
    away = 0.9 * np.hypot(X / 10, Z / 10 - 0.25)
    assert_close(picture[..., 0], 255 * srgb_from_linear(0.2 * (1 - away**2) ** 2), 1.2)
