"""KHR_node_visibility and KHR_animation_pointer."""

import numpy as np
from helpers import BLUE, RED, assert_close, build, encoded, square_glb

from renderer.api.scene import unwrap
from tools.glb import Glb

VISIBILITY, LIGHTS = "KHR_node_visibility", "/extensions/KHR_lights_punctual/lights"


def lamp_and_square(is_visible):
    """Both are under node 2, which has the extension."""
    glb = square_glb()
    glb.add("nodes", translation=[0, 1, 0], extensions=glb.light(type="point", intensity=np.pi))
    glb.add("nodes", children=[0, 1], extensions={VISIBILITY: {"visible": is_visible}})
    glb.root["extensionsRequired"] = [VISIBILITY]
    glb.root.pop("scenes", None)
    return glb


def opened(glb, folder, *more):
    path = glb.save(folder / "model.glb")
    return build(objects=[{"mesh": path, **each} for each in more or [{}]])


def test_a_hidden_node_hides_the_meshes_and_lights_below_it(tmp_path, caplog):
    snapshot = unwrap(opened(lamp_and_square(False), tmp_path)).snapshot(0)
    assert (len(snapshot.instances), len(snapshot.lights.rows), caplog.text) == (0, 0, "")


def test_a_clip_shows_and_hides_them(renderer, tmp_path):
    glb = lamp_and_square(False)
    pointer = f"/nodes/2/extensions/{VISIBILITY}/visible"
    glb.clip("blink", [0, 1, 2, 3], {pointer: [0.0, 1, 0, 0]}, "STEP")
    scene = opened(glb, tmp_path)
    for time, is_shown in ((0, False), (1.5, True), (2.5, False)):
        assert renderer.render(scene, time=time).depth.any() == is_shown
        assert unwrap(scene).snapshot(time).lights.rows["color"].any() == is_shown


def test_pointers_move_nodes_and_change_lights_and_cameras(tmp_path, caplog):
    glb = lamp_and_square(True)
    lens = glb.add("cameras", type="perspective", perspective={"yfov": 1, "znear": 0.1})
    glb.add("nodes", name="eye", camera=lens)
    tracks = {
        "/nodes/1/translation": [[0, 1, 0], [0, 3, 0]],
        f"{LIGHTS}/0/color": [RED, BLUE],
        f"{LIGHTS}/0/intensity": [0, 8 * np.pi],
        "/cameras/0/perspective/yfov": [np.pi / 4, 3 * np.pi / 4],
        "/materials/0/extras/mood": [0.0, 1],
    }
    glb.clip("all", [0, 2], {key: np.array(each, float) for key, each in tracks.items()})
    scene = unwrap(opened(glb, tmp_path))
    assert "left out: /materials/0/extras/mood" in caplog.text
    (lamp,) = (now := scene.snapshot(1)).lights.rows
    assert_close([lamp["position"], lamp["color"]], [[0, 2, 0], [2, 0, 2]])
    assert_close(scene.view("eye", (9, 9), now).window, [-1, 1, -1, 1])


def test_pointers_change_the_material_of_each_object_at_its_own_speed(renderer, tmp_path):
    glb = Glb()
    use = glb.texture(encoded([[[255] * 3] * 2]))
    square_glb(glb, material=glb.material("paint", pbr={"baseColorTexture": use}))
    pbr = "/materials/0/pbrMetallicRoughness"
    tracks = {
        f"{pbr}/baseColorFactor": [[*RED, 1], [*BLUE, 1]],
        f"{pbr}/roughnessFactor": [0, 1],
        f"{pbr}/baseColorTexture/extensions/KHR_texture_transform/offset": [[0, 0], [4, 8]],
        "/materials/0/emissiveFactor": [RED, RED],
        "/materials/0/extensions/KHR_materials_emissive_strength/emissiveStrength": [0, 8],
    }
    glb.clip("all", [0, 4], {key: np.array(each, float) for key, each in tracks.items()})
    scene = opened(glb, tmp_path, {}, {"clip_speed": 2, "position": [0, -1, 0]})
    first, second = (unwrap(scene).snapshot(1).drawable(row).material for row in range(2))
    assert (first.smoothness, second.smoothness, first.emission) == (0.75, 0.5, (2, 0, 0))
    assert first.textures["base_color"].transform[2::3] == (1, 2)
    assert_close(renderer.render(scene, time=1, view="albedo").hdr[50, 50], [0.75, 0, 0.25])
