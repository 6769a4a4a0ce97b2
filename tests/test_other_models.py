"""OBJ with MTL, PLY, STL, the primitives, and textures in scene files."""

import numpy as np
import pytest
import trimesh
from helpers import BLUE, GREEN, RED, SUN_OVERHEAD, X, Z, assert_close, at, encoded, floor

from renderer import InputError
from renderer.assets.library import AssetLibrary
from renderer.assets.primitives import PRIMITIVES

HALVES = """\
mtllib my materials.mtl
o left
v -5 0 5
v 0 0 5
v 0 0 -5
v -5 0 -5
vt 0 0
vt 1 1
usemtl painted
f -4/-2 -3/-2 -2/-1 -1/-1
o right
v 5 0 5
v 5 0 -5
vn 0 1 0
usemtl glowing
f 2 -2 -1
f 2//1 -1//1 3//1
"""
MATERIALS = """\
newmtl painted
Kd 1 1 1
Tr 1.0
map_Kd -s 1 1 1 .\\Textures\\Peinture été.PNG
newmtl glowing
Kd 0 0 0
Ke 0 0 2
"""


def write_halves(folder, encoding="utf-8", newline="\n"):
    (folder / "textures").mkdir()
    (folder / "textures/peinture été.png").write_bytes(
        encoded([[[255, 0, 0]]] * 8 + [[[0, 255, 0]]] * 8)
    )
    for name, text in (("Halves.OBJ", HALVES), ("my materials.mtl", MATERIALS)):
        (folder / name).write_text(text, encoding, newline=newline)


@pytest.mark.parametrize(
    "encoding, newline",
    [
        ("utf-8", "\n"),
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-le", "\n"),
        ("cp1252", "\r"),
    ],
)
def test_an_obj_with_negative_indices_and_windows_paths(draw, tmp_path, caplog, encoding, newline):
    write_halves(tmp_path, encoding, newline)
    frame = draw(objects=[{"name": "it", "mesh": "Halves.OBJ"}], lights=[SUN_OVERHEAD])
    assert_close(
        [at(frame.hdr, *place) for place in ((-2, -2), (-2, 2), (1, 4), (4, -1))],
        [RED, GREEN, [0, 0, 2], [0, 0, 2]],
        0.05,
    )
    assert set(frame.object_names.values()) == {"it/left", "it/right"}
    assert not caplog.text


def test_a_missing_texture_warns_and_a_neutral_one_stands_in(draw, tmp_path, caplog):
    write_halves(tmp_path)
    (tmp_path / "textures/peinture été.png").unlink()
    color = at(draw(objects=[{"mesh": "Halves.OBJ"}], view="albedo").hdr, -2, 2)
    assert "Peinture été.PNG is missing" in caplog.text
    assert np.ptp(color) == 0
    assert 0.4 < color[0] < 0.8


def test_a_bad_face_is_reported_with_its_line(tmp_path):
    (tmp_path / "bad.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 9\n")
    with pytest.raises(InputError, match=r"bad\.obj:4: .*uses v 9, but 3 come before"):
        AssetLibrary().model(tmp_path / "bad.obj")


@pytest.mark.parametrize(
    "suffix, options",
    [("ply", {}), ("ply", {"encoding": "ascii"}), ("stl", {}), ("stl", {"file_type": "stl_ascii"})],
)
def test_ply_and_stl_whole_and_cut_off(draw, tmp_path, suffix, options):
    path = tmp_path / f"box.{suffix}"
    trimesh.creation.box((10, 2, 10)).export(path, **options)
    frame = draw(objects=[{"mesh": path}])
    assert_close(frame.depth, 9)
    assert_close(frame.normal, [0, 1, 0])
    path.write_bytes(path.read_bytes()[:-60])
    with pytest.raises(InputError, match="cut off"):
        AssetLibrary().model(path)


def test_without_normals_gentle_edges_are_smooth_and_ply_colours_are_srgb(draw, tmp_path):
    ball = trimesh.creation.icosphere(2, radius=4)
    ball.visual.vertex_colors = [188, 0, 255, 255]
    ball.export(tmp_path / "ball.ply", vertex_normal=False)
    frame = draw(objects=[{"mesh": "ball.ply"}], view="albedo")
    inside = frame.depth > 0
    assert_close(frame.normal[inside], np.dstack([X, 10 - frame.depth, Z])[inside] / 4, 0.04)
    assert_close(frame.hdr[inside], [0.5, 0, 1])


@pytest.mark.parametrize("name", PRIMITIVES)
def test_primitives_are_of_size_one_and_face_outward(name):
    mesh = PRIMITIVES[name]()
    center, extent = mesh.bounds
    a, b, c = mesh.positions[mesh.triangles].transpose(1, 0, 2)
    assert not center.round(6).any()
    assert extent.max() == pytest.approx(0.5)
    normals = mesh.attributes["normal"][mesh.triangles[:, 0]]
    assert ((np.cross(b - a, c - a) * normals).sum(axis=1) > 0).all()


def test_a_scene_files_texture_tiles(draw, tmp_path):
    (tmp_path / "stripes.png").write_bytes(encoded([[[255, 0, 0]] * 8 + [[0, 0, 255]] * 8]))
    material = {"base_color_texture": "stripes.png", "tiling": [2, 1], "offset": [0.5, 0]}
    image = draw(materials={"floor": material}, objects=[floor()], view="albedo").hdr
    assert_close([at(image, x, 0) for x in (-3.7, -1.2, 1.2, 3.7)], [BLUE, RED, BLUE, RED])
