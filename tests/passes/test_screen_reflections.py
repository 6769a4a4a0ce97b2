"""Reflections that are traced in the picture."""

import numpy as np
import pytest
from helpers import BLACK, BLUE, MIRROR, RED, assert_close, build, floor, matte, rays, slab

from renderer.evaluation.view import View
from renderer.passes.reflections import screen_space

ON = {"screen_reflections": True, "brdf": "physical"}
EYE = {"position": [0, 1, 4], "target": [0, 0.2, 0], "fov": 50}
SIZE = 120, 120
PANEL = slab([-0.5, 0, -0.3], [0.5, 1.2, 0], "glow")


def tables(smoothness, **settings):
    return {
        "settings": {**ON, **settings},
        "environment": {"color": BLUE},
        "cameras": [EYE],
        "materials": {
            "floor": {**MIRROR, "smoothness": smoothness},
            "glow": matte(BLACK, emission=RED),
        },
        "objects": [floor(scale=40), PANEL],
    }


def traced_panel(alpha):
    """The share of each pixel's GGX lobe that meets the panel, and the pixels that show floor."""
    toward = rays(EYE, *SIZE)[:, :, None]
    points = EYE["position"] - toward / np.minimum(toward[..., 1:2], -1e-6)
    view = -toward / np.linalg.norm(toward, axis=-1, keepdims=True)
    steps = np.arange(200) + 0.5
    slope, turn = alpha * np.sqrt(steps / (200 - steps)), 2.399963 * steps
    half = np.column_stack([slope * np.cos(turn), np.ones(200), slope * np.sin(turn)])
    half /= np.linalg.norm(half, axis=1, keepdims=True)
    cosines = (view * half).sum(axis=-1, keepdims=True)
    light = 2 * cosines * half - view
    hits = points - light * points[..., 2:] / light[..., 2:]
    weights = (cosines[..., 0] / half[:, 1]).clip(0) * (light[..., 1] > 0)
    is_hit = (np.abs(hits[..., 0]) < 0.5) & (hits[..., 1] > 0) & (hits[..., 1] < 1.2)
    share = (is_hit * weights).sum(axis=-1) / np.maximum(weights.sum(axis=-1), 1e-9)
    return share, points[:, :, 0, 2] > 0.15


@pytest.mark.parametrize("smoothness, tolerance", [(1, 0.02), (0.8, 0.035), (0.6, 0.025)])
def test_a_floor_shows_what_stands_on_it_and_the_sky_around_that(draw, smoothness, tolerance):
    image = draw(size=SIZE, **tables(smoothness)).hdr
    wanted, is_floor = traced_panel((1 - smoothness) ** 2)
    assert wanted[is_floor].max() > 0.8
    assert np.abs(image[..., 0] - wanted)[is_floor].mean() < tolerance
    assert_close((image[..., 0] + image[..., 2])[is_floor], 1, 0.05)  # no border between the two


def test_a_frame_does_not_depend_on_those_before_it(renderer):
    scene = build(**tables(0.7, msaa=4, smooth_edges=True))
    first = renderer.render(scene)
    scene.cameras[0].position = 2, 2, 3
    renderer.render(scene, view="indirect_specular")
    scene.cameras[0].position = EYE["position"]
    again = renderer.render(scene)
    assert np.array_equal(again.hdr, first.hdr) and np.array_equal(again.color, first.color)


def test_the_view_of_reflections_shows_what_is_lit_by_the_other_terms(draw):
    lit, alone = (draw(view=view, **tables(0.8)).hdr for view in ("lit", "indirect_specular"))
    assert lit[65:, :, 0].max() > 0.8
    assert_close(alone[65:], lit[65:])


def test_a_custom_shader_gets_the_reflection_that_it_asks_for(draw, tmp_path):
    (tmp_path / "wet.glsl").write_text(
        '#include "global_illumination.glsl"\n'
        "vec4 Shade(Surface s) { vec3 r = reflect(-s.viewDirWS, s.normalWS);\n"
        "return vec4(GlossyEnvironmentReflection(r, s.positionWS, 0.2, 1.0, s.screenUV), 1.0); }"
    )
    custom = tables(0)
    custom["materials"]["floor"] = {"shader": "wet.glsl", "smoothness": 0}
    assert_close(draw(**custom).hdr[65:], draw(**tables(0.8)).hdr[65:], 0.02)


@pytest.mark.parametrize("size, stride", [((1, 1), 1), ((9, 7), 2), ((8, 10), 3), ((9, 8), 4)])
def test_the_small_view_s_pixels_are_among_the_whole_view_s(size, stride):
    view = View.perspective(np.eye(4), 50, 0.1, 10, size)
    small = view.strided(stride)
    assert small.size == tuple(np.ceil(np.divide(size, stride)))
    for x, y in np.ndindex(small.size):  # from the bottom left
        across, up = np.floor(np.add((x, y), 0.5) * stride) + 0.5
        wanted = view.unproject(across, size[1] - up, 1)
        assert_close(small.unproject(x + 0.5, small.size[1] - y - 0.5, 1), wanted, 1e-9)


@pytest.mark.parametrize("most_pixels", [61 * 61, 41 * 41], ids=["a half", "a third"])
def test_a_large_picture_is_traced_at_a_fraction_of_its_size(draw, monkeypatch, most_pixels):
    """The reflected panel has a lamp's light and the sun's shadow, which the whole view finds."""
    lit = {
        **tables(0.7),
        "objects": [floor(), {**PANEL, "material": "white"}, slab([-1, 1.5, 0], [0, 1.6, 2])],
        "lights": [
            {"type": "directional", "direction": [0, -1, -1]},
            {"position": [0.4, 0.9, 0.3], "range": 0.6, "color": RED, "intensity": 0.2},
        ],
    }
    lit["materials"]["white"], lit["size"] = matte(), (121, 119)
    whole = draw(**lit).hdr[65:]
    monkeypatch.setattr(screen_space, "_MOST_PIXELS", most_pixels)
    without = draw(**{**lit, "settings": {"brdf": "physical"}}).hdr[65:]
    assert 0 < np.abs(draw(**lit).hdr[65:] - whole).mean() < 0.35 * np.abs(without - whole).mean()
