"""Scenarios, the keyframes of what is not an entry, and the keys that switch and tint a light."""

import re
import tomllib

import numpy as np
import pytest
from helpers import BLUE, RED, WHITE, assert_close, build, encoded, floor, matte

from renderer import InputError, Light, load_scene
from renderer.api.scene import unwrap

TEXT = """\
[environment]
color = [1, 1, 1]
fog = { density = 0.1 }

[materials.floor]
base_color = [1, 0, 0]

[[objects]]
name = "floor"
mesh = "plane"
material = "floor"

[[lights]]
name = "sun"
type = "directional"
intensity = 4

[scenarios.day]

[scenarios.night]   # keep this comment
"lights.sun.intensity" = 0
environment.fog.density = 0.5
"materials.floor.base_color" = "#0000ff"
"objects.floor.cast_shadows" = false
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "scene.toml").write_text(TEXT)
    return tmp_path / "scene.toml"


def values(scene, time=0):
    now = unwrap(scene).snapshot(time)
    drawable, sun = now.drawable(0), now.lights.rows["color"][0, 0]
    return [
        sun,
        now.environment.fog.density,
        drawable.material.base_color[2],
        drawable.cast_shadows,
    ]


@pytest.mark.parametrize(
    "scenario, night",
    [(None, 0), ("day", 0), ("night", 1), ({"night": 0.25}, 0.25), ({"day": 1, "night": 3}, 0.75)],
)
def test_numbers_and_colours_blend_and_the_rest_is_the_heaviest_s(path, scenario, night):
    scene = load_scene(path, {"settings.scenario": "night"})
    assert_close(values(scene), [0, 0.5, 1, False])
    scene.settings.scenario = scenario
    assert_close(values(scene), [4 - 4 * night, 0.1 + 0.4 * night, night, night < 0.5])
    assert scene.lights["sun"].intensity == 4


def test_a_blend_follows_edits_of_the_scene_of_its_weights_and_of_the_scenarios(path):
    scene = load_scene(path, {"settings.scenario": "day", "settings.scenario.night": 0.5})
    scene.lights["sun"].intensity = 8
    assert values(scene)[0] == 4
    scene.settings.scenario["night"] = 0.25
    assert values(scene)[0] == 6
    scene.scenarios["night"]["lights.sun.intensity"] = 4
    assert values(scene)[0] == 7
    scene.scenarios["night"] = {"lights.*.color": BLUE}
    scene.add(Light())
    assert_close(unwrap(scene).snapshot(0).lights.rows["color"][:, 0], [6, 0.75])
    scene.scenarios["night"] = {}
    assert_close(unwrap(scene).snapshot(0).lights.rows["color"][:, 0], [8, 1])


def test_a_blend_can_be_keyframed(path):
    keyframes = [{"time": 0, "scenario": "day"}, {"time": 4, "scenario": "night", "exposure": 2}]
    scene = load_scene(path, {"settings.keyframes": keyframes})
    assert [values(scene, time)[0] for time in (1, 0, 3)] == [3, 4, 1]
    assert unwrap(scene).snapshot(3).rest.lights.rows["color"][0, 0] == 1


def test_an_emission_in_any_scenario_is_planned_for(path):
    scene = load_scene(path, {'scenarios.night."materials.floor.emission"': RED})
    assert unwrap(scene).snapshot(0).drawable(0).material.may_glow


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("lights.sun.i", "lights.son.i", "21: .*no entry 'son'; did you mean 'sun'"),
        ('intensity" = 0', 'intensity" = -1', "20: scenarios.night: .*intensity"),
        ("sun.intensity", "sun.intensty", "20: .*did you mean 'intensity'"),
        ("sun.intensity", "sun.name", "cannot change lights.*name"),
        ("lights.sun.intensity", "lights.sun", "name one key"),
        ("lights.sun.intensity", "light.sun.intensity", "did you mean 'lights'"),
        ('"lights.sun.intensity" = 0', '"environment.hdri" = "no.hdr"', "no such file"),
        ("[environment]", '[settings]\nscenario = "nite"\n[environment]', "2: .*mean 'night'"),
        ("intensity = 4", "keyframes = [{ time = 0, intensity = 1 }]", "keyframes give"),
    ],
)
def test_a_faulty_scenario_is_refused_even_if_it_is_not_shown(path, old, new, message):
    path.write_text(TEXT.replace(old, new))
    with pytest.raises(InputError) as refused:
        load_scene(path)
    assert re.search(message, str(refused.value))


def test_scenarios_are_saved_with_their_comments_and_paths(path, tmp_path):
    (tmp_path / "sky.png").write_bytes(encoded(np.zeros((2, 4, 3))))
    (tmp_path / "copy").mkdir()
    files = "environment.hdri", "materials.floor.textures.mine"
    scene = load_scene(path, {"settings.scenario": "night"})
    scene.save()
    assert path.read_text() == TEXT
    scene.scenarios["night"]["lights.sun.intensity"] = 1
    scene.scenarios["dusk"], scene.scenarios["noon"] = dict.fromkeys(files, "sky.png"), {}
    del scene.scenarios["day"]
    scene.save()
    assert "# keep this comment" in path.read_text()
    assert load_scene(path).scenarios == scene.scenarios
    scene.save(tmp_path / "copy" / "scene.toml")
    saved = tomllib.loads((tmp_path / "copy" / "scene.toml").read_text())
    assert saved["scenarios"]["dusk"] == dict.fromkeys(files, "../sky.png")


def test_the_environment_materials_and_exposure_have_keyframes(draw):
    def ramp(key, first, last):
        return {"keyframes": [{"time": 0, key: first}, {"time": 2, key: last}], "loop": False}

    tables = {
        "environment": {"color": WHITE, **ramp("intensity", 0.4, 0)},
        "materials": {"floor": matte(**ramp("base_color", RED, BLUE))},
        "objects": [floor()],
    }
    assert_close(draw(**tables).hdr, [0.4, 0, 0])
    assert_close(draw(time=1, **tables).hdr, [0.1, 0, 0.1])
    ramped, fixed = (
        draw(time=1, settings=each, **tables) for each in (ramp("exposure", 0, 2), {"exposure": 1})
    )
    assert np.array_equal(ramped.color, fixed.color)


def test_a_spline_that_overshoots_stays_within_a_key_s_limits():
    keyframes = [{"time": t, "intensity": i} for t, i in enumerate([9, 0, 0, 9])]
    scene = build(environment={"keyframes": keyframes, "interpolation": "smooth"})
    assert unwrap(scene).snapshot(1.5).environment.intensity == 0


def test_a_light_is_off_if_it_is_not_enabled_or_a_parent_is_hidden():
    objects = [{"name": "a", "visible": False}, {"name": "b", "parent": "a"}]
    scene = build(objects=objects, lights=[{"enabled": False}, {"parent": "b"}, {}])
    assert unwrap(scene).snapshot(0).lights.rows["color"][:, 0].tolist() == [0, 0, 1]
    scene.objects["a"].visible = scene.lights[0].enabled = True
    assert unwrap(scene).snapshot(0).lights.rows["color"].all()


def test_a_temperature_tints_a_light_as_a_black_body():
    scene = build(lights=[{"temperature": 2700}, {"temperature": 6500, "color": [1, 0.5, 1]}])
    colors = unwrap(scene).snapshot(0).lights.rows["color"]
    assert_close(colors, [[1, 0.415, 0.1], [1, 0.47, 0.99]], 0.015)


def test_a_sun_reddens_and_goes_out_as_its_sky_turns_to_night():
    def at_height(y, **settings):
        sun = {"type": "directional", "direction": [(1 - y * y) ** 0.5, -y, 0]}
        now = unwrap(build(settings=settings, environment={"sky": True}, lights=[sun])).snapshot(0)
        return now.lights.rows["color"][0], now.skies.background

    noon, low, dusk, night = (at_height(y, sunsets=True) for y in (0.9, 0.05, -0.05, -0.4))
    assert_close(noon[0], 1, 0)
    assert low[0][0] > 2 * low[0][1] > 4 * low[0][2] > 0
    assert not dusk[0].any()
    assert not dusk[1].sun_disc[1].any()
    assert np.all(np.diff([each[1].pixels.mean() for each in (night, dusk, low)]) > 0)
    assert night[1].pixels.mean() < 0.02 * noon[1].pixels.mean()
    assert_close(at_height(-0.4)[0], 1, 0)


def test_what_a_hidden_scenario_names_cannot_be_taken_away():
    night = {"objects.floor.material": "dark"}
    scene = build(materials={"dark": {}}, objects=[floor()], scenarios={"night": night})
    scene.materials["dark"].name = "black"
    with pytest.raises(InputError, match=r"scenarios\.night.*no material 'dark'"):
        unwrap(scene).snapshot(0)


def test_a_colour_that_is_inherited_is_not_blended_from_the_default():
    night = {"objects.floor.materials.default.base_color": BLUE}
    tables = {"materials": {"floor": matte(RED)}, "scenarios": {"night": night}}
    scene = build(settings={"scenario": {"night": 0.1}}, objects=[floor()], **tables)
    assert_close(unwrap(scene).snapshot(0).drawable(0).material.base_color, RED)


def test_a_scenario_reaches_names_with_dots_and_materials_with_arrays():
    night = {"lights": {"Light.001": {"intensity": 3}}, "materials.floor.emission": RED}
    scene = build(objects=[floor()], lights=[{"name": "Light.001"}])
    assert not unwrap(scene).snapshot(0).light_varies
    scene.scenarios["day"] = {}
    assert unwrap(scene).snapshot(0).light_varies
    scene.materials["floor"].base_color_texture = np.ones((2, 2, 3), np.uint8)
    scene.scenarios["night"], scene.settings.scenario = night, "night"
    assert unwrap(scene).snapshot(0).lights.rows["color"][0, 0] == 3
