"""What follows from a parameter's one declaration. A new parameter is tested here by itself."""

import numpy as np
import pytest
from helpers import SUN_OVERHEAD, assert_close, build, encoded, floor, square_glb

from renderer import InputError, Material
from renderer.api.scene import unwrap
from renderer.assets.gltf import load_gltf
from renderer.assets.material_parameters import DEFAULT_VALUES, GLTF_SOURCES, TEXTURE_SLOTS
from renderer.gpu.shaders.layouts import camel
from renderer.gpu.shaders.structs import MATERIAL_VALUES
from renderer.validation.table import observe
from tools.glb import Glb


def gltf_material(tmp_path, path, value_for):
    """Returns the material of a file that has only one value, at a dotted path."""
    glb = Glb()
    *parents, key = path.split(".")
    source = inner = {}
    for name in parents:
        inner = inner.setdefault("extensions", {}) if name.startswith("KHR_") else inner
        inner = inner.setdefault(name, {})
    inner[key] = value_for(glb)
    square_glb(glb, material=glb.add("materials", **source)).save(tmp_path / "model.glb")
    return load_gltf(tmp_path / "model.glb").parts[0].material


@pytest.mark.parametrize("key", MATERIAL_VALUES)
def test_a_scene_key_reaches_the_shader(key, draw, tmp_path):
    value = [0.25, 0.5, 0.75] if MATERIAL_VALUES[key] == "vec3" else 0.375 + key.endswith("ior")
    (tmp_path / "show.glsl").write_text(
        f"vec4 Shade(Surface s) {{ return vec4(vec3(uMaterial.{camel(key)}), 1.0); }}"
    )
    material = {key: value, "shader": "show.glsl", "alpha_mode": "opaque"}
    assert_close(draw(objects=[floor()], materials={"floor": material}).hdr, value, 1e-3)


@pytest.mark.parametrize("slot", TEXTURE_SLOTS)
def test_a_texture_slot_has_a_scene_key(slot):
    pixels = np.full((1, 1, 3), 77, np.uint8)
    scene = build(objects=[floor()], materials={"floor": {f"{slot}_texture": pixels}})
    material = unwrap(scene).snapshot(0).drawable(0).material
    assert list(material.textures) == [slot]
    assert material.textures[slot].image.pixels()[0, 0, 0] == 77


@pytest.mark.parametrize(
    ("path", "key", "given", "wanted"),
    [
        ("pbrMetallicRoughness.baseColorFactor", "base_color", [0.5, 0, 1, 0.25], (0.5, 0, 1)),
        ("pbrMetallicRoughness.baseColorFactor", "alpha", [0.5, 0, 1, 0.25], 0.25),
        ("pbrMetallicRoughness.metallicFactor", "metallic", 0.25, 0.25),
        ("pbrMetallicRoughness.roughnessFactor", "smoothness", 0.25, 0.75),
        ("emissiveFactor", "emission", [0.5, 0, 1], (0.5, 0, 1)),
        ("alphaMode", "alpha_mode", "MASK", "mask"),
        ("alphaCutoff", "alpha_cutoff", 0.25, 0.25),
        ("doubleSided", "double_sided", True, True),
        ("normalTexture.scale", "normal_scale", 3, 3),
        ("occlusionTexture.strength", "occlusion_strength", 0.25, 0.25),
        ("KHR_materials_clearcoat.clearcoatFactor", "clear_coat", 0.25, 0.25),
        ("KHR_materials_clearcoat.clearcoatRoughnessFactor", "clear_coat_smoothness", 0.25, 0.75),
        ("KHR_materials_clearcoat.clearcoatNormalTexture.scale", "clear_coat_normal_scale", 3, 3),
        ("KHR_materials_specular.specularFactor", "specular", 0.25, 0.25),
        ("KHR_materials_specular.specularColorFactor", "specular_color", [2, 1, 0], (2, 1, 0)),
        ("KHR_materials_sheen.sheenColorFactor", "sheen_color", [1, 0, 1], (1, 0, 1)),
        ("KHR_materials_sheen.sheenRoughnessFactor", "sheen_smoothness", 0.25, 0.75),
        ("KHR_materials_iridescence.iridescenceFactor", "iridescence", 0.25, 0.25),
        ("KHR_materials_iridescence.iridescenceIor", "iridescence_ior", 2, 2),
        ("KHR_materials_iridescence.iridescenceThicknessMaximum", "iridescence_thickness", 9, 9),
        (
            "KHR_materials_iridescence.iridescenceThicknessMinimum",
            "iridescence_min_thickness",
            9,
            9,
        ),
        ("KHR_materials_anisotropy.anisotropyStrength", "anisotropy_strength", 0.25, 0.25),
        ("KHR_materials_anisotropy.anisotropyRotation", "anisotropy_rotation", np.pi, 180),
        ("KHR_materials_transmission.transmissionFactor", "transmission", 0.25, 0.25),
        ("KHR_materials_ior.ior", "ior", 3, 3),
        ("KHR_materials_ior.ior", "reflectance", 3, 0.25),
        ("KHR_materials_ior.ior", "ior", 0, 1000),
        ("KHR_materials_ior.ior", "ior", 0.5, 1),
        ("KHR_materials_volume.thicknessFactor", "thickness", 3, 3),
        ("KHR_materials_volume.attenuationColor", "attenuation_color", [1, 0, 1], (1, 0, 1)),
        ("KHR_materials_volume.attenuationDistance", "attenuation_distance", 3, 3),
    ],
)
def test_gltf_values_are_found_where_the_specification_puts_them(
    path, key, given, wanted, tmp_path
):
    assert wanted != DEFAULT_VALUES[key]
    assert getattr(gltf_material(tmp_path, path, lambda _: given), key) == wanted


@pytest.mark.parametrize("key", [key for key in GLTF_SOURCES if key.endswith("_texture")])
def test_a_gltf_texture_fills_its_slot(key, tmp_path):
    path, png = GLTF_SOURCES[key].path, encoded([[[1, 2, 3]]])
    material = gltf_material(tmp_path, path, lambda glb: glb.texture(png))
    assert list(material.textures) == [key.removesuffix("_texture")]


def test_clear_coat_textures_give_what_the_same_values_do(draw):
    def shade(**keys):
        light = {**SUN_OVERHEAD, "direction": [0.3, -1, 0]}
        return draw(objects=[floor()], materials={"floor": keys}, lights=[light]).hdr

    def texel(*channels):
        return np.array([[channels]], np.uint8)

    coated = shade(clear_coat=0.6, clear_coat_smoothness=0.6)
    maps = {
        "clear_coat_texture": texel(153, 0, 0),
        "clear_coat_roughness_texture": texel(0, 102, 0),
    }
    assert_close(shade(**maps), coated, 1e-3)
    assert abs(coated - shade()).max() > 0.02

    # The half vector between the sun and the eye leans about 8° to -X.
    tilted = {**maps, "clear_coat_normal_texture": texel(109, 128, 254)}
    assert shade(**tilted).mean() > coated.mean() + 0.05
    assert_close(shade(**tilted, clear_coat_normal_scale=0), coated, 1e-3)


def test_merging_into_uniforms_is_checked_like_any_other_change():
    material = Material(uniforms={"a": 1.0})
    observe(material, lambda *_: None)  # as a scene does
    with pytest.raises(InputError, match=r"uniforms\.b"):
        material.uniforms |= {"b": "bad"}
    material.uniforms |= {"c": 2.0}
    assert material.uniforms == {"a": 1.0, "c": 2.0}
