"""Unity's materials and textures."""

import numpy as np
import pytest
from helpers import assert_close, encoded
from sample_files import psd
from unity_files import CUBE, LIT, PLANE, QUAD, SIMPLE_LIT, UNLIT, built_in, over, rgb

from renderer.api.image_files import write
from renderer.api.scene import unwrap

GREY = 0.214  # sRGB 0.5
STANDARD, STANDARD_SPECULAR = built_in(46), built_in(45)


def resolved(project, material):
    project.scene.thing("It").with_mesh(PLANE, material)
    return unwrap(project.open()).snapshot(0.0).drawable(0).material


def texel(material, slot):
    return material.textures[slot].image.pixels()[0, 0].tolist()


@pytest.mark.parametrize(
    ("shader", "keywords", "given", "wanted"),
    [
        (
            LIT,
            [],
            {"_BaseColor": rgb(0.5), "_Color": rgb(0), "_Metallic": 0.5},
            {"base_color": GREY, "metallic": 0.5},
        ),
        (
            LIT,
            [],
            {"_EmissionColor": rgb(2), "_Smoothness": 0.8, "_Glossiness": 0},
            {"emission": 0, "smoothness": 0.8},
        ),
        (LIT, ["_EMISSION"], {"_EmissionColor": rgb(2)}, {"emission": 2}),
        (
            LIT,
            [],
            {"_WorkflowMode": 0, "_SpecColor": rgb(0.5), "_Metallic": 1},
            {"specular_color": GREY, "reflectance": 1, "metallic": 0},
        ),
        (
            LIT,
            [],
            {"_BaseColor": rgb(1, alpha=0.3), "_Cull": 0},
            {"alpha_mode": "opaque", "double_sided": True},
        ),
        (LIT, [], {"_AlphaClip": 1, "_Cutoff": 0.3}, {"alpha_mode": "mask", "alpha_cutoff": 0.3}),
        (LIT, [], {"_Surface": 1, "_Blend": 2}, {"alpha_mode": "additive"}),
        (
            LIT,
            ["_ALPHAPREMULTIPLY_ON"],
            {"_Surface": 1, "_BaseColor": rgb(1, alpha=0.3)},
            {"alpha": 0.3, "preserves_specular": True},
        ),
        (
            LIT,
            ["_SPECULARHIGHLIGHTS_OFF"],
            {},
            {"specular_highlights": False, "environment_reflections": True},
        ),
        (SIMPLE_LIT, [], {"_Metallic": 1}, {"reflectance": 0, "smoothness": 0, "metallic": 0}),
        (
            SIMPLE_LIT,
            ["_SPECULAR_COLOR"],
            {"_Smoothness": 0.5},
            {"smoothness": 0.583, "environment_reflections": False},
        ),
        (UNLIT, [], {"_BaseColor": rgb(0.5)}, {"shader": "unlit.glsl", "base_color": GREY}),
        (
            STANDARD,
            [],
            {"_Color": rgb(0.5), "_Glossiness": 0.7, "_Metallic": 0.5},
            {"base_color": GREY, "smoothness": 0.7, "metallic": GREY},
        ),
        (
            STANDARD,
            ["_GLOSSYREFLECTIONS_OFF"],
            {"_Mode": 2},
            {"alpha_mode": "blend", "environment_reflections": False},
        ),
        (
            STANDARD_SPECULAR,
            [],
            {"_SpecColor": rgb(0.5), "_Mode": 3},
            {"specular_color": GREY, "preserves_specular": True},
        ),
        (built_in(10755), [], {"_Color": rgb(0.5)}, {"shader": "unlit.glsl", "base_color": GREY}),
    ],
)
def test_each_shader_s_own_properties_are_read(project, caplog, shader, keywords, given, wanted):
    material = resolved(project, project.material("It", shader, keywords, **given))
    for key, value in wanted.items():
        assert np.ravel(getattr(material, key))[0] == pytest.approx(value, abs=1e-3), key
    assert "another shader" not in caplog.text


def test_a_variant_inherits_what_it_does_not_change(project):
    parent = project.material("Parent", _BaseColor=rgb(0.5), _Smoothness=0.9)
    material = resolved(project, project.material("Child", parent=parent, _Smoothness=0.1))
    assert_close([material.base_color[0], material.smoothness], [GREY, 0.1], 1e-3)


def test_another_shader_is_shown_as_lit_by_the_properties_that_it_declares(project, caplog):
    shader = project.write(
        "Toon.shader",
        'Properties { _Tint ("", Color) = (1,1,1,1) }\nTags { "Queue"="Transparent" }\nCull Off',
        4800000,
    )
    material = resolved(
        project, project.material("Hero", shader, _BaseColor=rgb(0), _Tint=rgb(0.5))
    )
    assert_close(material.base_color, GREY, 1e-3)
    assert (material.alpha_mode, material.double_sided) == ("blend", True)
    assert "1 × material with another shader, shown as Lit: Hero (Toon)" in caplog.text


@pytest.mark.parametrize(("is_srgb", "metal", "occlusion"), [(0, 128, 188), (1, 55, 128)])
def test_the_mask_map_is_repacked_into_one_image(project, is_srgb, metal, occlusion):
    mask = project.write(
        "Mask.png", encoded([[[128, 188, 7, 100]]]), mipmaps={"sRGBTexture": is_srgb}
    )
    given = {"_MetallicGlossMap": mask, "_OcclusionMap": mask, "_Metallic": 0, "_Smoothness": 0.5}
    material = resolved(project, project.material("It", **given))
    assert texel(material, "metallic_roughness") == [occlusion, 255, metal, 100]
    assert (material.metallic, material.smoothness) == (1, 0.5)
    assert len({each.image for each in material.textures.values()}) == 1
    assert set(material.textures) == {"metallic_roughness", "smoothness", "occlusion"}


def test_smoothness_may_be_in_the_base_map_s_alpha(project):
    image = project.write("Base.png", encoded([[[1, 2, 3, 100]]]))
    given = {"_MainTex": image, "_Glossiness": 0.1, "_GlossMapScale": 0.8}
    material = resolved(
        project, project.material("It", STANDARD, ["_SMOOTHNESS_TEXTURE_ALBEDO_CHANNEL_A"], **given)
    )
    assert (texel(material, "smoothness")[3], material.smoothness) == (100, 0.8)


def test_import_settings_of_textures(project):
    settings = {
        "maxTextureSize": 2,
        "alphaUsage": 2,
        "textureSettings": {"wrapU": 1, "filterMode": 0},
    }
    base = project.write("Base.png", encoded(np.full((8, 4, 3), 90)), **settings)
    normal = project.write(
        "Normal.png", encoded([[[128, 200, 255]]]), bumpmap={"flipGreenChannel": 1}
    )
    material = resolved(project, project.material("It", _BaseMap=base, _BumpMap=normal))
    texture = material.textures["base_color"]
    assert texture.image.pixels().tolist() == [[[90] * 4]] * 2
    assert (texture.sampler.wrap_u, texture.sampler.is_trilinear) == ("clamp", False)
    assert texel(material, "normal") == [128, 55, 255, 255]


@pytest.mark.parametrize("suffix", ["png", "jpg", "tga", "tif", "psd", "exr"])
def test_each_format_of_texture(project, tmp_path, suffix):
    pixels = np.full((8, 8, 3), 128, np.uint8)
    write(tmp_path / "grey.exr", np.full((8, 8, 3), 0.216, np.float32))
    content = {"psd": psd(pixels), "exr": (tmp_path / "grey.exr").read_bytes()}.get(suffix)
    content = content or encoded(pixels, {"jpg": "JPEG", "tif": "TIFF"}.get(suffix, suffix))
    material = resolved(
        project, project.material("It", _BaseMap=project.write(f"Grey.{suffix}", content))
    )
    assert_close(material.textures["base_color"].image.radiance(8), 0.216, 0.002)


def test_tiling_and_offset_start_from_the_bottom_left(project, renderer):
    quarters = (
        np.array([[[255, 0, 0], [0, 255, 0]], [[0, 0, 255], [0, 0, 0]]]).repeat(8, 0).repeat(8, 1)
    )
    image = project.write("Quarters.png", encoded(quarters))
    material = project.material("It", UNLIT, tiling=(1, 0.5, 0.5, 0.25), _BaseMap=image)
    project.scene.thing("It", turn=(90, 0, 0), scale=(10, 10, 1)).with_mesh(QUAD, material)
    project.top_down()
    picture = renderer.render(project.open()).hdr
    seen = [over(picture, x, z) for z in (3, -3) for x in (-3, 3)]
    assert_close(seen, [[0, 1, 0], [1, 0, 0], [0, 0, 0], [0, 0, 1]])


def test_a_transparent_material_keeps_its_alpha_clipping(project):
    material = project.material("Leaf", _Surface=1, _AlphaClip=1, _Cutoff=0.3)
    project.scene.thing("Leaf").with_mesh(CUBE, material)
    leaf = project.open().materials["Leaf"]
    assert (leaf.alpha_mode, leaf.alpha_clip, leaf.alpha_cutoff) == ("blend", True, 0.3)
