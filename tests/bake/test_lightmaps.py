"""Light that is baked onto surfaces."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import trimesh
from helpers import (
    BLACK,
    SUN_OVERHEAD,
    WHITE,
    X,
    Z,
    assert_close,
    at,
    build,
    encoded,
    floor,
    matte,
    room,
    slab,
)

from renderer import mesh_from_arrays
from renderer.api.explain import explain_pixel
from renderer.api.renderer import context_of
from renderer.api.scene import unwrap
from renderer.bake.analysis.tracer import Tracer
from renderer.bake.lightmap.connectivity import hidden_pairs
from renderer.bake.lightmap.samples import LightmapSamples
from renderer.bake.scene.static import BakeScene
from renderer.bake.scheduler import BakeScheduler

ON = {"lightmaps": True, "bake_quality": 0.1, "lightmap_texels": 20_000}
SKY = {"color": WHITE}
SHEET = {"sheet": matte([0.7] * 3, double_sided=True)}
GAIN = 4  # a power of two, so it rounds nothing


@pytest.fixture
def from_lightmap(draw, monkeypatch):
    """Draws with the lightmap GAIN times as bright, and returns the radiance over GAIN.

    The sky, probes and live lights often give the same answer as a lightmap. Here they fall short.
    """
    lighting_for = BakeScheduler.lighting_for

    @cache
    def brightened(lighting):
        assert lighting.lightmap is not None, "no lightmap was baked"
        colors = GAIN * lighting.lightmap.colors
        return replace(lighting, lightmap=replace(lighting.lightmap, colors=colors))

    def from_lightmap(settings=ON, **tables):
        with monkeypatch.context() as patch:
            patch.setattr(BakeScheduler, "lighting_for", lambda *a: brightened(lighting_for(*a)))
            return draw(settings=settings, **tables).hdr / GAIN

    return from_lightmap


def baked(scene, scheduler=None):
    return (scheduler or BakeScheduler()).lighting_for(unwrap(scene).snapshot(0))


def box_of_sheets():
    box = trimesh.creation.box()
    return mesh_from_arrays(box.vertices, box.faces)


@pytest.mark.parametrize("ground", [4, 400])
def test_the_shade_under_a_disc_is_that_of_its_solid_angle(draw, ground):
    top = {"mesh": "cylinder", "scale": [0.3, 0.002, 0.3], "position": [0, 0.1, 0]}
    image = draw(
        settings={**ON, "bake_quality": 0.5},
        environment=SKY,
        cameras=[{"position": [0, 0.05, 1], "target": [0, 0, 0], "fov": 0.2, "near": 0.5}],
        materials={"black": matte(BLACK)},
        objects=[floor(scale=ground), {**top, "material": "black"}],
    ).hdr
    assert_close(image[45:55].mean(), 0.1**2 / (0.15**2 + 0.1**2), 0.03)


@pytest.mark.parametrize("turn, msaa", [(0, 1), (27, 4)])
def test_no_light_passes_under_a_wall_in_either_direction(draw, turn, msaa):
    """The ground runs on under a room of sheets, and a post passes through its wall."""
    house = {
        "mesh": box_of_sheets(),
        "scale": [4, 3, 4],
        "position": [0, 1, 0],
        "material": "sheet",
    }
    post = {
        "mesh": "cylinder",
        "scale": [0.2, 3, 0.2],
        "position": [-2, 0.5, 0],
        "rotation": [0, 0, 70],
    }
    tables = {
        "settings": {**ON, "msaa": msaa, "antialiasing": "msaa"},
        "environment": {"color": [5, 5, 5]},
        "materials": SHEET,
        "objects": [
            floor(scale=60),
            {**house, "rotation": [0, turn, 0]},
            {**post, "material": "sheet"},
        ],
    }
    inside = {"position": [1, 1.2, 1], "target": [-1, 0.2, -0.5], "fov": 90}
    assert draw((160, 120), cameras=[inside], **tables).hdr.max() < 0.02
    outside = {"position": [1, 1, 5], "target": [0, 0, 2], "fov": 30}
    assert draw((160, 120), cameras=[outside], **tables).hdr.min() > 0.4 * 5


def test_each_side_of_a_sheet_has_its_own_light(from_lightmap):
    tables = {
        "environment": {"color": BLACK, "background": WHITE},  # which a missing side would show
        "materials": SHEET,
        "objects": [floor("sheet")],
        "lights": [{**SUN_OVERHEAD, "mode": "baked"}],
    }
    assert_close(from_lightmap(**tables), 0.7)
    below = {"position": [0, -3, 0], "target": [0, 0, 0], "up": [0, 0, 1]}
    assert_close(from_lightmap(cameras=[below], **tables), 0)


def test_a_baked_lamp_keeps_its_hot_spot_and_its_shadow(draw, from_lightmap):
    lamp = {"position": [0, 0.5, 0], "shadows": True}
    tables = {
        "materials": {"black": matte(BLACK)},
        "objects": [floor(), slab([1, 0, -2], [1.2, 2, 2], "black")],
    }
    live = draw(lights=[lamp], **tables).hdr
    stored = from_lightmap(lights=[{**lamp, "mode": "baked"}], **tables)
    assert stored.max() == pytest.approx(live.max(), rel=0.05)
    assert_close(
        stored[X < 0.9] / (live[X < 0.9] + 0.01), live[X < 0.9] / (live[X < 0.9] + 0.01), 0.1
    )
    assert stored[(X > 1.3) & (abs(Z) < 1.5)].max() < 1e-3


def test_a_baked_area_light_casts_the_penumbra_of_its_width(from_lightmap):
    """A high, even strip of light is hidden by an edge halfway down, from x = -1 to 1."""
    strip = {"type": "rectangle", "size": [2, 0.1], "position": [0, 20, 0], "direction": [0, -1, 0]}
    image = from_lightmap(
        cameras=[
            {"position": [0, 5, 0], "target": [0, 0, 0], "up": [0, 0, -1], "ortho_height": 10}
        ],
        materials={"black": matte(BLACK)},
        objects=[floor(), slab([0, 10, -9], [9, 10.01, 9], "black")],
        lights=[{**strip, "intensity": 400, "range": 500, "mode": "baked"}],
    )[45:55, 30:70, 0]
    assert_close(image, np.clip((1 - X[45:55, 30:70]) / 2, 0, 1), 0.06)


@pytest.mark.parametrize("red, expected", [(64, -1), (191, 1)])
def test_a_normal_map_turns_the_surface_towards_the_baked_light(
    draw, from_lightmap, tmp_path, red, expected
):
    (tmp_path / "tilt.png").write_bytes(encoded([[[red, 128, 238]]]))
    sun = {"type": "directional", "direction": [-1, -1, 0]}
    tables = {"materials": {"floor": matte(normal_texture="tilt.png")}, "objects": [floor()]}
    live = draw(lights=[sun], **tables).hdr.mean()
    stored = from_lightmap(lights=[{**sun, "mode": "baked"}], **tables).mean()
    assert np.sign(stored - 0.5**0.5) == expected
    assert stored == pytest.approx(live, abs=0.11)  # it is linear in the tilt


def test_the_six_charts_of_a_ball_show_no_seam(draw, from_lightmap):
    tables = {
        "environment": {"gradient": {"sky": [2, 2, 2], "horizon": [0.5] * 3, "ground": BLACK}},
        "cameras": [{"position": [2, 2, 2], "target": [0, 0, 0], "fov": 11}],
        "objects": [{"mesh": "sphere", "material": "floor"}],
    }
    ratio = (from_lightmap(**tables) / draw(**tables).hdr)[..., 1]
    assert_close(ratio, 1, 0.06)
    assert max(np.abs(np.diff(ratio, axis=axis)).max() for axis in (0, 1)) < 0.01


def test_a_ball_that_is_smaller_than_a_cell_has_no_dark_seams(from_lightmap):
    """Under a bright panel to one side, the light's gradient is steep."""
    panel = {"mesh": "quad", "scale": 2, "position": [0, 1, -4], "material": "glow"}
    ball = {"mesh": "sphere", "scale": 0.1, "position": [0, 1, 0], "material": "floor"}
    image = from_lightmap(
        settings={**ON, "bake_quality": 0.3},
        environment={"color": [0.05] * 3},
        materials={"glow": matte(BLACK, emission=[30] * 3)},
        cameras=[{"position": [1, 2, 0], "target": [0, 1, 0], "fov": 2.6}],
        objects=[floor(), panel, ball],
    )[..., 1]
    # The panel gives 2.2 head on, and 0.6 of that here. The sky and the floor add a little.
    assert_close(image[45:55, -5:].mean(), 1.5, 0.3)
    # The terminator's own step from pixel to pixel is 0.11 to 0.18, by the bake's noise.
    assert max(np.abs(np.diff(np.log(image), axis=axis)).max() for axis in (0, 1)) < 0.25


def test_instances_have_their_own_light_and_join_without_a_seam(draw, from_lightmap):
    tiles = np.tile(np.diag([5.0, 1, 10, 1]), (2, 1, 1))
    tiles[:, 0, 3], tiles[1, 0, 0] = [-2.5, 2.5], -5  # the second is mirrored
    lamp = {"position": [-1, 3, 1], "intensity": 9, "range": 100}
    objects = [{"mesh": "plane", "material": "floor", "instances": tiles}]
    live = draw(objects=objects, lights=[lamp]).hdr
    ratio = from_lightmap(objects=objects, lights=[{**lamp, "mode": "baked"}]) / live
    assert_close(ratio[5:-5, 5:-5], 1, 0.06)
    assert_close(ratio[:, 49], ratio[:, 50], 0.01)


def test_the_turns_of_a_spiral_ramp_do_not_share_their_light(from_lightmap):
    angles = np.linspace(0, 4 * np.pi, 65)
    rims = [np.column_stack([r * np.cos(angles), angles / 4, -r * np.sin(angles)]) for r in (1, 4)]
    steps = np.arange(64)
    faces = np.vstack(
        [
            np.column_stack([steps, steps + 65, steps + 66]),
            np.column_stack([steps, steps + 66, steps + 1]),
        ]
    )
    ramp = {"mesh": mesh_from_arrays(np.vstack(rims), faces), "material": "dim"}
    tables = {
        "environment": {"color": BLACK, "background": WHITE},  # which a missing turn would show
        "materials": {"dim": matte([0.1] * 3)},
        "objects": [ramp],
        "lights": [{**SUN_OVERHEAD, "mode": "baked"}],
    }
    assert_close(at(from_lightmap(**tables), -2.5, 0), 0.1, 0.005)
    between = {"position": [-2.5, 1.5, 0], "target": [-2.5, 0, 0], "up": [0, 0, -1], "fov": 30}
    assert from_lightmap(cameras=[between], **tables).max() < 0.005


@pytest.mark.parametrize("keys", [{"static": False}, {"light_probes": "adaptive_volume"}])
def test_what_moves_or_opts_out_gets_a_volume_that_matches_the_lightmap(
    renderer, from_lightmap, keys
):
    rug = {"mesh": "plane", "position": [1, 0.002, 0], "material": "floor", **keys}
    above = {"position": [0, 1, 0], "target": [0, 0, 0], "up": [0, 0, -1], "ortho_height": 4}
    tables = {
        "settings": ON,
        "materials": {"floor": matte([0.5] * 3), "glow": matte(BLACK, emission=WHITE)},
        "cameras": [above],
        "objects": [*room([-2, 0, -2], [2, 2, 2], ["floor"] * 3 + ["glow"] + ["floor"] * 2), rug],
        "probe_volumes": [{"max_probes": 3000}] if "light_probes" in keys else [],
    }
    image = from_lightmap(**tables)
    on_rug = GAIN * image[45:55, 70:80]  # which the lightmap does not light
    assert_close(on_rug / image[45:55, 29:19:-1], 1, 0.06)
    scene = build(**tables)
    snapshot = unwrap(scene).snapshot(0)
    view = unwrap(scene).view(None, (100, 100), snapshot)
    with context_of(renderer).current() as pipeline:
        reports = [explain_pixel(pipeline, snapshot, view, (x, 50)) for x in (25, 75)]
    kinds = [each["diffuse_source"]["kind"] for each in reports]
    assert kinds == ["baked_lightmap", "adaptive_volume"]


def test_a_mixed_light_stays_live_and_only_its_bounce_is_stored(draw):
    tables = {
        "settings": ON,
        "lights": [SUN_OVERHEAD],
        "objects": [floor(scale=200), slab([0, 0, -0.5], [1, 1, 0.5])],
    }
    side = {"position": [-3, 0.5, 0], "target": [0, 0.5, 0], "fov": 10}
    assert_close(at(draw(view="direct", **tables).hdr, -4, 0), 1)
    assert_close(at(draw(view="indirect_diffuse", **tables).hdr, -4, 0), 0.005)
    assert_close(draw(view="indirect_diffuse", cameras=[side], **tables).hdr, 0.53, 0.05)


def test_a_custom_shader_reads_it_through_sample_lightmap(draw, tmp_path):
    (tmp_path / "own.glsl").write_text(
        '#include "global_illumination.glsl"\n'
        "vec4 Shade(Surface s) { return vec4(SampleLightmap(s.lightmapUV, s.normalWS), 1.0); }"
    )
    tables = {
        "environment": SKY,
        "materials": {"floor": {"shader": "own.glsl"}},
        "objects": [floor()],
    }
    assert_close(draw(settings=ON, **tables).hdr, 1)
    assert_close(draw(**tables).hdr, 0)


def test_texels_keep_to_their_budget_and_are_finest_near_things(draw):
    tables = {
        "environment": SKY,
        "objects": [floor(scale=50), slab([-0.5, 0, -0.5], [0.5, 1, 0.5])],
    }
    counts = [
        len(baked(build(settings={**ON, "lightmap_texels": most}, **tables)).lightmap.colors)
        for most in (2000, 5000)
    ]
    assert 1000 < counts[0] < 2200 and 1.5 * counts[0] < counts[1] < 5500
    image = draw((400, 400), "texels", settings=ON, **tables).hdr
    changes = (np.abs(np.diff(image[200], axis=0)).max(axis=1) > 0.02).astype(int)
    assert changes[220:250].sum() > 2 * changes[365:395].sum() > 0


def test_too_many_pieces_for_the_budget_are_reported(caplog):
    cubes = {"mesh": "cube", "instances": np.arange(300).reshape(-1, 3) * [2, 0, 0]}
    baked(build(settings={**ON, "lightmap_texels": 1000}, environment=SKY, objects=[cubes]))
    assert "settings.lightmap_texels" in caplog.text


@pytest.mark.parametrize(
    "corners",
    [[[0, 0, 0], [1, 0, 0], [2, 0, 0]], [[0, 0, 0], [1e-7, 0, 0], [0, 0, -9]]],
    ids=["no area", "sliver"],
)
@pytest.mark.parametrize("alone", [True, False])
def test_degenerate_triangles_bake(from_lightmap, corners, alone):
    odd = {"mesh": mesh_from_arrays(corners, [[0, 1, 2]]), "position": [0, 1, 0]}
    objects = [odd] if alone else [odd, floor()]
    image = from_lightmap(environment=SKY, objects=objects)
    assert_close(image * GAIN if alone else image, 1)  # alone, it leaves only the sky to see


def test_a_fold_under_a_cell_does_not_blacken_it():
    """Two samples share a cell, one above the other, as in a thick curtain."""
    sheet = unwrap(build(objects=[floor()])).snapshot(0)
    origins, up = np.array([[0, 0.01, 0], [0.005, -0.02, 0]], "f4"), np.array([[0, 1, 0]] * 2, "f4")
    cells = np.zeros(2, int)
    samples = LightmapSamples(np.arange(2), cells, origins, cells, origins, up, np.ones(2))
    assert hidden_pairs(samples, Tracer(BakeScene(sheet).triangles())).tolist() == [[1, 0]]


@pytest.mark.parametrize("is_on, wanted", [(True, 0.3), (False, 1)])
def test_a_blended_sheet_dims_the_sun_and_the_sky_by_its_alpha(draw, from_lightmap, is_on, wanted):
    world = {
        "settings": {**ON, "blended_shadows": is_on},
        "environment": SKY,
        "cameras": [{"position": [0, 0.2, 0.1], "target": [0, 0, 0], "fov": 20}],
        "materials": {"veil": matte(BLACK, alpha_mode="blend", alpha=0.7)},
        "objects": [floor(), floor("veil", name="veil", position=[0, 0.3, 0])],
        "lights": [SUN_OVERHEAD],
    }
    assert_close(draw(view="direct", **world).hdr, wanted, 0.02)
    assert_close(from_lightmap(view="indirect_diffuse", **world), wanted, 0.02)
