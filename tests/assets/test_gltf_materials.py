"""Specular-glossiness, variants, KTX2 textures, and tangents for files that have none."""

import sys

import numpy as np
import pytest
from helpers import BLUE, GREEN, RED, WHITE, assert_close, build, encoded, square_glb
from sample_files import only_warning

from renderer import InputError
from renderer.api.scene import unwrap
from renderer.assets.gltf import load_gltf
from renderer.assets.images import Image
from renderer.assets.material import SurfaceMaterial, Texture
from renderer.assets.mesh import Mesh
from renderer.assets.tangents import with_tangents_for
from tools.glb import Glb

VARIANTS = "KHR_materials_variants"
QUARTERS = np.kron(
    [[[255, 0, 0, 255], [0, 255, 0, 255]], [[0, 0, 255, 255], [9, 9, 9, 100]]], np.ones((8, 8, 1))
).astype(np.uint8)
BUMPY = SurfaceMaterial(textures={"normal": Texture(Image("flat", np.zeros((1, 1, 3), np.uint8)))})


def test_specular_glossiness_replaces_the_fallback(draw, tmp_path):
    glb = Glb()
    texture = glb.texture(encoded([[[255, 128, 0, 204]]]))
    glossy = {"diffuseFactor": [0, 0, 1, 1], "specularFactor": [0.5] * 3, "glossinessFactor": 0.5}
    extension = {
        "KHR_materials_pbrSpecularGlossiness": {**glossy, "specularGlossinessTexture": texture}
    }
    material = glb.material(
        "old", GREEN, 1, pbr={"baseColorTexture": texture}, extensions=extension
    )
    mesh = square_glb(glb, material=material).save(tmp_path / "old.glb")
    image = draw(objects=[{"mesh": mesh}], environment={"color": WHITE}).hdr
    assert_close(image, np.array([0.5, 0.108, 0]) / (1 + 0.6**4) + [0, 0, 0.5], 0.003)


@pytest.fixture
def sofa(tmp_path):
    """Red, green as `moss`, blue as `sea` by a third UV set, and as it is in `plain`."""
    glb = Glb()
    halves = {**glb.texture(encoded([[[255, 0, 0]] * 4 + [[0, 0, 255]] * 4])), "texCoord": 2}
    looks = [
        glb.material("red", RED),
        glb.material("green", GREEN),
        glb.material("blue", pbr={"baseColorTexture": halves}),
    ]
    glb.root["extensions"] = {
        VARIANTS: {"variants": [{"name": n} for n in ("moss", "sea", "plain")]}
    }
    glb.use(VARIANTS)
    mappings = [{"material": looks[1 + each], "variants": [each]} for each in (0, 1)]
    square_glb(
        glb,
        material=looks[0],
        TEXCOORD_2=[[0.75, 0]] * 4,
        extensions={VARIANTS: {"mappings": mappings}},
    )
    return glb.save(tmp_path / "sofa.glb")


def test_a_variant_is_chosen_by_name_and_can_be_changed(renderer, sofa, caplog):
    scene = build(objects=[{"name": "sofa", "mesh": sofa}])
    for variant, color in ((None, RED), ("moss", GREEN), ("sea", BLUE), ("plain", RED)):
        scene.objects["sofa"].variant = variant
        assert_close(renderer.render(scene, view="albedo").hdr, color)
    bleached = {"mesh": sofa, "variant": "moss", "materials": {"green": {"base_color": WHITE}}}
    assert_close(renderer.render(build(objects=[bleached]), view="albedo").hdr, WHITE)
    assert not caplog.text


def test_a_wrong_variant_lists_the_right_ones(sofa):
    with pytest.raises(InputError, match=r"variant: .*'mos'; choose from 'moss', 'sea', 'plain'"):
        build(objects=[{"mesh": sofa, "variant": "mos"}])
    with pytest.raises(InputError, match="the model has none"):
        build(objects=[{"mesh": "cube", "variant": "moss"}])


def ktx2(codec="uastc"):
    alktx2 = pytest.importorskip("alktx2", reason="it has no wheel for macOS or ARM")
    return alktx2.encode_bytes_to_ktx2(encoded(QUARTERS), mime="png", codec=codec)


@pytest.mark.parametrize("codec", ["etc1s", "uastc"])
def test_a_ktx2_texture_is_decoded(tmp_path, codec):
    glb = Glb()
    use = glb.texture(ktx2(codec), "image/ktx2")
    glb.root["textures"] = [{"extensions": {"KHR_texture_basisu": {"source": 0}}}]
    glb.root["extensionsRequired"] = ["KHR_texture_basisu"]
    square_glb(glb, material=glb.material("paint", pbr={"baseColorTexture": use}))
    scene = build(objects=[{"mesh": glb.save(tmp_path / "model.glb")}])
    image = unwrap(scene).snapshot(0).drawable(0).material.textures["base_color"].image
    assert_close(image.pixels().astype(int), QUARTERS, 12)


def test_ktx2_names_its_extra_and_its_faults(monkeypatch):
    data = ktx2()
    for damaged, message in (
        (data[:40], "cut off"),
        (data[:-9], "cut off"),
        (data[:12] + b"%" + data[13:], "ETC1S or UASTC"),
        (data[:48] + bytes(8) + data[56:], "damaged"),
    ):
        with pytest.raises(InputError, match=message):
            Image("wall.ktx2", damaged).pixels()
    monkeypatch.setitem(sys.modules, "alktx2", None)
    with pytest.raises(InputError, match=r"wall.ktx2: .* the ktx extra"):
        Image("wall.ktx2", data).pixels()


def test_tangents_are_averaged_by_angle_and_split_at_a_mirror_seam():
    # Around the origin, u runs along +X for 90°, and along (1, 1) for 45°. The third is mirrored,
    # and the last has no area.
    positions = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [-1, 1, 0], [0, -1, 0]]
    uv = [[0, 0], [1, 0], [0, -1], [-1, -2], [0, -1]]
    attributes = {"position": positions, "normal": [[0, 0, 1]] * 5, "uv0": uv}
    mesh = Mesh.build("fan", attributes, np.array([0, 1, 2, 0, 2, 3, 0, 4, 1, 4, 4, 4]))
    made = with_tangents_for(mesh, BUMPY)
    mean = 2 * np.array([1, 0]) + np.array([1, 1]) / 2**0.5
    at_origin = made.attributes["tangent"][made.triangles[:, 0]]
    assert_close(at_origin[:2], [*mean / np.linalg.norm(mean), 0, 1], 1e-5)
    assert_close(at_origin[2:], [1, 0, 0, -1], 1e-5)
    assert np.array_equal(made.positions[made.triangles], mesh.positions[mesh.triangles])
    assert with_tangents_for(made, BUMPY) is made
    assert with_tangents_for(mesh, SurfaceMaterial()) is mesh


def test_a_normal_map_on_a_smooth_mesh_has_no_facets(draw):
    leaning = np.array([[[218, 128, 218]]], np.uint8)
    ball = {"mesh": "sphere", "scale": 10, "rotation": [90, 0, 0], "material": "floor"}
    normals = draw(objects=[ball], materials={"floor": {"normal_texture": leaning}}).normal
    assert np.abs(np.diff(normals[25:75, 25:75], 2, axis=0)).max() < 0.008


@pytest.mark.parametrize(
    "extension, given, key, read, warning",
    [
        ("specular", {"specularFactor": -2}, "specular", 0, "nearest valid"),
        ("sheen", {"sheenColorFactor": [1, -1, 1]}, "sheen_color", (1, 0, 1), "nearest valid"),
        ("sheen", {"sheenColorFactor": 0.5}, "sheen_color", (0, 0, 0), "sheenColorFactor of 'odd'"),
        ("pbrSpecularGlossiness", {"glossinessFactor": 20}, "smoothness", 1, "nearest valid"),
        ("volume", {"attenuationDistance": 1.797e308}, "attenuation_distance", 1e9, "default"),
    ],
)
def test_a_faulty_extension_gets_a_warning(tmp_path, extension, given, key, read, warning):
    glb = Glb()
    material = glb.material("odd", extensions={f"KHR_materials_{extension}": given})
    model = load_gltf(square_glb(glb, material=material).save(tmp_path / "odd.glb"))
    assert getattr(model.parts[0].material, key) == read
    assert warning in only_warning(model)


def test_a_faulty_variant_leaves_the_model_as_it_is(tmp_path):
    glb = square_glb(extensions={VARIANTS: {"mappings": [{"material": 7, "variants": [3]}]}})
    assert "faulty material variants" in only_warning(load_gltf(glb.save(tmp_path / "odd.glb")))


@pytest.mark.parametrize(("codec", "channels"), [("etc1s", [3, 4]), ("uastc", [5])])
def test_a_ktx2_texture_of_two_channels_has_its_green_in_alpha(codec, channels):
    data = bytearray(ktx2(codec))
    descriptor = int.from_bytes(data[48:52], "little")
    data[descriptor + 31 : descriptor + 31 + 16 * len(channels) : 16] = channels
    wanted = QUARTERS[..., [0, 3, 2, 3]] * [1, 1, 0, 0] + [0, 0, 0, 255]
    assert_close(Image("rg.ktx2", bytes(data)).pixels().astype(int), wanted, 12)


def test_a_normal_map_of_two_channels_gets_its_third(draw):
    material = {"normal_texture": np.array([[[204, 128, 0]]], np.uint8)}
    objects = [{"mesh": "plane", "material": "floor"}]
    assert_close(draw(materials={"floor": material}, objects=objects).normal[50, 50], [0.6, 0.8, 0])
