import numpy as np
import pytest
from helpers import RED, SUN_OVERHEAD, assert_close, at, build, floor, matte, room, slab

from renderer.api.renderer import context_of

LIGHTS = {
    "sun": {"type": "directional", "direction": [1, -1, 0]},
    "spot": {
        "type": "spot",
        "position": [-4, 4, 0],
        "direction": [1, -1, 0],
        "outer_angle": 100,
        "range": 30,
    },
    "wide spot": {
        "type": "spot",
        "position": [-4, 4, 0],
        "direction": [1, -1, 0],
        "outer_angle": 170,
        "range": 30,
    },
    "point": {"position": [-4, 4, 0], "range": 30},
}
ROOF = slab([-2.5, 2, -0.5], [-1.5, 2.05, 0.5], name="roof")
EYE = {"position": [3, 2.5, 6], "target": [0, 0, 0]}


def visibility(draw, light, **tables):
    shadowed, clear = (
        draw(lights=[{**light, "shadows": each}], **tables) for each in (True, False)
    )
    return (shadowed.hdr[..., 0] + 1e-7) / (clear.hdr[..., 0] + 1e-7), clear


@pytest.mark.parametrize("light", LIGHTS.values(), ids=LIGHTS)
def test_a_shadow_falls_where_it_should(draw, light):
    seen, _ = visibility(draw, light, objects=[floor(), ROOF])
    assert at(seen, 0, 0) < 0.01
    assert at(seen, 0, 2) > 0.99
    assert at(seen, 2, 0) > 0.99


@pytest.mark.parametrize("light", LIGHTS.values(), ids=LIGHTS)
@pytest.mark.parametrize(
    "shape",
    [floor(), floor(rotation=[0, 0, -38]), {"mesh": "sphere", "scale": 4, "material": "floor"}],
    ids=["flat", "grazing", "ball"],
)
def test_nothing_shadows_itself(draw, light, shape):
    seen, clear = visibility(
        draw, light, size=(240, 180), objects=[shape], cameras=[EYE], settings={"msaa": 4}
    )
    brightness = clear.hdr[..., 0]
    assert ((1 - seen) * brightness).max() < 0.02 * brightness.max()


@pytest.mark.parametrize("light", LIGHTS.values(), ids=LIGHTS)
def test_no_light_at_the_foot_of_a_ten_centimetre_wall(draw, light):
    camera = {"position": [1.5, 0.6, 2], "target": [0, 0, 0], "fov": 25}
    objects = [floor(scale=40), slab([-0.1, 0, -9], [0, 6, 9])]
    lights = [{**light, "shadows": True}]
    assert draw(size=(200, 150), cameras=[camera], objects=objects, lights=lights).hdr.max() < 1e-4


@pytest.mark.parametrize("light", LIGHTS.values(), ids=LIGHTS)
def test_a_wall_of_no_thickness_has_no_bright_line_behind_it_and_no_dark_one_before(draw, light):
    wall = floor(name="wall", scale=[12, 1, 18], rotation=[0, 0, 90])
    tables = {"size": (200, 150), "objects": [floor(scale=40), wall], "settings": {"msaa": 4}}
    tables["materials"] = {"floor": matte(double_sided=True)}
    behind, before = (
        [{"position": [x, 0.6, 2], "target": [0, 0, 0], "fov": 25}] for x in (1.5, -1.5)
    )
    assert draw(cameras=behind, lights=[{**light, "shadows": True}], **tables).hdr.max() < 1e-4
    seen, _ = visibility(draw, light, cameras=before, **tables)
    assert seen.min() > 0.6  # where they meet, one sample of four may be behind the wall


def test_switches_strength_and_cut_outs(draw):
    def under(roof=None, ground=None, sun=None, **tables):
        objects = [floor(**ground or {}), {**ROOF, **(roof or {})}]
        image = draw(
            objects=objects,
            lights=[{**LIGHTS["sun"], "intensity": 2**0.5, **(sun or {})}],
            **tables,
        ).hdr
        return [at(image, 0, z)[0] for z in (-0.3, 0.3)]

    assert_close(under(roof={"cast_shadows": False}), 1)
    assert_close(under(ground={"receive_shadows": False}), 1)
    assert_close(under(sun={"shadow_strength": 0.25}), 0.75)
    half_hole = np.array([[[255, 255, 255, 0]]] * 8 + [[[255] * 4]] * 8, np.uint8)
    leaf = {"leaf": {"base_color_texture": half_hole, "alpha_mode": "mask"}}
    assert_close(under(roof={"mesh": "plane", "material": "leaf"}, materials=leaf), [1, 0])


def test_maps_are_redrawn_only_when_something_in_them_changes(renderer):
    far_away = slab([50, 0, 50], [51, 1, 51], name="far")
    scene = build(objects=[floor(), ROOF, far_away], lights=[{**LIGHTS["spot"], "shadows": True}])

    def redrawn():
        context_of(renderer).gpu.statistics.clear()
        renderer.render(scene)
        return context_of(renderer).gpu.statistics["shadow maps drawn"]

    redrawn()
    scene.cameras[0].position = 1, 10, 0
    scene.objects["far"].position = 60, 0, 60
    scene.lights[0].intensity = 3
    scene.materials["floor"].base_color = RED
    assert redrawn() == 0
    scene.objects["roof"].position = -2, 1, 0
    assert redrawn() == 1


def test_cascades_hold_still_as_the_camera_slides(renderer):
    sun = {"type": "directional", "direction": [1, -1, 0.37], "shadow_resolution": 256}
    scene = build(objects=[floor(scale=300), {**ROOF, "rotation": [0, 20, 0]}], lights=[sun])
    first = renderer.render(scene).hdr
    scene.cameras[0].position = 1.3, 10, 0
    scene.cameras[0].target = 1.3, 0, 0
    assert first[40:60, 40:60].std() > 0.05
    assert_close(renderer.render(scene).hdr[:, :-13], first[:, 13:], 0.005)


def test_a_full_atlas_says_so(draw, caplog):
    lights = [{**LIGHTS["point"], "shadows": True, "name": f"lamp {n}"} for n in range(4)]
    image = draw(objects=[floor(), ROOF], lights=lights, settings={"shadow_atlas_size": 512}).hdr
    assert "shadow atlas is full" in caplog.text
    assert "2 lights from 'lamp 2'" in caplog.text
    unshadowed = at(draw(objects=[floor()], lights=lights).hdr, 0, 0)[0]
    assert at(image, 0, 0)[0] == pytest.approx(0.5 * unshadowed, rel=0.02)


@pytest.mark.parametrize("distance, lit", [(None, 0), (1.0, 1)])
def test_a_sun_s_shadows_end_at_the_shadow_distance(draw, distance, lit):
    camera = {"position": [0, 1, 8], "target": [0, 0, 0], "fov": 2}
    settings = {"shadow_distance": distance} if distance else {}
    tables = {"objects": [floor(scale=40), ROOF], "cameras": [camera], "settings": settings}
    seen, _ = visibility(draw, LIGHTS["sun"], **tables)
    assert_close(seen[50, 50], lit)


def test_a_long_lens_shows_no_gap_between_cascades(draw):
    camera = {"position": [0, 0.5, 0], "target": [0, 0, -33], "fov": 0.5}
    objects = [floor(scale=300), slab([-150, 3, -150], [150, 3.1, 150])]
    assert draw(cameras=[camera], objects=objects, lights=[SUN_OVERHEAD]).hdr.max() < 0.01


def test_the_ground_shadow_follows_the_setting_for_blended_shadows(renderer):
    scene = build(
        settings={"blended_shadows": False},
        environment={"color": RED, "ground_shadow": 1},
        materials={"blended": matte(alpha_mode="blend")},
        objects=[slab([-2, 0, -2], [2, 4, 2], "blended")],
    )
    assert_close(at(renderer.render(scene).hdr, 2.5, 0), RED)
    scene.settings.blended_shadows = True
    assert at(renderer.render(scene).hdr, 2.5, 0)[0] < 0.9


@pytest.mark.parametrize("length", [200, 2000])
def test_with_a_shadow_distance_of_scene_a_long_hall_is_dark_to_its_end(draw, length):
    camera = {"position": [0, 2, 0], "target": [0, 3, -100], "fov": 30, "far": 500}
    frame = draw(
        settings={"shadow_distance": "scene"},
        objects=room([-20, 0, -length], [20, 15, 2], wall=1),
        lights=[{"type": "directional", "direction": [0.5, -1, -0.4]}],
        cameras=[camera],
    )
    assert frame.depth.max() > 199
    assert frame.hdr.max() < 0.01
