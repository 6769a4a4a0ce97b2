"""OBJ with MTL, PLY, STL, the primitives, and textures in scene files."""

import json
import re

import numpy as np
import pytest
import trimesh
from helpers import BLUE, GREEN, RED, SUN_OVERHEAD, X, Z, assert_close, at, build, encoded, floor
from sample_files import SQUARE
from test_obj import SIDES
from test_ply import INDICES, ply_bytes

from renderer import InputError, load_scene
from renderer.api.scene import unwrap
from renderer.assets.library import AssetLibrary
from renderer.assets.primitives import PRIMITIVES
from renderer.bake.analysis.tracer import Tracer
from renderer.bake.scene.static import BakeScene
from renderer.indirect.harmonics import fibonacci_sphere

MAP_OFFSET = [431_250.3, 180.0, -5_270_400.7]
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


def test_a_missing_texture_warns_and_gets_a_neutral_fallback(draw, tmp_path, caplog):
    write_halves(tmp_path)
    (tmp_path / "textures/peinture été.png").unlink()
    color = at(draw(objects=[{"mesh": "Halves.OBJ"}], view="albedo").hdr, -2, 2)
    assert "missing ones: .\\Textures\\Peinture été.PNG" in caplog.text
    assert np.ptp(color) == 0
    assert 0.4 < color[0] < 0.8


def test_a_bakes_rays_meet_the_side_of_a_wall_that_faces_them(tmp_path):
    (tmp_path / "wall.mtl").write_text(SIDES)
    (tmp_path / "wall.obj").write_text(f"{SQUARE}usemtl front\nf 1 2 3 4\nusemtl back\nf 4 3 2 1")
    wall = {"mesh": "wall.obj", "rotation": [20, 30, 0], "position": [3, 0, 0]}
    triangles = BakeScene(unwrap(build(tmp_path, objects=[wall])).snapshot(0.0)).triangles()
    directions = fibonacci_sphere(200)
    hits = Tracer(triangles).trace(triangles.positions[0].mean(axis=0) - directions, directions)
    assert (hits.triangle >= 0).all()
    assert ((triangles.normals[hits.triangle] * directions).sum(axis=1) < 0).all()


def write_survey(path, offset):
    """A pyramid that is 20 cm wide."""
    points = np.array([[-1, 0, 1], [1, 0, 1], [1, 0, -1], [-1, 0, -1], [0, 0.7, 0]]) / 10 + offset
    faces = [[side, (side + 1) % 4, 4] for side in range(4)]
    if path.suffix == ".ply":
        vertices = "vertex", "double x, double y, double z", points
        faces = "face", INDICES, [[each] for each in faces]
        path.write_bytes(ply_bytes("binary_little_endian", vertices, faces))
    else:
        shape = trimesh.Trimesh(points, faces, process=False)
        shape.export(path, "obj" if path.suffix == ".obj" else "stl_ascii")
    return path


@pytest.mark.parametrize("suffix", ["obj", "ply", "stl"])
def test_a_survey_in_map_coordinates_looks_as_it_would_at_the_origin(renderer, tmp_path, suffix):
    home, afar = (
        renderer.render(load_scene(write_survey(tmp_path / f"{index}.{suffix}", offset))).depth
        for index, offset in enumerate([0, MAP_OFFSET])
    )
    assert (home > 0).mean() > 0.05
    assert (abs(home - afar) > 1e-4).mean() < 0.002


def test_a_scene_is_told_how_to_bring_a_survey_to_the_origin(draw, cli, tmp_path, caplog):
    write_survey(tmp_path / "site.obj", MAP_OFFSET)
    draw(objects=[{"mesh": "site.obj"}])
    position = json.loads(re.search(r"position = (\[.*\])", caplog.text)[1])
    caplog.clear()
    frame = draw(objects=[{"mesh": "site.obj", "position": position}])
    assert_close(at(frame.depth, 0, 0), 10 - 0.035 - MAP_OFFSET[1] - position[1], 1e-4)
    assert not caplog.text
    assert cli("init", "site.obj", "-o", "scene.toml").code == 0
    assert list(load_scene(tmp_path / "scene.toml").objects["model"].position) == position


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
