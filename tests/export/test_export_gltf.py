"""An exported model is read again, and must look as its scene does."""

import json
import struct
import sys

import numpy as np
import pytest
import trimesh
from helpers import (
    SUN_OVERHEAD,
    assert_close,
    at,
    build,
    encoded,
    floor,
    matte,
    room,
    slab,
    write_scene,
)
from scipy.ndimage import maximum_filter, minimum_filter

from renderer import InputError, RendererError, load_scene

NAME = 'a "b": \\ </script>\né😀'
EYE = {"position": [0, 1.5, 1.8], "target": [0, 1, -2], "fov": 80}
SUN = {"type": "directional", "direction": [0.5, -1, 0], "intensity": 0.8, "shadows": True}
FINE = {"preset": "realistic", "bake_quality": 0.1}


def json_of(path):
    data = path.read_bytes()
    return json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]])


def checks(folder, alpha=255):
    pixels = np.kron(
        [[[250, 60, 60], [60, 250, 60]], [[60, 60, 250], [200] * 3]], np.ones((32, 32, 1))
    )
    alphas = np.full((64, 64), 255)
    alphas[:32, :32] = alpha
    (folder / "checks.png").write_bytes(encoded(np.dstack([pixels, alphas])))
    return "checks.png"


@pytest.fixture
def again(draw, tmp_path):
    """Export a scene, and draw that file with no light but its own."""

    def again(scene, light="live", **tables):
        scene.export(path := tmp_path / f"{light}.glb", light, atlas_size=256, force=True)
        return draw(objects=[{"mesh": str(path)}], **tables).hdr

    return again


def test_hierarchy_materials_and_lights_come_back(renderer, again, tmp_path):
    materials = {
        "floor": matte(base_color_texture=checks(tmp_path), tiling=[2, 3]),
        NAME: {
            "base_color": [1, 0.6, 0.2],
            "metallic": 0.5,
            "smoothness": 0.6,
            "emission": [0, 0, 2],
        },
    }
    arm = {"name": NAME, "position": [1, 1, 0], "rotation": [0, 30, 0], "scale": [2, 1, -1]}
    hand = {
        "name": "hand",
        "mesh": "cube",
        "material": NAME,
        "parent": NAME,
        "rotation": [0, 40, 0],
    }
    spot = {"type": "spot", "position": [-2, 4, 1], "direction": [0, -1, 0.2], "intensity": 9}
    lights = [
        {**SUN_OVERHEAD, "intensity": 0.3},
        {**spot, "color": [1, 0.5, 0.2], "outer_angle": 60},
    ]
    scene = build(tmp_path, objects=[floor(), arm, hand], materials=materials, lights=lights)
    image = again(scene)
    assert abs(image - renderer.render(scene).hdr).mean() < 1e-3 < image.std()
    file = json_of(tmp_path / "live.glb")
    (child,) = next(each for each in file["nodes"] if each["name"] == NAME)["children"]
    assert file["nodes"][child]["name"] == "hand"
    assert NAME in [each["name"] for each in file["materials"]]


def test_an_object_at_the_origin_and_a_camera_keep_their_places(renderer, tmp_path):
    scene = build(objects=[{"mesh": "cube"}], cameras=[{**EYE, "name": "eye"}])
    scene.export(path := tmp_path / "cube.glb")
    assert_close(trimesh.load(path).bounds, [[-0.5] * 3, [0.5] * 3])
    depths = (renderer.render(each, "eye").depth for each in (scene, load_scene(path)))
    assert_close(*(np.minimum(each, 9) for each in depths))


@pytest.mark.parametrize("light", ["lightmap", "unlit"])
def test_a_baked_room_needs_no_lights(renderer, again, light, tmp_path):
    materials = {"floor": matte([0.7] * 3), "red": matte([0.7, 0.1, 0.1])}
    objects = room([-2, 0, -2], [2, 3, 2], ["red", *["floor"] * 5])
    objects.append({**slab([0, 0, -1.5], [1, 1, -0.5]), "scale": [-1, 1, 1]})
    lamp = {"position": [-0.5, 1.8, 0], "intensity": 0.5, "range": 100, "shadows": True}
    scene = build(settings=FINE, cameras=[EYE], materials=materials, objects=objects, lights=[lamp])
    lit, baked = renderer.render(scene).hdr, again(scene, light, cameras=[EYE])
    assert abs(baked - lit).mean() < 0.04 * lit.mean()
    # A seam would be darker or brighter than all that is around it in the picture.
    assert (baked > 0.75 * minimum_filter(lit, (5, 5, 1))).all()
    assert (baked < 1.25 * maximum_filter(lit, (5, 5, 1))).all()
    file = json_of(tmp_path / f"{light}.glb")
    extension = {"lightmap": "MOZ_lightmap", "unlit": "KHR_materials_unlit"}[light]
    assert extension in file["extensionsUsed"]
    assert "KHR_lights_punctual" not in file["extensionsUsed"]
    assert [each["minFilter"] for each in file["samplers"]] == [9729]  # no mip level to bleed


@pytest.mark.parametrize("mode", ["realtime", "mixed", "baked"])
def test_sunlight_shadow_and_texture_are_baked_together(again, mode, tmp_path):
    materials = {"floor": matte(base_color_texture=checks(tmp_path)), "black": matte([0, 0, 0])}
    objects = [floor(), slab([-1, 3.9, 1], [1, 4, 3], "black", static=False)]
    scene = build(tmp_path, objects=objects, materials=materials, lights=[{**SUN, "mode": mode}])
    image = again(scene, "unlit")
    assert_close(at(image, -3, -3), np.array([0.956, 0.045, 0.045]) * 0.8 / 1.25**0.5, 0.02)
    assert_close(at(image, 2, 2), 0)
    assert_close(at(image, 4, 2), 0.578 * 0.8 / 1.25**0.5, 0.02)


@pytest.mark.parametrize("alpha_mode", ["opaque", "mask"])
def test_each_side_of_a_sheet_has_its_own_light(again, alpha_mode, tmp_path):
    leaf = matte(base_color_texture=checks(tmp_path, 0), double_sided=True, alpha_mode=alpha_mode)
    lights = [
        {**SUN_OVERHEAD, "intensity": 0.9},
        {**SUN_OVERHEAD, "direction": [0, 1, 0], "intensity": 0.5},
    ]
    scene = build(tmp_path, objects=[floor()], materials={"floor": leaf}, lights=lights)
    below = {"position": [0, -10, 0], "target": [0, 0, 0], "up": [0, 0, -1], "ortho_height": 10}
    top = again(scene, "unlit")
    assert_close(at(top, 3, 3), 0.578 * 0.9, 0.02)
    assert at(top, -3, -3).any() == (alpha_mode == "opaque")
    assert_close(at(again(scene, "unlit", cameras=[below]), -3, 3), 0.578 * 0.5, 0.02)


def test_a_sliver_shows_no_other_charts_colour(again):
    materials = {"floor": matte([0, 1, 0]), "red": matte([1, 0, 0])}
    objects = [floor(), *(slab([-4, 1, z], [4, 1.001, z + 0.004], "red") for z in range(-3, 4))]
    close = {
        "position": [0, 9, 0.002],
        "target": [0, 0, 0.002],
        "up": [0, 0, -1],
        "ortho_height": 0.003,
    }
    scene = build(objects=objects, materials=materials, lights=[SUN_OVERHEAD])
    for x in (-3.3, 0.7, 2.1):
        camera = {**close, "position": [x, 9, 0.002], "target": [x, 0, 0.002]}
        assert_close(again(scene, "unlit", cameras=[camera]), [1, 0, 0], 0.02)


def test_the_command_says_what_it_left_out_and_replaces_nothing_unasked(cli, tmp_path):
    lamp = {"name": "panel", "type": "rectangle", "position": [0, 2, 0]}
    scene = write_scene(tmp_path, objects=[floor()], lights=[lamp], environment={"fog": {}})
    assert "leave it out" in cli("export", scene, "-o", "a.glb", "--camera", "insde").err
    done = cli("export", scene, "-o", "a.glb", "--camera", "inside")
    assert done.code == 0
    assert "fog" in done.err
    assert "the sky" in done.err
    assert "not a bare room" in done.err
    assert "panel" in done.err
    (tmp_path / "a.glb").write_text("mine")
    assert "--force" in cli("export", scene, "-o", "a.glb").err
    assert (tmp_path / "a.glb").read_text() == "mine"
    assert cli("export", scene, "-o", "a.glb", "--force").code == 0
    assert json_of(tmp_path / "a.glb")["meshes"]


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [
        ("a.fbx", {}, "change the extension"),
        ("a.glb", {"light": "dim"}, "live, lightmap, unlit"),
        ("a.prefab", {"light": "unlit"}, "only a .glb"),
        ("a.glb", {"atlas_size": 3}, "64 to 8192"),
        ("a.glb", {"light": "unlit"}, "no opaque"),
        ("a.prefab", {}, "no lights or probes"),
        ("a.json", {}, "no reflection probes"),
        ("a.unity", {}, "export a .prefab"),
    ],
)
def test_a_refused_export_writes_nothing(name, keys, words, tmp_path):
    with pytest.raises(InputError, match=words):
        build().export(tmp_path / name, **keys)
    assert not list(tmp_path.iterdir())


def test_without_xatlas_the_message_names_it(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "xatlas", None)
    with pytest.raises(RendererError, match="pip install xatlas"):
        build(objects=[floor()], lights=[SUN_OVERHEAD]).export(tmp_path / "a.glb", "unlit")
    assert not list(tmp_path.iterdir())
