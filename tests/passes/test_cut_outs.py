"""Leaves, fences and hair, and textures at a slant."""

import numpy as np
import pytest
from helpers import (
    BLACK,
    BLUE,
    GREEN,
    RED,
    SQUARE,
    SQUARE_FACES,
    SUN_OVERHEAD,
    WHITE,
    assert_close,
    at,
    floor,
    matte,
)

from tools.glb import Glb


def fence(period, solid, **more):
    """White bars, with black in the gaps as most exporters leave it."""
    pixels = np.full((512, 512, 4), 255, np.uint8)
    pixels[:, np.arange(512) % period >= solid] = 0
    return matte(base_color_texture=pixels, alpha_mode="mask", **more)


@pytest.mark.parametrize(("period", "solid"), [(10, 3), (4, 1), (7, 5)])
@pytest.mark.parametrize("side, msaa", [(24, 1), (47, 1), (100, 1), (47, 4)])
def test_a_fence_keeps_its_coverage_and_its_colour_from_afar(draw, period, solid, side, msaa):
    tables = {"objects": [floor()], "lights": [SUN_OVERHEAD], "settings": {"msaa": msaa}}
    image = draw((side, side), materials={"floor": fence(period, solid)}, **tables).hdr
    assert image.mean() == pytest.approx(solid / period, abs=0.13)
    assert_close(image, np.round(image * msaa) / msaa, 0.02)


@pytest.mark.parametrize("tiling", [1, 6, 40, 5000])
def test_a_fence_keeps_its_coverage_in_its_shadow(draw, tiling):
    roof = floor("fence", name="fence", position=[-20, 20, 0], scale=12)
    sun = {"type": "directional", "direction": [1, -1, 0], "intensity": 2**0.5}
    image = draw(
        materials={"fence": fence(10, 3, tiling=tiling)}, objects=[floor(), roof], lights=[sun]
    ).hdr
    assert image.mean() == pytest.approx(0.7, abs=0.13)


@pytest.mark.parametrize("antialiasing", ["msaa", "sraa"])
def test_a_cut_out_s_edge_is_as_smooth_as_a_triangle_s(draw, antialiasing):
    ramp = np.full((1, 256, 4), 255, np.uint8)
    ramp[..., 3] = 128 + 120 * np.sin(np.linspace(0, 2 * np.pi, 256))
    image = draw(
        settings={"msaa": 4, "antialiasing": antialiasing},
        materials={"floor": matte(base_color_texture=ramp, alpha_mode="mask")},
        objects=[floor(scale=30, rotation=[0, 10, 0])],
        lights=[SUN_OVERHEAD],
    ).hdr
    assert set(np.unique(image.round(2))) == {0, 0.25, 0.5, 0.75, 1}


def sheets(path, heights_and_colors, cuts=(1, 1), alpha=0.5):
    """One blended, unlit mesh of level squares, each a grid of so many cuts."""
    positions, colors = [], []
    for (height, color), count in zip(heights_and_colors, cuts, strict=True):
        for x, z in (np.indices((count, count)).reshape(2, -1).T + 0.5) * 10 / count - 5:
            corners = SQUARE[SQUARE_FACES] / count + [x, 0, z]
            corners[:, 1] = height(corners[:, 0]) if callable(height) else height
            positions += list(corners)
            colors += [color] * 6
    glb = Glb()
    unlit = {"extensions": {"KHR_materials_unlit": {}}}
    material = glb.material("hair", (1, 1, 1, alpha), alphaMode="BLEND", doubleSided=True, **unlit)
    glb.add("nodes", mesh=glb.mesh(None, POSITION=positions, COLOR_0=colors, material=material))
    return glb.save(path)


@pytest.mark.parametrize("cuts, gap", [((1, 1), 1), ((1, 3), 0.01), ((16, 16), 1)])
@pytest.mark.parametrize("eye_height", [4, -4])
def test_nearer_parts_of_one_blended_mesh_cover_farther_ones(draw, tmp_path, cuts, gap, eye_height):
    mesh = sheets(tmp_path / "m.glb", [(gap, RED), (0, GREEN)], cuts)
    camera = {"position": [2, eye_height, 3], "target": [0, 0, 0], "fov": 30}
    image = draw(objects=[{"mesh": mesh}], cameras=[camera]).hdr
    assert_close(image, [0.5, 0.25, 0] if eye_height > 0 else [0.25, 0.5, 0])


@pytest.mark.parametrize("count", [2, 40])
def test_each_instance_of_a_blended_mesh_has_its_own_order(draw, tmp_path, count):
    mesh = sheets(tmp_path / "m.glb", [(1, RED), (0, GREEN)])
    places = np.linspace(-4, 4, count)
    objects = [
        {"mesh": mesh, "position": [x, 0, 0], "scale": 0.02, "rotation": [180 * (n % 2), 0, 0]}
        for n, x in enumerate(places)
    ]
    image = draw(objects=objects).hdr
    assert_close([at(image, x, 0) for x in places], [[0.5, 0.25, 0], [0.25, 0.5, 0]] * (count // 2))


def test_opaque_parts_of_crossed_blended_cards_hide_each_other(draw, tmp_path):
    mesh = sheets(tmp_path / "m.glb", [(np.positive, RED), (np.negative, BLUE)], alpha=1)
    image = draw(objects=[{"mesh": mesh}]).hdr
    assert_close(image[:, :50], BLUE)
    assert_close(image[:, 50:], RED)


def test_a_floor_s_lines_stay_sharp_at_a_slant(draw):
    stripes = np.where(np.indices((64, 64, 3))[1] < 32, 255, 0).astype(np.uint8)
    tables = {
        "materials": {"floor": matte(WHITE, base_color_texture=stripes, tiling=16)},
        "objects": [floor()],
        "environment": {"color": WHITE, "background": BLACK},
        "cameras": [{"position": [0, 1, 8], "target": [0, 0, 0], "ortho_height": 10}],
    }
    sharp, blurred = (draw(**tables, settings=each).hdr[50] for each in ({}, {"anisotropy": 1}))
    assert sharp.std() > 0.25 > 0.05 > blurred.std()
    assert sharp.mean() == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("more", [{}, {"preserve_specular": True}, {"alpha_mode": "additive"}])
def test_alpha_clip_cuts_holes_in_what_is_blended(draw, more):
    halves = np.kron([[[1, 1, 1, 0.3], [1, 1, 1, 0.8]]], np.ones((8, 8, 1)))
    keys = {"base_color_texture": halves, "emission": [1, 1, 1], "alpha_mode": "blend"}
    image = draw(materials={"floor": {**keys, "alpha_clip": True, **more}}, objects=[floor()]).hdr
    assert_close(image[50, [25, 75], 0], [0, 1 if "preserve_specular" in more else 0.8])
