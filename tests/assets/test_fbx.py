"""FBX files, which ufbx reads in another process."""

# ruff: noqa: F811  # fixtures are imported

import pytest
from fbx_files import SQUARE, Fbx, layer, numbers, properties, read, reader  # noqa: F401
from helpers import assert_close, encoded
from sample_files import areas, corners, load, only_warning

from renderer import InputError
from renderer.assets.fbx import FbxReader
from renderer.assets.meshfiles.linked_files import LinkedFiles
from renderer.support.geometry import transform_points


def placed(model, part):
    return transform_points(model.pose(None, 0).model_from_node[part.node], corners(part))


def test_units_axes_and_the_hierarchy_become_ours(tmp_path):
    fbx = Fbx(UpAxis=2, FrontAxis=1, FrontAxisSign=-1, UnitScaleFactor=2.54)
    base = fbx.node("base", Lcl_Translation=(0, 0, 100), Lcl_Rotation=(0, 0, 90))
    fbx.mesh(fbx.node("top", base, Lcl_Scaling=(2, 1, 1)))
    model = load(tmp_path / "inches.fbx", str(fbx))
    points = placed(model, model.parts[0]) / 2.54
    assert model.nodes.names == ["base", "top"]
    assert_close([points.min(axis=0), points.max(axis=0)], [[-1, 1, -2], [0, 1, 0]], 1e-5)


def test_a_pivot_becomes_the_origin_and_a_mirrored_geometry_keeps_its_front(tmp_path):
    fbx = Fbx()
    fbx.mesh(
        fbx.node(
            "door", RotationPivot=(100, 0, 0), ScalingPivot=(100, 0, 0), Lcl_Rotation=(0, 90, 0)
        )
    )
    fbx.mesh(fbx.node("mirrored", GeometricScaling=(-1, 1, 1)))
    model = load(tmp_path / "door.fbx", str(fbx))
    assert_close(model.nodes.translation[0], [1, 0, 0], 1e-6)
    assert_close(placed(model, model.parts[0])[:, 0], 1, 1e-6)
    assert corners(model.parts[1])[:, 0].min() == -1
    assert (areas(model)[:, 2] > 0).all()


def test_materials_textures_and_shared_meshes(tmp_path):
    (tmp_path / "wood.png").write_bytes(encoded([[[9, 8, 7]]]))
    fbx = Fbx()
    first, second = fbx.node("first"), fbx.node("second")
    fbx.link(fbx.mesh(first, SQUARE, [(0, 1, 2), (0, 2, 3)], slots=(1, 0)), second)
    glass = fbx.material(
        first, "glass", DiffuseColor=(1, 0.5, 0), Opacity=0.25, ShininessExponent=64
    )
    wood = fbx.material(
        first, "wood", DiffuseColor=(0, 0, 0), EmissiveColor=(1, 0, 0), EmissiveFactor=2
    )
    fbx.texture(wood, "DiffuseColor", "C:\\art\\Wood.png")
    fbx.link(glass, second)
    fbx.link(wood, second)
    parts = load(tmp_path / "two.fbx", str(fbx)).parts
    wood, glass = (each.material for each in parts[:2])
    assert [each.mesh for each in parts[:2]] == [each.mesh for each in parts[2:]]
    assert (wood.name, wood.base_color, wood.emission) == ("wood", (1, 1, 1), (2, 0, 0))
    assert wood.textures["base_color"].image.pixels()[0, 0].tolist() == [9, 8, 7, 255]
    assert (glass.base_color, glass.alpha, glass.alpha_mode) == ((1, 0.5, 0), 0.25, "blend")
    assert glass.smoothness == pytest.approx(0.8)
    assert corners(parts[0], "uv0").tolist() == [[0, 1], [1, 1], [1, 0]]


def test_a_hidden_mesh_is_left_out_with_a_warning(tmp_path):
    fbx = Fbx()
    fbx.mesh(fbx.node("shown"))
    fbx.mesh(fbx.node("spare", Visibility=0))
    model = load(tmp_path / "hidden.fbx", str(fbx))
    assert [each.node for each in model.parts] == [0]
    assert "hidden meshes are left out: spare" in only_warning(model)


def drawn(model):
    return sorted(model.nodes.names[each.node] for each in model.parts)


@pytest.mark.parametrize(
    ("switch", "shown"),
    [
        ({"Visibility": 0}, ["free"]),
        ({"Visibility": 0.5}, ["child", "free", "parent"]),
        ({"Show": 0}, ["child", "free"]),
    ],
)
def test_which_switches_hide_a_node_and_its_children(read, switch, shown):
    fbx = Fbx()
    fbx.mesh(parent := fbx.node("parent", **switch))
    fbx.mesh(fbx.node("child", parent))
    fbx.mesh(fbx.node("free", parent, Visibility_Inheritance=0))
    assert drawn(read(fbx)) == shown


@pytest.mark.parametrize("visibility", [0, 1])
def test_fbx_5_has_visibility_only_in_its_take(read, visibility):
    model = read(f"""; FBX 5.0.0 project file
        FBXHeaderExtension: {{ FBXVersion: 5000 }}
        Model: "Model::box" {{
            MaterialAssignation: "AllSame"
            Vertices: 0,0,0,1,0,0,1,1,0
            PolygonVertexIndex: 0,1,-3
        }}
        Takes: {{ Take: "take" {{ Model: "Model::box" {{
            Channel: "Visibility" {{ Default: {visibility} }}
        }} }} }}""")
    assert (len(model.parts), len(model.hidden_parts)) == (visibility, 1 - visibility)


def test_a_hidden_layer_hides_its_members_but_not_from_unity(read):
    fbx = Fbx()
    for name, show in (("on", 1), ("off", 0)):
        fbx.mesh(node := fbx.node(name))
        fbx.mesh(fbx.node(f"{name} child", node))
        fbx.link(
            node, fbx.add("CollectionExclusive", name, "DisplayLayer", properties({"Show": show}))
        )
    assert drawn(model := read(fbx)) == ["on", "on child"]
    assert "hidden meshes are left out: off, off child" in only_warning(model)
    assert len(read(fbx, for_unity=True).parts) == 4


@pytest.mark.parametrize(
    ("displays", "level"), [({}, "fine"), ({"DisplayLevels|Level0": 2}, "coarse")]
)
def test_one_level_of_a_lod_group_is_drawn(read, displays, level):
    fbx = Fbx()
    fbx.attribute(group := fbx.node("group"), "LodGroup", **displays)
    coarse, fine = fbx.node("LOD_1", None), fbx.node("LOD_0", None, Visibility=0)
    for name, node in (("fine", fine), ("coarse", coarse)):  # the links give the order
        fbx.link(node, group)
        fbx.mesh(fbx.node(name, node))
    assert drawn(model := read(fbx)) == [level]
    assert "LOD group" in only_warning(model)


def test_hole_faces_are_not_drawn(read):
    fbx = Fbx()
    holes = layer("Hole", "ByPolygon", "Direct", numbers("Hole", [1, 0]))
    fbx.mesh(fbx.node("wall"), SQUARE, [(0, 1, 2), (0, 2, 3)], (0, 0), [holes])
    assert corners(read(fbx).parts[0]).tolist() == [[0, 0, 0], [1, 1, 0], [0, 1, 0]]


def test_vertex_colours_show_only_where_there_is_no_material(read):
    fbx = Fbx()
    green = layer("Color", "ByVertice", "Direct", numbers("Colors", [0, 1, 0, 1] * 4))
    fbx.mesh(painted := fbx.node("painted"), layers=[green])
    fbx.mesh(fbx.node("bare"), layers=[green])
    fbx.material(painted, "red", DiffuseColor=(1, 0, 0))
    model = read(fbx)
    assert "color" not in model.parts[0].mesh.attributes
    assert corners(model.parts[1], "color")[0].tolist() == [0, 1, 0, 1]
    assert "vertex colours are left out where there is a material: painted" in only_warning(model)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"Kaydara FBX Binary  \0\x1a\0\xe8\x1c\0\0abc", "cannot read it as FBX .Truncated"),
        (b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        (str(Fbx()), "it holds no faces"),
    ],
    ids=["cut off", "pointer", "empty"],
)
def test_a_faulty_file_gets_one_message(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path / "bad.fbx", content)


def test_a_crash_of_the_reader_is_a_message_and_the_next_file_is_read(tmp_path):
    fbx, path, own = Fbx(), tmp_path / "a.fbx", FbxReader()
    fbx.mesh(fbx.node("square"))
    path.write_text(str(fbx))
    own.load(path, LinkedFiles(path))
    own._process._process.kill()
    with pytest.raises(InputError, match=r"a\.fbx: .*its reader crashed"):
        own.load(path, LinkedFiles(path))
    assert own.load(path, LinkedFiles(path)).parts
    own.close()
