"""The commands, as a user meets them."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import trimesh
from helpers import (
    BLACK,
    GREEN,
    RED,
    TOP_DOWN,
    WHITE,
    assert_close,
    floor,
    probe,
    slab,
    write_scene,
)
from PIL import Image

from renderer import load_scene
from renderer.passes.view_modes import VIEWS
from renderer.scene_files.loading import bundled_scenes


def test_shot_takes_its_options(cli, tmp_path):
    lift = {"keyframes": [{"time": 0, "position": BLACK}, {"time": 4, "position": [0, 4, 0]}]}
    path = write_scene(tmp_path, objects=[floor(**lift)], cameras=[{}, {**TOP_DOWN, "name": "top"}])
    options = (
        "--size",
        "30x20",
        "--camera",
        "top",
        "--time",
        1.5,
        "--view",
        "depth",
        "--set",
        "objects.floor.scale=99",
    )
    assert cli("shot", path, "-o", "a.npy", *options).code == 0
    depth = np.load(tmp_path / "a.npy")
    assert depth.shape == (20, 30)
    assert depth.dtype == np.float32
    assert_close(depth, 8.5)


def test_every_view_is_a_different_picture(draw):
    tables = {
        "environment": {"color": [0.3] * 3},
        "materials": {"floor": {"base_color": [0.5, 0.4, 0.3], "emission": [0, 0, 0.1]}},
        "objects": [floor()],
        "settings": {"lightmaps": True, "lightmap_texels": 1000},
        "lights": [{"position": [0, 1, 0]}],
        "light_probe_groups": [{"positions": [[0, 1, 0]], "colors": [GREEN]}],
    }
    pictures = [draw(**tables, view=name).color for name in VIEWS if name != "depth"]
    assert len({picture.tobytes() for picture in pictures if picture.any()}) == len(VIEWS) - 1


@pytest.mark.parametrize(
    "words, message",
    [
        (["shot", "galery", "-o", "a.png"], "did you mean 'gallery'?"),
        (["shot", "gone.toml", "-o", "a.png"], "gone.toml: no such file"),
        (["shot", "importance", "-o", "a.bmp"], "cannot write that kind"),
        (["shot", "importance", "-o", "a.png", "--size", "big"], "such as 1280x720"),
        (["shot", "importance", "-o", "a.png", "--size", "99999x9"], "over the limit"),
        (["shot", "importance", "-o", "a.png", "--view", "normals"], "did you mean 'normal'?"),
        (["shot", "importance", "-o", "a.png", "--camera", "x"], "no camera 'x'"),
        (["shot", "importance", "-o", "a.png", "--time", "nan"], "finite number"),
        (["shot", "importance", "-o", "a.png", "--glsl", "."], "not a copy of the GLSL"),
        (["check", "importance", "--set", "msaa"], "expected KEY=VALUE"),
        (["explain", "importance", "--pixel", "5000,1"], "outside the picture"),
        (["init", "gone.glb"], "no such file"),
    ],
)
def test_bad_input_gets_a_message_and_status_2(cli, tmp_path, words, message):
    done = cli(*words)
    assert done.code == 2
    assert message in done.err
    assert not list(tmp_path.iterdir())


def test_a_folder_is_refused_with_the_scenes_in_it(cli, tmp_path):
    for name in ("Game/Assets/Room.unity", "Game/Assets/Chair.fbx", "Game/Library/Old.unity"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    assert cli("check", "Game").err.endswith('such as "Game/Assets/Room.unity"\n')


def test_a_shader_that_does_not_compile_is_bad_input(cli, tmp_path):
    (tmp_path / "mine.glsl").write_text("vec4 Shade(Surface s) {\n  return nope;\n}")
    done = cli(
        "shot",
        write_scene(tmp_path, objects=[floor()], materials={"floor": {"shader": "mine.glsl"}}),
        "-o",
        "a.png",
    )
    assert done.code == 2
    assert "mine.glsl:2: " in done.err


@pytest.mark.parametrize("name", bundled_scenes())
def test_the_bundled_scenes_have_no_warnings(cli, name):
    assert " 0 warnings\n" in cli("check", name).out


def test_check_counts_the_warnings_of_loading_too(cli, tmp_path):
    (tmp_path / "empty.toml").touch()
    done = cli("check", "empty.toml")
    assert done.err.count("warning: ") == 1
    assert done.out.endswith(" 1 warning\n")


def test_without_opengl_the_message_names_what_to_install_and_check_still_works():
    environment = {**os.environ, "GLCONTEXT_LINUX_LIBEGL": "libMissing.so", "DISPLAY": ""}
    doctor, check = (
        subprocess.run(
            [sys.executable, "-m", "renderer", *words],
            env=environment,
            capture_output=True,
            text=True,
        )
        for words in (["doctor"], ["check", "importance"])
    )
    assert doctor.returncode == 1
    assert "apt install libegl1" in doctor.stderr
    assert "Traceback" not in doctor.stderr
    assert check.returncode == 0


def test_doctor_reports_the_driver(cli):
    done = cli("doctor")
    assert done.code == 0
    assert "OpenGL" in done.out
    assert "device 0" in done.out


def test_with_no_display_view_points_to_shot_and_demo_writes_a_picture(cli, tmp_path, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    done = cli("view", "importance")
    assert done.code == 1
    assert "renderer shot" in done.err
    monkeypatch.setenv("WAYLAND_DISPLAY", "no-such-socket")
    assert "XWayland" in cli("view", "importance").err
    done = cli("demo", "importance", "--size", "64x36")
    assert done.code == 0
    assert "demo.png" in done.out
    assert Image.open(tmp_path / "demo.png").size == (64, 36)


@pytest.mark.parametrize("is_room", [False, True])
def test_init_writes_a_scene_that_looks_right_at_once(cli, tmp_path, renderer, is_room):
    model = trimesh.creation.box((9, 3, 5)) if is_room else trimesh.creation.icosphere(radius=0.02)
    if is_room:
        model.invert()
    model.export(tmp_path / 'my "model".stl')
    assert cli("init", 'my "model".stl', "-o", "sub/scene.toml").code == 0
    assert cli("check", "sub/scene.toml").out.endswith(" 0 warnings\n")
    first_line = (tmp_path / "sub/scene.toml").read_text().splitlines()[0]
    assert first_line == "#:schema ./scene.schema.json"
    assert "properties" in json.loads((tmp_path / "sub/scene.schema.json").read_text())
    quick = {
        "settings.bake_quality": 0.05,
        "probe_volumes.0.max_probes": 3000,
        "settings.lightmap_texels": 5000,
        "settings.auto_reflection_probes": False,
    }
    frame = renderer.render(load_scene(tmp_path / "sub/scene.toml", quick))
    shown = frame.object_id == 1
    assert shown.all() if is_room else 0.05 < shown.mean() < 0.6
    assert 60 < frame.color[shown].mean() < 220
    assert cli("init", 'my "model".stl', "-o", "sub/scene.toml").code == 2


EXPLAINED = {
    "settings": {"msaa": 4, "ssao": True},
    "environment": {"color": [0.1, 0.2, 0.3], "fog": {"density": 0.01}},
    "materials": {
        "floor": {"smoothness": 0.6, "emission": [0.1, 0, 0], "clear_coat": 0.5},
        "glass": {"alpha": 0.3},
    },
    "objects": [floor(), slab([-3, 2, -1], [-1, 2.1, 1]), slab([3, 1, 3], [5, 1.1, 5], "glass")],
    "lights": [
        {"name": "sun", "type": "directional", "direction": [1, -1, 0]},
        {"name": "lamp", "position": [1, 1, 0]},
        {"name": "far", "position": [40, 1, 0]},
    ],
    "reflection_probes": [
        probe(RED, BLACK, 9, 9, 3, name="a"),
        probe(GREEN, BLACK, 9, 18, 2, name="b"),
        probe(WHITE, BLACK, 9, name="c"),
    ],
    "light_probe_groups": [{"positions": [[0, 1, 0]], "colors": [[0.2, 0.1, 0]]}],
}


@pytest.mark.parametrize("x, y", [(50, 50), (90, 90), (20, 45)])
def test_an_explanations_parts_add_up_to_the_rendered_pixel(cli, tmp_path, draw, x, y):
    file = write_scene(tmp_path, **EXPLAINED)
    done = cli("explain", file, "--size", "100x100", "--pixel", f"{x},{y}", "--json")
    report = json.loads(done.out)
    terms = {"direct", "indirect_diffuse", "indirect_specular", "emission", "other"}
    assert set(report["parts"]) == terms
    assert all(max(part) > 0.002 for part in report["parts"].values())
    assert_close(np.sum(list(report["parts"].values()), axis=0), draw(**EXPLAINED).hdr[y, x], 0.003)


def test_an_explanation_names_each_cause(cli, tmp_path):
    words = "explain", write_scene(tmp_path, **EXPLAINED), "--size", "100x100", "--pixel", "50,50"
    report = json.loads(cli(*words, "--json").out)
    assert report["object"] == "floor"
    assert report["material"] == "floor"
    assert report["diffuse_source"]["kind"] == "blend_probes"
    assert_close(
        [*(each["weight"] for each in report["reflection_probes"]), report["environment_weight"]],
        [0.494, 0.247, 0, 0.258],
    )
    assert {each["name"]: each["visibility"] for each in report["lights"]} == {"sun": 0, "lamp": 1}
    assert "importance 1 is below two others" in cli(*words).out


def test_a_name_that_the_locale_cannot_spell_gets_a_message(tmp_path):
    script = 'scene = "importance"\nshots = [{ name = "été", size = [8, 8] }]'
    (tmp_path / "shots.toml").write_text(script, "utf-8")
    ascii_only = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "renderer", "capture", tmp_path / "shots.toml"]
    done = subprocess.run(command, env=ascii_only, capture_output=True, text=True)
    assert "set PYTHONUTF8=1" in done.stderr
    assert "Traceback" not in done.stderr


def test_habits_from_other_programs_get_advice(cli, tmp_path):
    write_scene(tmp_path, objects=[floor()], materials={"floor": {"base_color": [255, 128, 0]}})
    assert "more light than reaches it" in cli("check", "scene.json").err
    wrong = cli("check", "scene.json", "--set", "materials.floor.roughness=0.3")
    assert "smoothness, which is 1 - roughness" in wrong.err
    assert "this is a scene" in cli("capture", "scene.json").err
    assert cli("--version").out[0].isdigit()


def test_explain_gives_what_comes_through_glass_and_what_each_feature_adds(cli, tmp_path):
    pane = {"base_color": [1, 0.5, 0], "transmission": 1, "smoothness": 0.8, "specular": 0.5}
    materials = {
        "floor": {"base_color": [0, 0, 0], "emission": [1, 1, 1], "specular": 0},
        "pane": pane,
    }
    objects = [floor(), floor("pane", name="pane", position=[0, 1, 0])]
    file = write_scene(tmp_path, materials=materials, objects=objects)
    words = "explain", file, "--size", "100x100", "--pixel", "50,50"
    report = json.loads(cli(*words, "--json").out)
    assert_close(report["parts"]["transmitted"], [0.98, 0.49, 0], 0.003)
    assert_close(np.sum(list(report["parts"].values()), axis=0), report["color"], 1e-3)
    assert list(report["features"]) == ["specular", "transmission"]
    assert_close(report["features"]["specular"], [0.02, 0.01, 0], 0.002)
    assert "through glass" in cli(*words).out
