"""The Python interface."""

import inspect
import io
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import OpenEXR
import pytest
import trimesh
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
    build,
    floor,
    matte,
    rays,
    slab,
    write_scene,
)
from PIL import Image

import renderer as package
from renderer import (
    Camera,
    InputError,
    Light,
    LightArray,
    Material,
    Object,
    Renderer,
    RendererError,
    Scene,
    mesh_from_arrays,
)
from renderer.api.scene import unwrap
from renderer.gpu.geometry.meshes import BufferPage
from renderer.support.geometry import compose, rotation_from_euler


def test_the_public_names():
    """Programs depend on these: the list may grow, and nothing may leave it."""
    public = {
        name: {each for each in dir(getattr(package, name)) if each[0] != "_"}
        for name in ("Renderer", "Frame", "Scene")
    }
    assert public == {
        "Renderer": {"render", "close", "size"},
        "Frame": {
            "color",
            "hdr",
            "alpha",
            "depth",
            "normal",
            "object_id",
            "object_names",
            "camera",
            "save",
        },
        "Scene": {"add", "export", "remove", "save"},
    }
    assert all(inspect.getdoc(getattr(package, name)) for name in package.__all__)
    assert len(package.__all__) == 20
    assert list(inspect.signature(Renderer.render).parameters) == [
        "self",
        "scene",
        "camera",
        "time",
        "view",
    ]


def test_things_come_go_and_change_between_frames(renderer):
    scene = build()
    assert not renderer.render(scene).depth.any()
    scene.add(Material(name="red", **matte(RED)))
    ground = scene.add(Object(**floor("red")))
    sun = scene.add(Light(**SUN_OVERHEAD))
    assert_close(renderer.render(scene).hdr, RED)
    scene.materials["red"].base_color, sun.intensity = "#00ff00", 0.5
    assert_close(renderer.render(scene).hdr, [0, 0.5, 0])
    ground.material = "floor"
    scene.environment.gradient = {"sky": BLUE, "horizon": BLUE, "ground": BLUE}
    scene.remove(sun)
    assert_close(renderer.render(scene).hdr, BLUE)
    scene.environment.gradient.sky = scene.environment.gradient.horizon = RED
    assert renderer.render(scene).hdr[..., 0].min() > 0.99
    ground.visible = False
    assert not renderer.render(scene).depth.any()


def test_an_edit_uploads_only_what_is_new(renderer, monkeypatch):
    scene = build(objects=[floor(), {"mesh": "sphere"}])
    renderer.render(scene)
    uploaded, append = [], BufferPage.append
    monkeypatch.setattr(
        BufferPage,
        "append",
        lambda page, mesh: (uploaded.append(len(mesh.positions)), append(page, mesh))[1],
    )
    before = unwrap(scene).snapshot(0)
    scene.objects[1].position = 1, 2, 3
    after = unwrap(scene).snapshot(0)
    assert after.instances == before.instances
    assert after.drawables == before.drawables
    assert after.lights == before.lights
    scene.add(Object(mesh=mesh_from_arrays(SQUARE[:3], [[0, 1, 2]])))
    renderer.render(scene)
    assert uploaded == [3]


def test_a_wrong_value_is_refused_and_changes_nothing(renderer):
    scene = build(objects=[floor()])
    camera = scene.cameras[0]
    for key, value, message in (
        ("near", 900, "must be less than far"),
        ("fov", "wide", "expected a number"),
        ("postion", 0, "did you mean 'position'"),
    ):
        with pytest.raises(InputError, match=message):
            setattr(camera, key, value)
    assert (camera.near, camera.ortho_height) == (0.05, 10)
    with pytest.raises(KeyError, match="did you mean 'floor'"):
        scene.objects["flor"]
    scene.remove(material := scene.materials["floor"])
    with pytest.raises(InputError, match="no material 'floor'"):
        renderer.render(scene)
    scene.add(material)
    assert renderer.render(scene).depth.all()


def test_meshes_from_trimesh_and_from_arrays(renderer):
    box = trimesh.creation.box((2, 2, 2))
    box.visual.face_colors = [255, 0, 0, 255]
    scene = build()
    left, right = (scene.add(Object(mesh=box, position=(x, 0, 0))) for x in (-3, 3))
    scene.add(
        Object(mesh=mesh_from_arrays(SQUARE, np.reshape(SQUARE_FACES, (2, 3)), colors=[GREEN] * 4))
    )
    image = renderer.render(scene, view="albedo").hdr
    assert_close([at(image, x, 0) for x in (-3, 0, 3)], [RED, GREEN, RED])
    assert left.mesh is right.mesh
    with pytest.raises(InputError, match="uses vertex 9"):
        mesh_from_arrays(SQUARE, [[0, 1, 9]])


def test_instances_and_lights_in_bulk(renderer):
    scene = build(objects=[floor(scale=1, instances=np.zeros((2, 3)))])
    lights = scene.add(LightArray(positions=np.zeros((2, 3)), colors=[RED, BLUE], ranges=100))
    for x in (1.05, 3.05):
        scene.objects["floor"].instances = compose(
            [[-x, 0, 0.05], [x, 0, 0.05]], np.array([np.eye(3)] * 2), np.ones(3)
        )
        lights.positions = [[-x, 0.25, 0.05], [x, 0.25, 0.05]]
        frame = renderer.render(scene)
        assert_close([at(frame.hdr, -x, 0), at(frame.hdr, x, 0)], [[16, 0, 0], [0, 0, 16]], 0.05)
    assert frame.object_names[at(frame.object_id, x, 0)] == "floor[1]"
    with pytest.raises(ValueError, match="read-only"):
        lights.positions[0] = 0


def test_a_frame_stays_valid_whatever_happens_later(renderer):
    scene = build(objects=[floor()], materials={"floor": matte(emission=RED)})
    frames = []
    for height in range(3):
        scene.objects["floor"].position = 0, height, 0
        scene.materials["floor"].emission = np.eye(3)[height]
        frames.append(renderer.render(scene))
    scene.remove(scene.objects["floor"])
    renderer.size = 7, 5
    renderer.render(scene)
    for height, frame in enumerate(frames):
        assert_close(frame.depth, 10 - height)
        assert_close(frame.color, 255 * np.eye(3)[height])
        assert frame.hdr.shape == (100, 100, 3)
        assert frame.object_names == {1: "floor"}


def test_depth_normals_and_ids_are_never_blended(draw):
    camera = {"position": [0, 2, 4], "target": [0, 0, 0], "near": 0.01, "far": 5000}
    frame = draw(
        cameras=[camera],
        settings={"msaa": 4, "supersample": 2},
        objects=[
            {"name": "other", "mesh": "cube", "position": [99, 0, 0]},
            floor(rotation=[0, 20, 0]),
        ],
    )
    hit = frame.depth > 0
    assert 0.3 < hit.mean() < 0.9
    assert np.array_equal(frame.object_id, 2 * hit)
    assert_close(frame.depth[hit] * rays(camera, 100, 100)[hit][:, 1], -2, 0.001)
    assert_close(frame.normal, hit[..., None] * np.array([0, 1, 0]), 1e-5)


def test_supersampling_smooths_edges(draw):
    image = draw(
        settings={"supersample": 3},
        materials={"floor": matte(emission=WHITE)},
        objects=[floor(scale=5, rotation=[0, 30, 0])],
    ).hdr
    assert len(np.unique(image)) > 6
    assert image.mean() == pytest.approx(0.25, abs=0.001)


def test_an_opencv_camera_is_right_to_a_tenth_of_a_pixel(renderer):
    matrix = np.array([[310, 0, 91.3], [0, 290, 40.8], [0, 0, 1]])
    pose = compose([1, 2, 3], rotation_from_euler([20, 140, 10]), np.ones(3))
    in_camera = np.array([0.3, 0.2, 2.5])
    point = pose[:3, :3] @ in_camera + pose[:3, 3]
    scene = build(
        settings={"supersample": 4},
        materials={"floor": matte(emission=WHITE)},
        objects=[{"mesh": "sphere", "material": "floor", "position": point, "scale": 0.06}],
    )
    renderer.size = 200, 120
    frame = renderer.render(
        scene,
        Camera(
            pose=pose, pose_axes="opencv", intrinsics={"fx": 310, "fy": 290, "cx": 91.3, "cy": 40.8}
        ),
    )
    weights = frame.hdr[..., 0]
    middle = [np.average(index, weights=weights) for index in np.indices(weights.shape)[::-1]]
    assert_close(middle, (matrix @ in_camera / 2.5)[:2], 0.05)
    assert_close(frame.camera.intrinsics, matrix, 1e-9)
    assert_close(frame.camera.extrinsics @ pose, np.eye(4), 1e-9)


def test_every_format(draw, tmp_path):
    frame = draw(
        settings={"exposure": -2},
        materials={"floor": matte(emission=[4, 2, 0])},
        objects=[slab([-5, 0, -5], [5, 1, 0])],
    )
    for name in ("a.PNG", "a.jpg", "a.exr", "a.npy", "a.json"):
        frame.save(tmp_path / "new" / name)
    assert tuple(frame.color[0, 0, [0, 2]]) == (255, 0)
    assert tuple(frame.hdr[0, 0]) == (4, 2, 0)
    assert not frame.hdr[-1].any()
    assert np.array_equal(Image.open(tmp_path / "new/a.PNG"), frame.color)
    assert np.array_equal(
        np.asarray(Image.open(io.BytesIO(frame._repr_png_())))[..., :3], frame.color
    )
    assert_close(np.asarray(Image.open(tmp_path / "new/a.jpg"))[:40], frame.color[:40], 4)
    assert np.array_equal(
        OpenEXR.File(str(tmp_path / "new/a.exr")).channels()["RGB"].pixels, frame.hdr
    )
    assert np.array_equal(np.load(tmp_path / "new/a.npy"), frame.hdr)
    assert json.loads((tmp_path / "new/a.json").read_text())["object_names"] == {"1": "objects[0]"}
    with pytest.raises(InputError, match="cannot write that kind"):
        frame.save(tmp_path / "a.tiff")


def test_a_transparent_background_has_no_fringe(draw, tmp_path):
    frame = draw(
        settings={"transparent_background": True, "msaa": 4},
        environment={"color": BLUE},
        materials={"floor": matte(BLACK, emission=RED)},
        objects=[floor(scale=5, rotation=[0, 30, 0])],
    )
    frame.save(tmp_path / "a.png")
    pixels = np.asarray(Image.open(tmp_path / "a.png"))
    assert len(np.unique(pixels[..., 3])) == 5
    assert (pixels[pixels[..., 3] > 0, :3] == [255, 0, 0]).all()
    assert frame.alpha.mean() == pytest.approx(0.25, abs=0.002)


def test_several_renderers_and_threads_each_with_their_own():
    scenes = [
        build(environment={"color": color}, objects=[floor()]) for color in (RED, GREEN, BLUE)
    ]

    def alone(scene):
        with Renderer((4, 4), device=0) as renderer:
            return renderer.render(scene).hdr[0, 0]

    with Renderer((4, 4)) as first, Renderer((4, 4)) as second, ThreadPoolExecutor() as threads:
        frames = first.render(scenes[0]), second.render(scenes[1])
        assert_close(
            [*(frame.hdr[0, 0] for frame in frames), threads.submit(alone, scenes[2]).result()],
            np.eye(3),
        )
    with pytest.raises(RendererError, match="`renderer doctor` lists"):
        Renderer(device=99)


def test_the_wrong_thread_and_a_closed_renderer_say_so():
    with Renderer((4, 4)) as renderer, ThreadPoolExecutor() as threads:
        with pytest.raises(RendererError, match="another thread"):
            threads.submit(renderer.render, Scene()).result()
        frame = renderer.render(build(environment={"color": RED}))
    assert_close(frame.color, [255, 0, 0])
    for use in (lambda: renderer.render(Scene()), lambda: frame.depth):
        with pytest.raises(RendererError, match="is closed"):
            use()


@pytest.mark.parametrize(
    "use, message",
    [("r.render(renderer.Scene())", "parent process"), ("renderer.Renderer()", "was forked")],
)
def test_use_after_a_fork_says_so(use, message):
    script = (
        f"import os, renderer\nr = renderer.Renderer((4, 4))\nos.wait() if os.fork() else {use}"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert message in ran.stderr


def test_a_script_with_no_main_guard_can_bake(tmp_path):
    script = """import renderer
print('ran')
with renderer.Renderer((8, 8)) as r:
    r.render(renderer.load_scene('scene.json'))"""
    (tmp_path / "script.py").write_text(script)
    write_scene(
        tmp_path,
        objects=[floor()],
        settings={"bake_quality": 0.5},
        light_probe_groups=[{"positions": [[0, 3, 0]]}],
    )
    environment = {**os.environ, "RENDERER_CACHE": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, env=environment)
    assert printed == b"ran\n"
