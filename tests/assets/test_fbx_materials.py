"""What FBX materials and textures say of themselves, and the switches that qualify it."""

# ruff: noqa: F811  # fixtures are imported

import numpy as np
import pytest
from fbx_files import BLENDER, SQUARE, Fbx, arrays, layer, numbers, properties, read, reader  # noqa: F401
from helpers import assert_close, encoded
from sample_files import corners, only_warning

# 3ds Max's class IDs, and the group in which each class keeps its properties.
PHYSICAL = 1030429932, -559038463, "Parameters|"
OPENPBR = -246079949, 939201335, "Parameters|"
GLTF = 943849874, 1174294043, ""
METAL_ROUGH = -804315648, -1099438848, "main|"
SPEC_GLOSS = -804315648, 31173939, "main|"
CUBE = [*SQUARE, *((x, y, 100) for x, y, _ in SQUARE)]
SIDES = [(3, 2, 1, 0), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)]


@pytest.fixture(autouse=True)
def images(tmp_path):
    (tmp_path / "dark.png").write_bytes(encoded([[[55, 55, 55]]]))
    (tmp_path / "clear.png").write_bytes(encoded([[[255, 255, 255, 0]]]))
    (tmp_path / "normal.png").write_bytes(encoded([[[100, 110, 250]]]))


def of_max(kind, values, textures=(), sides=SIDES):
    fbx, (a, b, group) = Fbx(), kind
    fbx.mesh(node := fbx.node("cube"), CUBE, sides, (0,) * len(sides))
    own = {f"3dsMax|{group}{key}": value for key, value in values.items()}
    material = fbx.material(
        node, "m", "unknown", **own, **{"3dsMax|ClassIDa": a, "3dsMax|ClassIDb": b}
    )
    for slot, file in dict(textures).items():
        fbx.texture(material, f"3dsMax|{group}{slot}", file)
    return fbx


def phong(layers=(), **values):
    fbx = Fbx()
    fbx.mesh(node := fbx.node("square"), layers=layers)
    return fbx, fbx.material(node, "m", **values)


def texel(model, slot):
    return model.parts[0].material.textures[slot].image.pixels()[0, 0].tolist()


def assert_has(model, expected):
    material = model.parts[0].material
    for key, value in expected.items():
        assert getattr(material, key) == pytest.approx(value, abs=1e-6), key


@pytest.mark.parametrize(
    ("switch", "values", "on", "off"),
    [
        ("enableTransmission", {"transmission": 1}, {"transmission": 1}, {"transmission": 0}),
        ("enableClearCoat", {"clearcoat": 0.5}, {"clear_coat": 0.5}, {"clear_coat": 0}),
        (
            "enableSheen",
            {"sheenColor": (1, 0, 0)},
            {"sheen_color": (1, 0, 0)},
            {"sheen_color": (0, 0, 0)},
        ),
        ("enableSpecular", {"Specular": 0.25}, {"specular": 0.25}, {"specular": 1}),
        ("enableIndexOfRefraction", {"indexOfRefraction": 3}, {"reflectance": 0.25}, {"ior": 1.5}),
        ("unlit", {}, {"shader": "unlit.glsl"}, {"shader": "lit.glsl"}),
        (
            "enableVolume",
            {"enableTransmission": 1, "transmission": 1, "volumeThickness": 20},
            {"thickness": 0.2},
            {"thickness": 0},
        ),
    ],
)
def test_the_gltf_material_s_extensions_have_switches(read, switch, values, on, off):
    for state, expected in enumerate((off, on)):
        given = {f"extension|{key}": each for key, each in {**values, switch: state}.items()}
        assert_has(read(of_max(GLTF, given)), expected)


GLASS = {"transparency": 1, "base_color": (0, 0, 0), "trans_color": (0, 1, 0), "roughness": 0.5}
TINTED = {"main|baseColor": (1, 0, 0, 0.25), "main|alphaCutoff": 0.1}


@pytest.mark.parametrize(
    ("kind", "values", "expected"),
    [
        (GLTF, {"main|DoubleSided": 0}, {"double_sided": False}),
        (GLTF, {**TINTED, "main|alphaMode": 1}, {"alpha_mode": "opaque", "alpha": 1}),
        (GLTF, {**TINTED, "main|alphaMode": 2}, {"alpha_mode": "mask", "alpha_cutoff": 0.1}),
        (GLTF, {**TINTED, "main|alphaMode": 3}, {"alpha_mode": "blend", "alpha": 0.25}),
        (
            PHYSICAL,
            {"roughness": 0.9, "roughness_inv": 1},
            {"smoothness": 0.9, "double_sided": True},
        ),
        (
            PHYSICAL,
            {"coating": 1, "coat_roughness": 0.9, "coat_roughness_inv": 1},
            {"clear_coat_smoothness": 0.9},
        ),
        (PHYSICAL, {"reflectivity": 0.5, "material_mode": 0}, {"specular": 1}),
        (PHYSICAL, {"reflectivity": 0.5, "material_mode": 1}, {"specular": 0.5}),
        (PHYSICAL, {"emit_color": (1, 0, 0), "emit_luminance": 3000}, {"emission": (2, 0, 0)}),
        (PHYSICAL, {"sheen": 0.5, "sheen_color": (1, 0, 0)}, {"sheen_color": (0.5, 0, 0)}),
        (PHYSICAL, GLASS, {"base_color": (0, 1, 0), "thickness": 2 / 3, "smoothness": 0.5}),
        (
            PHYSICAL,
            {**GLASS, "thin_walled": 1, "trans_depth": 5},
            {"thickness": 0, "base_color": (0, 1, 0)},
        ),
        (
            PHYSICAL,
            {**GLASS, "trans_depth": 5},
            {"attenuation_distance": 0.05, "base_color": (1, 1, 1)},
        ),
        (PHYSICAL, {**GLASS, "trans_roughness": 0, "trans_roughness_lock": 0}, {"smoothness": 1}),
        (PHYSICAL, {**GLASS, "trans_roughness": 0, "trans_roughness_lock": 1}, {"smoothness": 0.5}),
        (
            OPENPBR,
            {"thin_film_weight": 0.5, "thin_film_thickness": 0.3},
            {"iridescence_thickness": 300},
        ),
        (
            OPENPBR,
            {"emission_color": (1, 1, 1), "emission_weight": 1, "emission_luminance": 750},
            {"emission": (0.5,) * 3},
        ),
        (
            METAL_ROUGH,
            {"basecolor": (0, 1, 0, 1), "roughness": 0.9, "useGlossiness": 2},
            {"base_color": (0, 1, 0), "smoothness": 0.1},
        ),
        (
            SPEC_GLOSS,
            {"Specular": (1, 1, 0), "glossiness": 0.9, "useGlossiness": 1},
            {"reflectance": 1, "specular_color": (1, 1, 0), "smoothness": 0.9},
        ),
    ],
)
def test_values_are_read_with_what_qualifies_them(read, kind, values, expected):
    assert_has(model := read(of_max(kind, values)), expected)
    assert not model.warnings


def test_solid_glass_with_an_open_mesh_is_a_tinted_wall(read):
    model = read(of_max(PHYSICAL, {**GLASS, "trans_depth": 5}, sides=SIDES[:1]))
    assert_has(model, {"thickness": 0, "base_color": (0, 1, 0)})


@pytest.mark.parametrize(
    ("values", "textures", "message"),
    [
        ({"scattering": 1}, {}, "subsurface scattering of 'm'"),
        ({"coating": 1, "coat_color": (1, 0, 0)}, {}, "the coat's colour of 'm'"),
        ({"roughness": np.nan}, {}, "not finite: roughness of 'm'"),
        ({}, {"displacement_map": "dark.png"}, "displacement_map textures are not used"),
        ({}, {"mapM0": "dark.png"}, "mapM0 textures are not used"),
    ],
)
def test_what_cannot_be_drawn_gets_a_warning(read, values, textures, message):
    assert message in only_warning(read(of_max(PHYSICAL, values, textures)))


def test_a_map_that_is_switched_off_leaves_its_value(read):
    values = {"base_color": (1, 0, 0), "base_color_map_on": 0}
    model = read(of_max(PHYSICAL, values, {"base_color_map": "gone.png"}))
    assert_has(model, {"base_color": (1, 0, 0), "textures": {}})
    assert not model.warnings


def test_maps_of_glossiness_are_inverted(read):
    fbx, material = phong()
    fbx.texture(material, "ShininessExponent", "dark.png")
    for each in (fbx, of_max(PHYSICAL, {"roughness_inv": 1}, {"roughness_map": "dark.png"})):
        model = read(each)
        assert texel(model, "metallic_roughness")[1] == 200
        assert_has(model, {"smoothness": 0})
    fbx.creator = BLENDER  # which links its roughness there
    assert texel(read(fbx), "metallic_roughness")[1] == 55


def test_maps_keep_their_strengths_and_channels(read):
    values = {"bump_map_amt": 0.5, "normal_flip_green": 1}
    model = read(of_max(METAL_ROUGH, values, {"norm_map": "normal.png", "ao_map": "dark.png"}))
    assert (texel(model, "normal")[:3], texel(model, "occlusion")[0]) == ([100, 145, 250], 55)
    assert_has(model, {"normal_scale": 0.5, "occlusion_strength": 1})

    model = read(
        of_max(PHYSICAL, {"bump_map_amt": 0.3}, {"bump_map": "dark.png", "coat_map": "dark.png"})
    )
    assert (texel(model, "normal")[:3], texel(model, "clear_coat")[0]) == ([128, 128, 255], 55)
    assert_has(model, {"normal_scale": 0.3, "clear_coat": 1})

    fbx, material = phong(BumpFactor=2, DiffuseFactor=0.5)
    fbx.texture(material, "NormalMap", "normal.png")
    fbx.texture(material, "DiffuseColor", "dark.png")
    assert_has(read(fbx), {"normal_scale": 2, "base_color": (0.5,) * 3})
    assert_has(read(fbx, for_unity=True), {"normal_scale": 1, "base_color": (1,) * 3})


@pytest.mark.parametrize(
    ("values", "reflectance"),
    [({"shading": "lambert"}, 0), ({"SpecularFactor": 0}, 0), ({"SpecularColor": (1, 1, 1)}, 0.08)],
)
def test_phong_s_highlight_has_a_level(read, values, reflectance):
    assert_has(read(phong(ShininessExponent=64, **values)[0]), {"reflectance": reflectance})


@pytest.mark.parametrize(
    ("file", "source", "alpha", "mode"),
    [
        ("clear.png", {}, 0, "mask"),
        ("clear.png", {"AlphaSource": 1}, 255, "mask"),
        ("clear.png", {"body": 'Texture_Alpha_Source: "RGB_Intensity"'}, 255, "mask"),
        ("dark.png", {}, 55, "blend"),
    ],
)
def test_an_opacity_map_s_source_and_mode(read, file, source, alpha, mode):
    fbx, material = phong()
    fbx.texture(material, "TransparentColor", file, **source)
    model = read(fbx)
    assert texel(model, "base_color")[3] == alpha
    assert_has(model, {"alpha_mode": mode})


@pytest.mark.parametrize(
    ("creator", "values", "expected"),
    [
        ("", {"Scaling": (2, 3, 1), "Translation": (0.5, 0, 0)}, (1, 1.5)),
        ("", {"Rotation": (0, 0, 90), "TextureRotationPivot": (0.5, 0.5, 0)}, (0.5, 0.25)),
        ("", {"UVSwap": 1}, (0.5, 0.25)),
        (BLENDER, {"Scaling": (0.5, 0.5, 1), "Rotation": (0, 0, -np.pi / 2)}, (-1, 0.5)),
    ],
)
def test_where_a_texture_s_transform_takes_a_uv(read, creator, values, expected):
    fbx, material = phong()
    fbx.creator = creator
    fbx.texture(material, "DiffuseColor", "dark.png", WrapModeV=1, **values)
    texture = read(fbx).parts[0].material.textures["base_color"]
    u, v = np.reshape(texture.transform, (2, 3)) @ (0.25, 1 - 0.5, 1)
    assert_close([u, 1 - v], expected, 1e-6)
    assert (texture.sampler.wrap_u, texture.sampler.wrap_v) == ("repeat", "clamp")


@pytest.mark.parametrize(("name", "u"), [("second", 0.25), ("third", 0.5), ("default", 0)])
def test_a_texture_names_its_uv_set(read, name, u):
    sets = [
        layer("UV", "ByVertice", "Direct", f'Name: "{each}"\n{numbers("UV", [at / 4] * 8)}', at)
        for at, each in enumerate(("second", "third"), 1)
    ]
    fbx, material = phong(sets)
    fbx.texture(material, "DiffuseColor", "dark.png", UVSet=name)
    (part,) = read(fbx).parts
    assert corners(part, f"uv{part.material.textures['base_color'].uv_set}")[:, 0].min() == u


def test_of_layers_the_topmost_that_covers_is_used(read):
    fbx, material = phong()
    modes = arrays(BlendModes=[5, 5, 2, 5], Alphas=[1, 1, 1, 0])  # 5 replaces, and 2 multiplies
    layered = fbx.add("LayeredTexture", "", "", modes, material, "DiffuseColor")
    for file in ("clear.png", "dark.png", "clear.png", "clear.png"):
        fbx.texture(layered, None, file)
    assert texel(model := read(fbx), "base_color") == [55, 55, 55, 255]
    assert "only one layer is used: dark.png" in only_warning(model)


def test_maya_s_stingray_material_has_its_own_opacity_and_tiling(read):
    own = {
        "TypeId": 1166017,
        "opacity": 0.5,
        "uv_scale": (2, 2),
        "uv_offset": (0, 0),
        "use_color_map": 1,
    }
    fbx, material = phong(shading="unknown", **{f"Maya|{key}": each for key, each in own.items()})
    shader = fbx.add("Implementation", "", "", properties({"RenderAPI": "SFX_PBS_SHADER"}))
    fbx.link(material, shader)
    entries = [
        f'Entry: "Maya|{key}", "FbxPropertyEntry", "{key}", "FbxSemanticEntry"'
        for key in ("TEX_color_map", "use_color_map")
    ]
    fbx.add("BindingTable", "", "", "\n".join(entries), shader)
    fbx.texture(material, "Maya|TEX_color_map", "dark.png")
    fbx.texture(material, "Maya|TEX_brdf_lut", "gone.dds")
    assert_has(model := read(fbx), {"alpha": 0.5, "alpha_mode": "blend"})
    assert model.parts[0].material.textures["base_color"].transform[0] == 2
    assert not model.warnings
