"""Whatever is done to a file that our own parsers read, it loads or is refused cleanly."""

import copy
import json
import random
import struct
import tomllib
import zlib

import numpy as np
import pytest
from helpers import encoded, square_glb
from sample_files import SCENE, write_hdr
from test_other_models import HALVES, MATERIALS
from test_ply import FORMATS, INDICES, RGB, SQUARE, ply_bytes
from test_stl import SOLID, binary

from renderer import InputError, load_scene
from renderer.api.scene import unwrap
from renderer.assets.images import Image as ImageFile
from renderer.assets.library import AssetLibrary
from renderer.capture.plan import plan_script
from renderer.lint.lighting import lint_lighting
from tools.glb import Glb

ODD_VALUES = [None, -1, 0, 1, 3, 2**40, 1e308, float("nan"), 0.5, "", "x", "\0", True]
ODD_VALUES += [[], {}, [0], [[]], [1, 2, 3], {"a": 1}]
SHOTS = """
scene = "importance"
size = [8, 8]
[[shots]]
name = "a"
camera = { position = [0, 1, 2], fov = 30 }
extras = ["depth"]
set = { settings.msaa = 1 }
sweep = { time = [0, 1], settings.exposure = { from = 0, to = 1, steps = 2 } }
[[shots]]
name = "b"
turntable = { degrees = 90 }
duration = 0.1
format = "gif"
[[shots]]
name = "c"
path = [{ time = 0, position = [0, 1, 2], target = [0, 0, 0] }, { time = 0.1, fov = 20 }]
"""


def with_odd_value(data, chance):
    """Only the containers on the way to the changed value are copied."""
    data = holder = copy.copy(data)
    while True:
        key = chance.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if isinstance(holder[key], dict | list) and holder[key] and chance.random() < 0.85:
            holder[key] = copy.copy(holder[key])
            holder = holder[key]
        elif chance.random() < 0.2:
            del holder[key]
            return data
        else:
            holder[key] = chance.choice(ODD_VALUES)
            return data


def with_odd_bytes(data, chance):
    start = chance.randrange(len(data))
    inserted = chance.choice(
        [b"", b"-", b"9" * 12, b"\n", b"nan", b"\xff\xff\xff\x7f", b"/", chance.randbytes(2)]
    )
    return data[:start] + inserted + data[start + chance.choice([0, 1, 4, len(data)]) :]


def open_whole(path):
    scene = load_scene(path)
    snapshot = unwrap(scene).snapshot(0.7)
    unwrap(scene).view(None, (16, 9), snapshot)
    lint_lighting(snapshot)
    for drawable in snapshot.drawables.items:
        for texture in drawable.material.textures.values():
            texture.image.pixels()


def survey(path, variants, read=open_whole):
    """Some must load and some be refused, or the mutations prove nothing."""
    outcomes = set()
    for data in variants:
        path.unlink(missing_ok=True)  # ext4 flushes a file that is truncated and written again
        path.write_bytes(data)
        try:
            read(path)
            outcomes.add("loaded")
        except InputError as error:
            assert path.stem in str(error) or "the scene" in str(error)
            outcomes.add("refused")
    assert outcomes == {"loaded", "refused"}


def rich_glb():
    glb = Glb()
    joint = glb.add(
        "nodes",
        translation=[0, 1, 0],
        children=[1],
        extensions=glb.light(type="spot", range=2, spot={"outerConeAngle": 0.5}),
    )
    texture = {
        **glb.texture(encoded([[1]]), sampler=glb.add("samplers", wrapS=33071)),
        "extensions": {"KHR_texture_transform": {"scale": [2, 2]}},
    }
    node = {
        "skin": glb.add("skins", joints=[joint], inverseBindMatrices=glb.accessor([np.eye(4)])),
        "camera": glb.add("cameras", type="perspective", perspective={"yfov": 1, "znear": 0.1}),
    }
    material = glb.material("m", normalTexture=texture, alphaMode="MASK")
    square_glb(
        glb,
        node,
        material=material,
        JOINTS_0=np.zeros((4, 4)),
        WEIGHTS_0=np.eye(4),
        targets=[{"POSITION": glb.accessor(np.ones((4, 3)))}],
    )
    glb.clip("c", [0, 1], {(0, "rotation"): [[0, 0, 0, 1]] * 2, (1, "weights"): [0, 1]})
    return glb


def test_gltf(tmp_path):
    chance, glb = random.Random(1), rich_glb()
    whole, root = glb.to_bytes(), glb.root

    def variant():
        glb.root = with_odd_value(root, chance)
        try:
            return glb.to_bytes()
        except (TypeError, AttributeError):  # the writer itself needs sound nodes
            return whole

    survey(
        tmp_path / "model.glb",
        [*(variant() for _ in range(1500)), *(with_odd_bytes(whole, chance) for _ in range(300))],
    )


@pytest.mark.parametrize("name", ["gallery", "proxy_volumes", "custom_shaders"])
def test_scene_values(tmp_path, name):
    load_scene(name).save(tmp_path / "scene.json")
    chance = random.Random(2)
    data = json.loads((tmp_path / "scene.json").read_text())
    survey(
        tmp_path / "scene.json",
        (json.dumps(with_odd_value(data, chance)).encode() for _ in range(120)),
    )


def test_scene_text(tmp_path):
    chance = random.Random(3)
    survey(tmp_path / "scene.toml", (with_odd_bytes(SCENE.encode(), chance) for _ in range(400)))


def test_shot_scripts(tmp_path):
    chance, data = random.Random(4), tomllib.loads(SHOTS)
    variants = (json.dumps(with_odd_value(data, chance)).encode() for _ in range(200))
    survey(tmp_path / "shots.json", variants, lambda path: plan_script(path, None, {}))


def test_obj_and_mtl(tmp_path):
    chance, library = random.Random(5), tmp_path / "my materials.mtl"
    library.write_text(MATERIALS, "utf-8")
    survey(tmp_path / "model.obj", (with_odd_bytes(HALVES.encode(), chance) for _ in range(200)))
    (tmp_path / "my materials.obj").write_text(HALVES)
    variants = (with_odd_bytes(MATERIALS.encode(), chance) for _ in range(200))
    survey(library, variants, lambda path: open_whole(path.with_suffix(".obj")))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMATS)
def test_ply(tmp_path, form):
    faces = [[[0, 1, 2], [0.5] * 6, 1, 2, 3], [[0, 1, 2, 3], [], 4, 5, 6]]
    whole = ply_bytes(
        form,
        SQUARE,
        ("face", f"{INDICES}, list uchar float texcoord, {RGB}", faces),
        ("tristrips", "list int int vertex_indices", [[[0, 1, 2, -1, 1, 2, 3]]]),
        ("edge", "int vertex1, int vertex2", [[1, 3]]),
    )
    chance = random.Random(7)
    variants = (with_odd_bytes(whole, chance) for _ in range(150))
    survey(tmp_path / "model.ply", variants, lambda path: AssetLibrary().model(path))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("whole", [SOLID.encode() * 2, binary(b"COLOR=")], ids=["text", "binary"])
def test_stl(tmp_path, whole):
    chance = random.Random(8)
    variants = (with_odd_bytes(whole, chance) for _ in range(100))
    survey(tmp_path / "model.stl", variants, lambda path: AssetLibrary().model(path))


def test_hdr(tmp_path):
    write_hdr(path := tmp_path / "sky.hdr", np.ones((4, 8, 3)))
    chance, whole = random.Random(6), path.read_bytes()
    survey(
        path,
        (with_odd_bytes(whole, chance) for _ in range(400)),
        lambda path: ImageFile.open(path).pixels(),
    )


def test_a_huge_declared_image_is_refused_before_it_is_read():
    header = b"IHDR" + struct.pack(">IIBBBBB", 100_000, 100, 8, 2, 0, 0, 0)
    png = encoded([[0]])
    png = png[:12] + header + struct.pack(">I", zlib.crc32(header)) + png[33:]
    for data in (png, b"#?RADIANCE\n\n-Y 99999 +X 99999\n"):
        with pytest.raises(InputError, match="over the limit"):
            ImageFile("huge", data).pixels()
