"""MTL materials and their maps, as each program writes them."""

import numpy as np
import pytest
import trimesh
from helpers import assert_close, encoded
from sample_files import SQUARE, load, only_warning

from renderer import InputError

BLENDER = "# Blender 4.5.3 LTS MTL File: 'None'\n"
MAYA = "illum 4\nKd 0.00 0.00 0.00\nKa 0 0 0\nTf 1.00 1.00 1.00\nNi 1.00\n"


@pytest.fixture
def model(tmp_path):
    """Loads a model with a face for each name, beside a few textures."""
    (tmp_path / "red paint.png").write_bytes(encoded([[[255, 0, 0]]]))
    (tmp_path / "normal.png").write_bytes(encoded([[[128, 128, 255]]]))
    (tmp_path / "grey.png").write_bytes(encoded([[0, 200]]))
    (tmp_path / "mixed.png").write_bytes(encoded([[[10, 20, 30, 40]]]))

    def model(library, names=("it",), statement="mtllib lib.mtl"):
        data = library if isinstance(library, bytes) else library.encode()
        (tmp_path / "lib.mtl").write_bytes(data)
        faces = "".join(f"usemtl {name}\nf 1 2 3\n" for name in names)
        return load(tmp_path / "thing.obj", f"{statement}\n{SQUARE}{faces}")

    return model


@pytest.fixture
def material(model):
    def material(statements, header=""):
        loaded = model(f"{header}newmtl it\n{statements}")
        assert not loaded.warnings
        return loaded.parts[0].material

    return material


@pytest.mark.parametrize(
    "statements, expected",
    [
        (MAYA + "map_Kd red paint.png", {"base_color": (1, 1, 1), "alpha": 1}),
        (MAYA, {"base_color": (0, 0, 0), "alpha": 1}),
        (
            "illum 7\nKd 0.01\nTf 0.1 0.1 0.1\nNi 2.5",
            {"transmission": 1, "ior": 2.5, "base_color": 1},
        ),
        ("illum 4\nKd 0 0 0\nTf 1 1 1\nNi 1.5", {"transmission": 1, "alpha": 1, "smoothness": 1}),
        ("illum 6\nKd 0.5\nTf 0.8 0.4 0", {"transmission": 1, "base_color": (1, 0.5, 0)}),
        ("illum 4\nKd 0.5\nTf 0.25\nNi 1", {"transmission": 0.75, "base_color": 0.5}),
        ("illum 4\nKd 0\nTf 0.1\nNi 1", {"transmission": 0.9, "base_color": 1}),
        (
            "Kd 0\nKt 0.1 0.5 0.1",
            {"transmission": 0.5, "base_color": (0.2, 1, 0.2), "smoothness": 1},
        ),
        ("illum 7\nKd 0\nd 0.3", {"transmission": 0, "alpha": 0.3}),
        ("Ps 0.5\naniso 0.3\nanisor -0.25", {"sheen_color": 0.5, "anisotropy_rotation": -90}),
        ("illum 5\nKd 0.01\nKs 0.9 0.8 0.7", {"base_color": (0.9, 0.8, 0.7), "metallic": 1}),
        ("Kd 0.5 0.5 0.5\nmap_Kd red paint.png", {"base_color": (0.5, 0.5, 0.5)}),
        ("Ke 0 0 0\nmap_Ke red paint.png", {"emission": (1, 1, 1)}),
        ("\tKD 0,25 0,5 \\\n 1 # blue", {"base_color": (0.25, 0.5, 1)}),
        ("Kd xyz 0.9505 1 1.089", {"base_color": (1, 1, 1)}),
        ("Tr 0.25", {"alpha": 0.75}),
        ("d 0\nmap_d grey.png", {"alpha": 1}),
        ("Tr 1", {"alpha": 1}),
        ("d 0.5\nTr 0.9", {"alpha": 0.5}),
        ("Ks 1 1 1\nNs 30", {"smoothness": 0.5}),
        ("Pr 0.25\nPm 0.5\nPs 0\naniso 0", {"smoothness": 0.75, "metallic": 0.5}),
        ("Pc 0.5\nPcr 0.25", {"clear_coat": 0.5, "clear_coat_smoothness": 0.75}),
        ("bump normal.png -bm 0.5", {"normal_scale": 0.5}),
        ("map_Kd\nmap_Ka gone.png\nsharpness 60", {"base_color": (0.6, 0.6, 0.6)}),
    ],
)
def test_values(material, statements, expected):
    read = material(statements)
    for key, value in expected.items():
        assert_close(getattr(read, key), value, 1e-3)


def test_blenders_roughness_and_metallic_come_back(material):
    gold = material("Ns 490\nKa 0.8 0.8 0.8\nKd 0.4 0.3 0.1\nKs 0.25\nillum 3", BLENDER)
    assert gold.reflectance == 0.02
    assert_close([*gold.base_color, gold.metallic, gold.smoothness], [0.4, 0.3, 0.1, 0.8, 0.7])


@pytest.mark.parametrize(
    "header, roughness, metallic", [("", "map_Pr", "map_Pm"), (BLENDER, "map_Ns", "map_refl")]
)
def test_roughness_and_metallic_maps_share_a_texture(material, header, roughness, metallic):
    read = material(f"{roughness} grey.png\n{metallic} -imfchan b mixed.png", header)
    pixels = read.textures["metallic_roughness"].image.pixels()
    assert pixels[0, :, 1:3].tolist() == [[0, 30], [200, 30]]
    assert (read.smoothness, read.metallic) == (0, 1)


@pytest.mark.parametrize(
    "opacity, alphas",
    [("grey.png", [0, 200]), ("mixed.png", [40]), ("-imfchan g mixed.png", [20])],
)
def test_an_opacity_map_cuts_holes(material, opacity, alphas):
    read = material(f"map_Kd red paint.png\nmap_d {opacity}")
    pixels = read.textures["base_color"].image.pixels()
    assert pixels[0].tolist() == [[255, 0, 0, alpha] for alpha in alphas]
    assert read.alpha_mode == "mask"


@pytest.mark.parametrize(
    "text",
    [
        "-s 2 4 1 -o 0.5 0.25 -clamp on red paint.png",
        '-blendu on -cc off -t 0 0 0 -mm 0 1 -o 5e-1 ,25 0 -CLAMP ON -s 2 4 "red paint.png"',
        "red paint.png -s 2 4 -clamp on -o 0.5 0.25 # tiled",
    ],
)
def test_map_options(material, text):
    texture = material(f"map_Kd {text}").textures["base_color"]
    assert texture.transform == (2, 0, 0.5, 0, 4, -3.25)
    assert (texture.sampler.wrap_u, texture.sampler.wrap_v) == ("clamp", "clamp")
    assert texture.image.name.endswith("red paint.png")


def test_base_and_gain_act_on_linear_values(material):
    image = material("map_Kd -mm 0.25 0.5 red paint.png").textures["base_color"].image
    assert_close(image.radiance(1)[0, 0], [0.75, 0.25, 0.25])
    assert image.pixels()[..., 3].min() == 255


@pytest.mark.parametrize(
    "written, place",
    [
        (rb"C:\Users\Ann\house\Maps\Wood.PNG", "maps/wood.png"),
        (rb"\\server\share\wood.png", "wood.png"),
        (b"/home/ann/wood #2.png", "Textures/wood #2.png"),
        (b"-s 1 1 1 1.png", "1.png"),
        ("木材.png".encode("gbk"), "木材.png"),
        ("дерево.png".encode("cp1251"), "дерево.png"),
    ],
)
def test_textures_are_found(model, tmp_path, written, place):
    (tmp_path / place).parent.mkdir(exist_ok=True)
    (tmp_path / place).write_bytes(encoded([[[1, 2, 3]]]))
    loaded = model(b"newmtl it\nmap_Ka C:\\maps\\\nmap_Kd " + written)
    assert loaded.parts[0].material.textures["base_color"].image.pixels()[0, 0, 2] == 3
    assert any(file.samefile(tmp_path / place) for file in loaded.files if file.exists())


@pytest.mark.parametrize(
    "defined, used, names",
    [
        (["Material_#25", "Material_#26"], None, None),
        (["Material #25", "Material #26"], None, None),
        (["#ff0000", "#00ff00"], None, None),
        (["Wood", "wood"], None, None),
        (["old oak # worn", "Pine"], ["old  oak", "pine # new"], ["old oak", "pine"]),
    ],
)
def test_names(model, defined, used, names):
    parts = model("newmtl {}\nKd 1\nnewmtl {}\nKd 0\n".format(*defined), used or defined).parts
    assert [part.material.name for part in parts] == (names or defined)
    assert [part.material.base_color[0] for part in parts] == [1, 0]


def test_the_first_of_several_libraries_has_precedence(model, tmp_path):
    (tmp_path / "the other.mtl").write_text("newmtl a\nKd 0\nnewmtl b\nKd 0.5\n", "utf-16")
    parts = model("newmtl a\nKd 1\n", "ab", 'mtllib lib.mtl "the other.mtl"').parts
    assert [part.material.base_color[0] for part in parts] == [1, 0.5]


def test_a_library_that_was_renamed_with_its_model_is_found(model, tmp_path):
    (tmp_path / "thing.mtl").write_text("newmtl it\nKd 1 0 0\n")
    loaded = model("", statement="mtllib old.mtl")
    assert loaded.parts[0].material.base_color == (1, 0, 0)
    assert "old.mtl is missing; thing.mtl is read instead" in only_warning(loaded)


@pytest.mark.parametrize(
    "block, statement, warning",
    [
        ("", "mtllib gone.mtl", "library gone.mtl is missing"),
        ("", "mtllib lib.mtl", "defines '0', '1', '2', '3', '4' and 40 more"),
        ("newmtl {0}\nmap_Kd {0}.png\n", "mtllib lib.mtl", "4.png and 40 more"),
        ("newmtl {0}\nmap_Ks a\ndecal b\n", "mtllib lib.mtl", "map_ks, decal "),
        ("newmtl {0}\nnorm normal.png\nbump grey.png\n", "mtllib lib.mtl", "replaces the bump map"),
        ("newmtl {0}\nKd -1.#IND 0 0\n", "mtllib lib.mtl", "NaN or infinite, at "),
        ("newmtl {0}\nKd spectral a.rfl\n", "mtllib lib.mtl", "left out: kd spectral"),
        ("newmtl {0}\nmap_Kd -t 1 -texres 8 grey.png\n", "mtllib lib.mtl", "out: -t, -texres"),
        ("newmtl {0}\nmap_Pr lib.mtl\n", "mtllib lib.mtl", "metallic map is left out"),
        ("newmtl {0}\nTf 0.5 0.5 0.5\n", "mtllib lib.mtl", "its illum is not of glass"),
    ],
)
def test_one_cause_gets_one_warning(model, block, statement, warning):
    loaded = model("".join(map(block.format, range(45))), range(45), statement)
    assert len(loaded.parts) == 45
    assert warning in only_warning(loaded)


def test_a_bad_value_is_named_if_its_material_is_used(model):
    library = "newmtl it\nKd 1 \\\n1 1\nnewmtl bad\nKd red\nmap_Kd gone.png\n"
    assert not model(library).warnings
    with pytest.raises(InputError, match=r"lib\.mtl:5: .*expected numbers"):
        model(library, ["bad"])


def test_materials_share_their_images(model):
    block = "newmtl {}\nmap_Kd red paint.png\nmap_d grey.png\n"
    first, second = model(block.format("a") + block.format("b"), "ab").parts
    images = [each.material.textures["base_color"].image for each in (first, second)]
    assert images[0] is images[1]
    assert np.ptp(images[0].pixels()[..., 3]) == 200


def test_heights_become_normals_that_lean_away_from_the_slope(material, tmp_path):
    rows, columns = np.indices((8, 256))
    (tmp_path / "ramp.png").write_bytes(encoded(np.minimum(51 * columns, 150) + 15 * rows))
    read = material("bump -bm 2 ramp.png")
    right, up, out = read.textures["normal"].image.pixels()[4, 1, :3] / 127.5 - 1
    assert_close([right / out, up / out], [-0.2, 15 / 255])
    assert read.normal_scale == 2


@pytest.mark.parametrize("faces, thickness", [(slice(None), 4 * 6 / 22), (slice(1, None), 0)])
def test_refracting_glass_is_solid_if_its_mesh_is_closed(tmp_path, faces, thickness):
    box = trimesh.creation.box([1, 2, 3])
    (tmp_path / "lib.mtl").write_text("newmtl glass\nillum 7\nKd 0\nNi 1.5")
    lines = [f"v {x} {y} {z}" for x, y, z in box.vertices]
    lines += [f"f {a} {b} {c}" for a, b, c in box.faces[faces] + 1]
    model = load(tmp_path / "box.obj", "\n".join(["mtllib lib.mtl", "usemtl glass", *lines]))
    assert model.parts[0].material.thickness == pytest.approx(thickness)
