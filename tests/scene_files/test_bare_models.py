"""A model with no scene file: its framing, its studio, and the view from inside a room."""

import numpy as np
import pytest
import trimesh
from helpers import assert_close

from renderer import InputError, load_scene
from renderer.api.scene import unwrap
from renderer.assets.library import AssetLibrary
from renderer.bake.analysis.tracer import Tracer
from renderer.bake.scene.static import BakeScene
from renderer.capture.plan import plan_script
from renderer.scene_files.loading import open_scene
from tools.glb import Glb
from tools.make_assets import building

CUBE = trimesh.creation.box()


def camera_of(path, name=None, **overrides):
    scene = unwrap(load_scene(path, overrides))
    return scene.view(name, (160, 90), scene.snapshot(0.0))


def box(low, high):
    return trimesh.creation.box(bounds=[low, high])


def saved(path, *meshes):
    trimesh.util.concatenate(meshes).export(path)
    return path


@pytest.mark.parametrize(
    "extra",
    [
        "v 90 0 0\nv 90.1 0 0\nv 90 0.1 0\nf -3 -2 -1",
        "v -40 0 0\nv 40 0 0\nl -2 -1",
        "v 0 -70 0\np -1",
    ],
    ids=["triangle", "line", "point"],
)
def test_strays_do_not_decide_the_framing(tmp_path, extra):
    plain = saved(tmp_path / "plain.obj", CUBE)
    (tmp_path / "stray.obj").write_text(f"{plain.read_text()}\n{extra}\n")
    assert_close(camera_of(tmp_path / "stray.obj").position, camera_of(plain).position, 1e-4)
    whole = camera_of(tmp_path / "stray.obj", **{"settings.framing": "everything"})
    assert np.linalg.norm(whole.position) > 30


@pytest.mark.parametrize(
    "other",
    [box([-0.01, 0.5, -0.01], [0.01, 6, 0.01]), box([9, 0, 0], [10, 1, 1])],
    ids=["mast", "twin"],
)
def test_what_is_attached_or_large_stays_in_the_picture(tmp_path, other):
    path = saved(tmp_path / "model.stl", CUBE, other)
    whole = camera_of(path, **{"settings.framing": "everything"})
    assert_close(camera_of(path).position, whole.position, 1e-6)


@pytest.mark.parametrize("size", [0.01, 300])
def test_an_object_of_any_size_has_a_ground_shadow_in_its_colours_alone(renderer, tmp_path, size):
    scene = load_scene(saved(tmp_path / "ball.ply", trimesh.creation.icosphere(2, size)))
    shadowed = renderer.render(scene)
    scene.environment.ground_shadow = 0
    plain = renderer.render(scene)
    assert np.array_equal(shadowed.depth, plain.depth)
    assert np.array_equal(shadowed.object_id, plain.object_id)
    kept = (shadowed.hdr / plain.hdr)[..., 0]
    assert kept[plain.depth == 0].min() < 0.6
    assert_close(kept[:20], 1)


def test_blender_s_default_lamp_is_no_white_blot(renderer, tmp_path):
    glb = Glb()
    grey = glb.material("grey", (0.8, 0.8, 0.8))
    glb.add("nodes", mesh=glb.mesh(CUBE.faces, POSITION=2 * CUBE.vertices, material=grey))
    glb.add(
        "nodes", translation=[4.1, 5.9, -1], extensions=glb.light(type="point", intensity=54351)
    )
    frame = renderer.render(load_scene(glb.save(tmp_path / "cube.glb")))
    darkest, brightest = np.quantile(frame.color[frame.depth > 0], [0.05, 0.95])
    assert 30 < darkest < brightest - 40 < 210
    assert frame.color[0, 0].min() > 30


def lounge(path, ground=False):
    room = trimesh.load(building.lounge().save(path.with_suffix(".glb"))).to_mesh()
    floor = box([-40, -0.1, -40], [40, 0, 40]) if ground else box([-4, -0.1, -2.6], [2, 0, 3.6])
    return saved(path, room, floor, box([-1.5, 0, -1], [-0.5, 0.7, 0]))


@pytest.mark.parametrize("ground", [False, True], ids=["alone", "on wide ground"])
def test_a_room_opens_from_inside_with_the_sun_at_a_window(tmp_path, ground):
    scene = open_scene(lounge(tmp_path / "room.stl", ground), {}, AssetLibrary(), from_inside=True)
    x, y, z = scene.cameras["inside"].position
    assert -4 < x < 2
    assert 1.2 < y < 1.6
    assert -2.6 < z < 3.6
    assert scene.settings.preset == "realistic"
    floor = np.random.default_rng(0).uniform([-4, 0.01, -2.6], [2, 0.01, 3.6], (2000, 3))
    to_sun = np.tile(np.negative(scene.lights["sun"].direction), (len(floor), 1))
    is_shaded = Tracer(BakeScene(scene.snapshot(0.0)).triangles()).occluded(floor, to_sun)
    assert 0.03 < 1 - is_shaded.mean() < 0.5


def test_shot_offers_the_inside_of_a_room_and_of_nothing_else(cli, tmp_path):
    quick = "-o", "a.png", "--size", "16x16"
    assert "--camera inside" in cli("shot", lounge(tmp_path / "room.stl"), *quick).err
    assert cli("shot", saved(tmp_path / "cube.stl", CUBE), *quick).err == ""
    with pytest.raises(InputError, match="no room was found"):
        camera_of(tmp_path / "cube.stl", "inside")


def test_a_shot_that_moves_on_from_inside_keeps_the_room_s_daylight(tmp_path):
    lounge(tmp_path / "room.stl")
    script = tmp_path / "shots.toml"
    shot = 'name = "a"\nscene = "room.stl"\ncamera = "inside"\nturntable = {}\nduration = 0.2'
    script.write_text(f"[[shots]]\n{shot}")
    plan = plan_script(script, None, {})
    assert {plan.scenes.get(job).lights[0].name for job in plan.shots[0].jobs} == {"sun"}
