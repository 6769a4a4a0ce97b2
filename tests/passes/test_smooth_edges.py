"""Bright edges and thin highlights."""

import numpy as np
import pytest
from helpers import BLACK, MIRROR, assert_close, build, floor, matte

from renderer.support.color import linear_from_srgb


def bright_square(**settings):
    return {
        "settings": {"smooth_edges": True, **settings},
        "materials": {"floor": matte(BLACK, emission=[30] * 3)},
        "objects": [floor(scale=5, rotation=[0, 10, 0])],
    }


@pytest.mark.parametrize(
    "samples", [{"msaa": 4}, {"supersample": 2}, {"msaa": 4, "supersample": 2}]
)
def test_a_bright_edge_shows_its_coverage_and_radiance_stays_linear(draw, samples):
    frame = draw(**bright_square(**samples))
    coverage = frame.hdr / 30
    assert ((coverage > 0.1) & (coverage < 0.9)).mean() > 0.01
    assert_close(linear_from_srgb(frame.color / 255), coverage, 0.01)
    stepped = draw(**bright_square(**samples, smooth_edges=False))
    assert np.array_equal(stepped.hdr, frame.hdr) and set(np.unique(stepped.color)) == {0, 255}
    assert np.array_equal(stepped.depth, frame.depth) and set(np.unique(frame.depth.round(2))) == {
        0,
        10,
    }


def test_a_held_frame_keeps_its_own_picture(renderer):
    scene = build(**bright_square(msaa=4))
    wanted, held = renderer.render(scene).color, renderer.render(scene)
    scene.objects[0].scale = 1
    renderer.render(scene)
    assert np.array_equal(held.color, wanted)


def test_a_transparent_background_leaves_no_fringe(draw, tmp_path):
    from PIL import Image

    draw(**bright_square(msaa=4, transparent_background=True)).save(tmp_path / "a.png")
    pixels = np.asarray(Image.open(tmp_path / "a.png"))
    assert len(np.unique(pixels[..., 3])) == 5 and (pixels[pixels[..., 3] > 0, :3] == 255).all()


def test_a_highlight_finer_than_a_pixel_does_not_flicker(renderer):
    def flicker(is_on):
        scene = build(
            settings={"specular_antialiasing": is_on, "brdf": "physical"},
            materials={"ball": {**MIRROR, "smoothness": 0.95}},
            objects=[{"mesh": "sphere", "scale": 2, "material": "ball"}],
            lights=[{"type": "directional", "direction": [0.3, -1, 0], "shadows": False}],
        )
        totals = []
        for step in range(8):
            scene.objects[0].position = step / 80, 0, step / 190
            totals.append(renderer.render(scene).hdr.sum())
        return np.std(totals) / np.mean(totals)

    assert flicker(True) < 0.3 and flicker(False) > 1
