"""FBX files, which ufbx reads in another process."""

import numpy as np
import pytest
from fbx_files import SQUARE, Fbx, numbers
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


def test_a_skinned_mesh_is_in_its_bind_pose_with_a_warning(tmp_path):
    fbx = Fbx()
    skin = fbx.add("Deformer", "skin", "Skin", to=fbx.mesh(fbx.node("body")))
    rest = np.eye(4).ravel().tolist()
    arrays = {"Indexes": [0, 1, 2, 3], "Weights": [1] * 4, "Transform": rest, "TransformLink": rest}
    cluster = fbx.add(
        "Deformer", "arm", "Cluster", "\n".join(map(numbers, arrays, arrays.values())), skin
    )
    fbx.link(fbx.node("arm", Lcl_Translation=(500, 0, 0)), cluster)
    model = load(tmp_path / "skinned.fbx", str(fbx))
    assert placed(model, model.parts[0]).max() == 1
    assert "bind pose" in only_warning(model)


def test_a_hidden_mesh_is_left_out_with_a_warning(tmp_path):
    fbx = Fbx()
    fbx.mesh(fbx.node("shown"))
    fbx.mesh(fbx.node("spare", Visibility=0))
    model = load(tmp_path / "hidden.fbx", str(fbx))
    assert [each.node for each in model.parts] == [0]
    assert "hidden meshes are left out: spare" in only_warning(model)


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
    fbx, path, reader = Fbx(), tmp_path / "a.fbx", FbxReader()
    fbx.mesh(fbx.node("square"))
    path.write_text(str(fbx))
    reader.load(path, LinkedFiles(path))
    reader._process._process.kill()
    with pytest.raises(InputError, match=r"a\.fbx: .*its reader crashed"):
        reader.load(path, LinkedFiles(path))
    assert reader.load(path, LinkedFiles(path)).parts
    reader.close()
