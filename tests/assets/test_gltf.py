"""glTF, on files that are built here."""

import base64
import json
from urllib.parse import quote

import numpy as np
import pytest
from helpers import (
    BLACK,
    BLUE,
    GREEN,
    RED,
    SQUARE,
    SQUARE_FACES,
    WHITE,
    X,
    Z,
    assert_close,
    at,
    build,
    encoded,
    square_glb,
)

from renderer import InputError, load_scene
from renderer.api.scene import unwrap
from renderer.assets.gltf import load_gltf
from tools.glb import Glb

QUARTERS = [[[255, 0, 0], [0, 255, 0]], [[0, 0, 255], [255, 255, 255]]]
NEAREST = {"magFilter": 9728, "minFilter": 9728}
QUARTER_TURN = [0, 0.5**0.5, 0, 0.5**0.5]


@pytest.fixture
def show(draw, tmp_path):
    def show(glb, view="albedo", keys=None, **more):
        return draw(
            objects=[{"mesh": glb.save(tmp_path / "model.glb"), **(keys or {})}], view=view, **more
        )

    return show


@pytest.fixture
def read(tmp_path):
    return lambda glb: load_gltf(glb.save(tmp_path / "model.glb"))


def corners(frame):
    """Top left, top right, bottom left, bottom right."""
    return [at(frame.hdr, x, z) for z in (-2.5, 2.5) for x in (-2.5, 2.5)]


def textured(use=None, sampler=None, pixels=QUARTERS, material=None, **attributes):
    glb = Glb()
    texture = glb.texture(encoded(pixels), sampler=glb.add("samplers", **NEAREST, **sampler or {}))
    chosen = glb.material(
        "paint", pbr={"baseColorTexture": {**texture, **(use or {})}}, **material or {}
    )
    return square_glb(glb, material=chosen, **attributes)


def test_interleaved_sparse_and_normalised_accessors(read):
    glb = Glb()
    rows = np.zeros(4, [("position", "f4", 3), ("uv", "u2", 2), ("color", "u1", 4)])
    rows["position"], rows["uv"], rows["color"] = SQUARE, 65535, 51
    view = glb.view(rows.tobytes(), byteStride=20)

    def column(offset, component, kind, **more):
        return glb.add(
            "accessors",
            bufferView=view,
            byteOffset=offset,
            componentType=component,
            type=kind,
            count=4,
            **more,
        )

    sparse = {
        "count": 1,
        "indices": {"bufferView": glb.view(bytes([2])), "componentType": 5121},
        "values": {"bufferView": glb.view(np.ones(3, "f4").tobytes())},
    }
    given = {
        "POSITION": column(0, 5126, "VEC3", sparse=sparse),
        "TEXCOORD_0": column(12, 5123, "VEC2", normalized=True),
        "COLOR_0": column(16, 5121, "VEC4", normalized=True),
    }
    given["NORMAL"] = glb.accessor([[0, -128, 0]] * 4, "i1", normalized=True)
    mesh = read(square_glb(glb, **given)).parts[0].mesh
    assert_close(mesh.positions, [SQUARE[0], SQUARE[1], WHITE, SQUARE[3]], 0)
    for name, value in (("uv0", 1), ("color", 0.2), ("normal", [0, -1, 0])):
        assert_close(mesh.attributes[name], value, 1e-6)


@pytest.mark.parametrize(
    "mode, indices, low, high",
    [
        (0, [0, 1, 2, 3], 0.001, 0.01),
        (1, [0, 2], 0.004, 0.006),
        (2, [0, 1, 2, 3], 0.019, 0.021),
        (3, [0, 1, 2], 0.009, 0.011),
        (5, [0, 1, 3, 2], 0.25, 0.25),
        (6, [0, 1, 2, 3], 0.25, 0.25),
    ],
    ids=["points", "lines", "loop", "line strip", "strip", "fan"],
)
def test_primitive_modes(show, mode, indices, low, high):
    frame = show(square_glb(POSITION=SQUARE / 2 + 0.01, NORMAL=None, indices=indices, mode=mode))
    assert low <= (frame.depth > 0).mean() <= high


def test_data_and_escaped_uris(tmp_path):
    glb, name = textured(), "pâte à sel ❤.png"
    (tmp_path / name).write_bytes(encoded(QUARTERS))
    data = "data:application/octet-stream;base64," + base64.b64encode(glb.binary).decode()
    root = {
        **glb.root,
        "buffers": [{"uri": data, "byteLength": len(glb.binary)}],
        "images": [{"uri": quote(name)}],
    }
    (tmp_path / "model.gltf").write_text(json.dumps(root))
    part = load_gltf(tmp_path / "model.gltf").parts[0]
    assert np.array_equal(part.mesh.positions, SQUARE)
    assert np.array_equal(part.material.textures["base_color"].image.pixels()[..., :3], QUARTERS)


def transform(**keys):
    return {"extensions": {"KHR_texture_transform": keys}}


@pytest.mark.parametrize(
    "glb, expected",
    [
        (textured(), [RED, GREEN, BLUE, WHITE]),
        (textured(transform(offset=[0.5, 0])), [GREEN, RED, WHITE, BLUE]),
        (textured(transform(offset=[0.5, 0]), {"wrapS": 33071}), [GREEN, GREEN, WHITE, WHITE]),
        (textured(transform(offset=[0, 1]), {"wrapT": 33648}), [BLUE, WHITE, RED, GREEN]),
        (textured(transform(rotation=np.pi / 2)), [BLUE, RED, WHITE, GREEN]),
        (textured({"texCoord": 1}, TEXCOORD_1=[[0.9, 0.1]] * 4), [GREEN] * 4),
        (textured(pixels=[[[188] * 3]], COLOR_0=[[1, 0.5, 0]] * 4), [[0.5, 0.25, 0]] * 4),
    ],
    ids=["plain", "repeat", "clamp", "mirror", "rotated", "second set", "sRGB and vertex colour"],
)
def test_textures(show, glb, expected):
    assert_close(corners(show(glb)), expected)


def test_webp(show):
    glb = textured()
    image = glb.add("images", bufferView=glb.view(encoded([[[0, 255, 0]]], "WEBP", lossless=True)))
    glb.root["textures"][0]["extensions"] = {"EXT_texture_webp": {"source": image}}
    assert_close(show(glb).hdr, GREEN)


@pytest.mark.parametrize(
    "mode, expected", [("OPAQUE", [1, 1]), ("MASK", [0, 1]), ("BLEND", [0.2, 0.8])]
)
def test_alpha_modes(show, mode, expected):
    glb = textured(
        pixels=[[[255, 255, 255, 51], [255, 255, 255, 204]]], material={"alphaMode": mode}
    )
    assert_close(np.array(corners(show(glb)))[:2, 0], expected)


@pytest.mark.parametrize("tangent", [None, [[1, 0, 0, 1]] * 4], ids=["generated", "supplied"])
@pytest.mark.parametrize(
    "scale, expected",
    [([1, 1, 1], [1, 1, -1]), ([-1, 1, 1], [-1, 1, -1]), ([1, -1, 1], [-1, 1, 1])],
    ids=["plain", "mirrored", "back"],
)
def test_normal_maps(show, tangent, scale, expected):
    glb = Glb()
    material = glb.material(
        "bumpy", normalTexture=glb.texture(encoded([[[201] * 3]])), doubleSided=True
    )
    frame = show(square_glb(glb, {"scale": scale}, material=material, TANGENT=tangent))
    assert_close(frame.normal, np.divide(expected, 3**0.5))


def test_missing_normals_are_flat_and_a_back_face_is_culled(show):
    assert_close(show(square_glb(NORMAL=None, node={"scale": [-1, 1, 1]})).normal, [0, 1, 0])
    assert not show(square_glb(indices=SQUARE_FACES[::-1])).depth.any()


def test_material_extensions(show, read):
    glb = Glb()
    extensions = {
        "KHR_materials_emissive_strength": {"emissiveStrength": 4},
        "KHR_materials_clearcoat": {"clearcoatFactor": 0.5, "clearcoatRoughnessFactor": 0.25},
    }
    square_glb(
        glb, material=glb.material("glow", emissiveFactor=[1, 0.5, 0], extensions=extensions)
    )
    assert_close(show(glb, "lit").hdr, [3.92, 1.96, 0])  # half a coat reflects 2% back
    material = read(glb).parts[0].material
    assert (material.clear_coat, material.clear_coat_smoothness) == (0.5, 0.75)
    glb.root["materials"][0]["extensions"] = {"KHR_materials_unlit": {}}
    assert_close(show(glb, "lit").hdr, WHITE)


def test_lights_and_cameras(renderer, tmp_path):
    glb = square_glb()
    down = [-(0.5**0.5), 0, 0, 0.5**0.5]
    glb.add(
        "nodes", rotation=down, extensions=glb.light(type="directional", intensity=np.pi, color=RED)
    )
    glb.add(
        "nodes",
        translation=[0.05, 2, 0.05],
        extensions=glb.light(type="point", intensity=4 * np.pi, color=GREEN),
    )
    lens = {"type": "orthographic", "orthographic": {"ymag": 5, "xmag": 5, "znear": 0.1, "zfar": 9}}
    glb.add(
        "nodes",
        name="above",
        translation=[0, 7, 0],
        rotation=down,
        camera=glb.add("cameras", **lens),
    )
    scene = build(objects=[{"mesh": glb.save(tmp_path / "model.glb"), "material": "floor"}])
    frame = renderer.render(scene, "above")
    assert_close(at(frame.hdr, 0, 0), [1, 1, 0])
    assert_close(frame.depth, 7)


@pytest.mark.parametrize(
    "interpolation, values, height",
    [
        ("STEP", [0, 4], 0),
        ("LINEAR", [0, 4], 1),
        ("CUBICSPLINE", [0, 0, 2, 0, 4, 0], 4 * 0.15625 + 4 * 0.140625),
    ],
)
def test_interpolations_and_clips_by_name(show, interpolation, values, height):
    glb = square_glb()
    glb.clip("sink", [0, 2], {(0, "translation"): [[0, -1, 0]] * 2})
    glb.clip("rise", [0, 2], {(0, "translation"): np.outer(values, [0, 1, 0])}, interpolation)
    assert_close(show(glb, keys={"clip": "rise"}, time=2.5).depth, 10 - height)
    assert_close(show(glb, time=0.5).depth, 11)
    assert_close(show(glb, keys={"clip": False}, time=0.5).depth, 10)


def test_rotations_take_the_short_way(read):
    glb = square_glb()
    glb.clip("turn", [0, 1], {(0, "rotation"): [[0, 0, 0, -1], QUARTER_TURN]})
    model = read(glb)
    assert_close(
        model.pose(model.clips[0], 1 / 3).model_from_node[0, 0, :3], [0.75**0.5, 0, 0.5], 1e-6
    )


def test_morphs_then_skins_with_bounds_that_follow(show):
    """At rest it is far outside the view, and the node's own transform must not count."""
    glb = Glb()
    binds = np.tile(np.eye(4), (2, 1, 1))
    joints = [glb.add("nodes", translation=[100, 0, 0]) for _ in range(2)]
    skin = glb.add("skins", joints=joints, inverseBindMatrices=glb.accessor(binds))
    target = {"POSITION": glb.accessor([[0, 4, 0]] * 4)}
    square_glb(
        glb,
        {"skin": skin, "translation": [0, 50, 0]},
        JOINTS_0=[[0, 1, 0, 0]] * 4,
        WEIGHTS_0=[[0.25, 0.75, 0, 0]] * 4,
        targets=[target],
    )
    glb.clip(
        "come",
        [0, 1],
        {
            (0, "translation"): [[100, 0, 0], BLACK],
            (1, "translation"): [[100, 0, 0], [0, 4, 0]],
            (2, "weights"): [0, 0.5],
        },
    )
    assert not show(glb).depth.any()
    assert_close(show(glb, time=1 - 1e-6).depth, 10 - 2 - 3)


def test_a_mirrored_skin_still_faces_outwards(show):
    glb = Glb()
    skin = glb.add("skins", joints=[glb.add("nodes", scale=[-1, 1, 1])])
    weights = {"JOINTS_0": [[0, 0, 0, 0]] * 4, "WEIGHTS_0": [[1.0, 0, 0, 0]] * 4}
    assert_close(show(square_glb(glb, {"skin": skin}, **weights)).depth, 10)


def test_the_widest_spot_an_endless_camera_and_a_hidden_light(tmp_path):
    glb = square_glb()
    cone = {"innerConeAngle": 1.569, "outerConeAngle": np.pi / 2}
    glb.add("nodes", name="lamp", extensions=glb.light(type="spot", spot=cone))
    lens = {"type": "perspective", "perspective": {"yfov": 1, "znear": 0.001}}
    glb.add("nodes", name="eye", camera=glb.add("cameras", **lens))
    scene = build(objects=[{"mesh": glb.save(tmp_path / "model.glb")}])
    assert len(unwrap(scene).snapshot(0).lights.rows) == 1
    assert unwrap(scene).view("eye", (1, 1), unwrap(scene).snapshot(0)).far > 10_000
    scene.objects[0].nodes = {"lamp": {"visible": False}}
    assert len(unwrap(scene).snapshot(0).lights.rows) == 0


def test_gpu_instancing(show):
    glb = Glb()
    copies = {
        "TRANSLATION": glb.accessor([[-2.5, 0, -2.5], [2.5, 0, 2.5]]),
        "SCALE": glb.accessor([[0.5] * 3] * 2),
    }
    frame = show(
        square_glb(glb, {"extensions": {"EXT_mesh_gpu_instancing": {"attributes": copies}}})
    )
    assert np.array_equal(frame.depth > 0, X * Z > 0)


def test_extensions_that_we_lack(read, monkeypatch):
    glb = square_glb()
    glb.use("VENDOR_unheard_of")
    (warning,) = read(glb).warnings
    assert "VENDOR_unheard_of" in warning
    glb.root["extensionsRequired"] = ["VENDOR_unheard_of"]
    with pytest.raises(InputError, match="requires the extension VENDOR_unheard_of"):
        read(glb)
    glb.root["extensionsRequired"] = ["KHR_draco_mesh_compression"]
    monkeypatch.setattr("renderer.assets.gltf.compression.find_spec", lambda _: None)
    with pytest.raises(InputError, match="pip install DracoPy"):
        read(glb)


@pytest.mark.parametrize(
    "table, keys, cause",
    [
        ("accessors", {"count": 5}, r"accessors\[0\] is inconsistent: 5 values"),
        ("accessors", {"count": 3}, r"normal has shape \(4, 3\), but 3 vertices"),
        ("accessors", {"count": 10**10}, "over the limit"),
        ("nodes", {"mesh": 7}, r"refers to meshes\[7\], but there are 1"),
        ("nodes", {"children": [0]}, "their own ancestors"),
        ("nodes", {"scale": [1, float("nan"), 1]}, "scale should be 3 finite"),
        ("bufferViews", {"byteLength": 10**6}, "of a buffer of"),
    ],
)
def test_an_inconsistent_file_gets_its_cause(read, table, keys, cause):
    glb = square_glb()
    glb.root[table][0].update(keys)
    with pytest.raises(InputError, match=f"model.glb: .*{cause}"):
        read(glb)


def test_a_cut_off_file_a_remote_buffer_and_a_missing_texture(tmp_path, read):
    (tmp_path / "short.glb").write_bytes(square_glb().to_bytes()[:-9])
    with pytest.raises(InputError, match=r"short\.glb: the file is cut off"):
        load_scene(tmp_path / "short.glb")
    glb = textured()
    glb.root["images"] = [{"uri": "gone.png"}]
    assert "missing: gone.png" in read(glb).warnings[0]
    glb.root["buffers"] = [{"uri": "https://example.invalid/a.bin", "byteLength": 4}]
    with pytest.raises(InputError, match="nothing is fetched over a network"):
        read(glb)


def test_a_scene_changes_some_keys_of_a_models_material(show):
    frame = show(textured(), keys={"materials": {"paint": {"base_color": [0.5, 0.5, 0]}}})
    assert_close(corners(frame), [[0.5, 0, 0], [0, 0.5, 0], BLACK, [0.5, 0.5, 0]])
