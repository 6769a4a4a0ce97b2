"""FBX skins, blend shapes, takes, lights and cameras."""

# ruff: noqa: F811  # fixtures are imported

import numpy as np
import pytest
from fbx_files import BLENDER, SQUARE, Fbx, layer, numbers, read, reader  # noqa: F401
from helpers import assert_close
from sample_files import load, only_warning

from renderer import InputError
from renderer.evaluation.posing import deformed_positions, pose_model
from renderer.scene import schema
from renderer.support.geometry import normalize, transform_points

Z_UP = {"UpAxis": 2, "FrontAxis": 1, "FrontAxisSign": -1}
ALL = dict.fromkeys(range(4), 1)


def posed(model, time=None):
    """The square's corners in the model's space, in the file's order, with its first clip."""
    (part,) = model.parts
    pose = pose_model(model, None, 0) if time is None else pose_model(model, model.clips[0], time)
    points = deformed_positions(part.mesh, bool(part.skin), pose.pose_rows)
    u, v = part.mesh.attributes["uv0"].T
    return transform_points(pose.matrices[0], points)[np.argsort(np.where(v > 0.5, u, 3 - u))]


def rigged(bone=(), body=(), **settings):
    """A square whose right edge follows a bone at its lower right corner."""
    fbx = Fbx(**settings)
    arm = fbx.node("arm", Lcl_Translation=(100, 0, 0), **dict(bone))
    fbx.skin(fbx.mesh(fbx.node("body", **dict(body))), {arm: ({1: 0.5, 2: 1}, (100, 0, 0))})
    return fbx, arm


def test_a_bone_moves_its_vertices_and_the_rest_follow_the_mesh_s_node(read):
    fbx, arm = rigged(body={"Lcl_Translation": (0, 0, 50)}, **Z_UP)
    fbx.animate(fbx.take("wave"), arm, "Lcl Rotation", {0: (0, 0, 0), 2: (0, 0, -180)})
    model = read(fbx)
    assert_close(posed(model, 1), [[0, 0.5, 0], [1, 0, 0], [2, 0, 0], [0, 0.5, -1]], 1e-5)
    assert not model.warnings


def test_a_skin_minds_geometric_transforms_and_pivots(read):
    fbx, _ = rigged(body={"GeometricTranslation": (0, 0, 100), "GeometricScaling": (1, 2, 1)})
    assert_close(posed(read(fbx)), [[0, 0, 1], [1, 0, 1], [1, 2, 1], [0, 2, 1]], 1e-5)
    fbx, _ = rigged(bone={"RotationPivot": (0, 100, 0), "Lcl_Rotation": (0, 0, 90)})
    assert_close(posed(read(fbx))[1:3], [[2, 1, 0], [1, 1, 0]], 1e-5)


def test_a_bone_can_ignore_its_parent_s_changing_scale(read):
    fbx = Fbx()
    hand = fbx.node("hand", arm := fbx.node("arm"), Lcl_Translation=(100, 0, 0), InheritType=2)
    fbx.skin(fbx.mesh(fbx.node("body")), {hand: (ALL, (100, 0, 0))})
    fbx.animate(fbx.take("stretch"), arm, "Lcl Scaling", {0: (1, 1, 1), 1: (3, 1, 1)})
    assert_close(posed(read(fbx), 1), np.divide(SQUARE, 100) + np.array([2, 0, 0]), 1e-5)


def test_a_skinned_mesh_far_from_its_node_stays_there(read):
    fbx = Fbx()
    far = np.array(SQUARE) + np.array([0, 0, 10**8])
    fbx.skin(fbx.mesh(fbx.node("body"), far.tolist()), {fbx.node("bone"): (ALL, (0, 0, 0))})
    assert_close(posed(read(fbx)), far / 100, 1e-4)


def test_the_eight_strongest_weights_are_kept(read):
    fbx = Fbx()
    bones = {fbx.node(f"b{n}"): (dict.fromkeys(range(4), n), (0, 0, 0)) for n in range(1, 11)}
    fbx.skin(fbx.mesh(fbx.node("body")), bones)
    joints, weights = (model := read(fbx)).parts[0].mesh.influences
    assert joints[0].tolist() == list(range(9, 1, -1))
    assert_close(weights[0], np.arange(10, 2, -1) / 52, 1e-6)
    assert "eight strongest joints" in only_warning(model)


def test_a_missing_bone_s_vertices_stay_with_their_mesh(read):
    fbx = Fbx()
    fbx.skin(fbx.mesh(fbx.node("body")), {404: (ALL, (0, 0, 0))})
    assert_close(posed(model := read(fbx)), np.divide(SQUARE, 100), 1e-6)
    assert "a bone that is missing" in only_warning(model)


def test_fbx_6_animates_a_shape_by_a_property_of_its_mesh(read):
    model = read("""; FBX 6.1.0 project file
        FBXHeaderExtension: { FBXVersion: 6100 }
        Objects: { Model: "Model::face", "Mesh" {
            Properties60: { Property: "smile", "Number", "A+N",0 }
            Vertices: 0,0,0,1,0,0,1,1,0
            PolygonVertexIndex: 0,1,-3
            Shape: "smile" { Indexes: 0
                Vertices: 0,0,1 }
        } }
        Connections: { Connect: "OO", "Model::face", "Model::Scene" }
        Takes: { Take: "take" { Model: "Model::face" { Channel: "smile" {
            Default: 0
            KeyVer: 4005
            KeyCount: 2
            Key: 0,0,L,46186158000,100,L
        } } } }""")
    assert_close(model.clips[0].sample(0.25)[0, "weights"], [0.25], 1e-6)


def test_unity_gets_the_bind_pose_and_nothing_else(read):
    fbx, arm = rigged(bone={"Lcl_Rotation": (0, 0, 90)})
    fbx.animate(fbx.take("wave"), arm, "Lcl Rotation", {0: (0, 0, 0), 1: (0, 0, 90)})
    fbx.attribute(fbx.node("lamp"), "Light")
    model = read(fbx, for_unity=True)
    assert_close(posed(model), np.divide(SQUARE, 100), 1e-6)
    assert not (model.clips or model.lights or model.parts[0].skin)
    assert "bind pose" in model.warnings[0] and "lights, animation" in model.warnings[1]


def test_a_slider_passes_through_its_in_between_shapes(read):
    fbx = Fbx()
    mesh = fbx.mesh(fbx.node("face", GeometricScaling=(1, 1, 2)))
    slider = fbx.slider(mesh, {25: {0: (0, 0, 50)}, 100: {0: (-100, 0, 0)}}, percent=12.5)
    fbx.slider(mesh, {100: {2: (100, 0, 0)}}, percent=50)
    fbx.animate(fbx.take("smile"), slider, "DeformPercent", {0: 0, 4: 100})
    model = read(fbx)
    for time, corner in {
        None: (0, 0, 0.5),
        1: (0, 0, 1),
        2.5: (-0.5, 0, 0.5),
        4: (-1, 0, 0),
    }.items():
        assert_close(posed(model, time)[[0, 2]], [corner, (1.5, 1, 0)], 1e-5)


@pytest.mark.parametrize("mirror", [1, -1])
def test_normals_turn_with_a_shape(read, mirror):
    fbx = Fbx()
    normals = layer("Normal", "ByVertice", "Direct", numbers("Normals", [0, 0, 1] * 4))
    mesh = fbx.mesh(fbx.node("flap", GeometricScaling=(mirror, 1, 1)), layers=[normals])
    fbx.slider(mesh, {100: dict.fromkeys((2, 3), (0, 0, 100))})
    mesh = read(fbx).parts[0].mesh
    assert_close(
        mesh.attributes["normal"] + mesh.morphs[0, :, 1], normalize([[0, -1.0, 1]] * 4), 1e-6
    )


def test_takes_start_at_zero_end_where_they_say_and_keep_only_what_moves(read):
    fbx = Fbx()
    fbx.mesh(box := fbx.node("box"))
    fbx.take("empty", 0, 5)
    for name, start, end in (("late", 2, 3), ("early", -1, 1), ("unbounded", 0, 0)):
        take = fbx.take(name, start, end)
        fbx.animate(take, box, "Lcl Translation", {-2: (-200, 0, 0), 4: (400, 0, 0)})
        fbx.animate(take, box, "Lcl Scaling", {-2: (1, 1, 1), 4: (1, 1, 1)})
    clips = read(fbx).clips
    assert [each.name for each in clips] == ["late", "early", "unbounded", "empty"]
    assert_close([each.duration for each in clips], [1, 2, 6, 0], 1e-6)
    assert_close(
        [each.sample(0.5)[0, "translation"][0] for each in clips[:3]], [2.5, -0.5, -1.5], 1e-5
    )
    assert [len(each.channels) for each in clips] == [1, 1, 1, 0]


def test_a_file_whose_takes_move_nothing_has_no_clips(read):
    fbx = Fbx()
    fbx.mesh(box := fbx.node("box"))
    fbx.animate(fbx.take("Take 001", 0, 5), box, "Visibility", {0: 1, 1: 0})
    model = read(fbx)
    assert model.parts and not model.clips
    assert "animated, and not Visibility" in only_warning(model)


def test_animation_without_a_mesh_gets_a_warning(tmp_path):
    fbx = Fbx()
    fbx.animate(fbx.take("walk"), fbx.node("hips"), "Lcl Translation", {0: (0, 0, 0), 1: (9, 0, 0)})
    assert "export it with its skin" in only_warning(load(tmp_path / "walk.fbx", str(fbx)))


@pytest.mark.parametrize("place", ["skin weights", "bind pose", "blend shapes", "take 'walk'"])
def test_what_is_not_finite_is_refused(read, place):
    def number(at):
        return np.nan if at == place else 1

    fbx = Fbx()
    mesh, bone = fbx.mesh(fbx.node("body")), fbx.node("bone")
    fbx.skin(mesh, {bone: ({0: number("skin weights")}, (number("bind pose"), 0, 0))})
    fbx.slider(mesh, {100: {0: (number("blend shapes"), 0, 0)}})
    keys = {0: (0, 0, 0), 1: (number("take 'walk'"), 0, 0)}
    fbx.animate(fbx.take("walk"), bone, "Lcl Translation", keys)
    with pytest.raises(InputError, match=f"model.fbx: .*{place} is NaN"):
        read(fbx)


def forward_and_up(model, attachment, time=0):
    matrix = model.pose(next(iter(model.clips), None), time).model_from_node[attachment.node]
    return normalize([-matrix[:3, 2], matrix[:3, 1]])


@pytest.mark.parametrize(
    ("creator", "values", "expected"),
    [
        ("", {"LightType": 1, "Intensity": 200}, {"type": "directional", "intensity": 2}),
        ("", {"DecayType": 2, "Intensity": 1e6}, {"type": "point", "intensity": 1}),
        (
            "",
            {"DecayType": 2, "DecayStart": 200, "CastShadows": 1},
            {"intensity": 4, "shadows": True},
        ),
        ("", {"DecayType": 0}, {"intensity": 9}),
        ("", {"EnableFarAttenuation": 1, "FarAttenuationEnd": 500}, {"range": 5}),
        (
            "",
            {"LightType": 2, "InnerAngle": 20, "OuterAngle": 50},
            {"inner_angle": 20, "outer_angle": 50},
        ),
        ("", {"LightType": 3}, {"type": "rectangle"}),
        (BLENDER, {"LightType": 1, "Intensity": 100 * np.pi}, {"intensity": 1}),
        (BLENDER, {"DecayType": 2, "Intensity": 400 * np.pi**2}, {"intensity": 1}),
    ],
)
def test_lights_are_in_our_units_and_shine_down(read, creator, values, expected):
    fbx = Fbx()
    fbx.creator = creator
    fbx.mesh(fbx.node("square"))
    fbx.attribute(fbx.node("lamp", Lcl_Translation=(50, 350, 0)), "Light", **values)
    (light,) = (model := read(fbx)).lights
    schema.Light(**light.keys)
    assert {key: light.keys[key] for key in expected} == pytest.approx(expected)
    assert_close(forward_and_up(model, light)[0], [0, -1, 0], 1e-6)


@pytest.mark.parametrize(
    ("node", "light"),
    [
        ({"Visibility": 0}, {}),
        ({}, {"CastLightOnObject": 0}),
        ({}, {"Intensity": -1}),
        ({}, {"Intensity": np.nan}),
    ],
)
def test_a_light_that_adds_none_is_left_out_with_a_warning(read, node, light):
    fbx = Fbx()
    fbx.attribute(fbx.node("lamp", **node), "Light", **light)
    assert not (model := read(fbx)).lights
    assert only_warning(model).endswith("are left out: lamp")


def test_cameras_have_their_lenses_and_look_along_x(read):
    fbx = Fbx()
    fbx.attribute(fbx.node("eye"), "Camera", FieldOfView=30, NearPlane=10, FarPlane=5000)
    fbx.attribute(fbx.node("plan"), "Camera", CameraProjectionType=1, OrthoZoom=10)
    fbx.attribute(fbx.node("Producer Top"), "Camera")
    eye, plan = (model := read(fbx)).cameras
    assert eye.keys == pytest.approx({"name": "eye", "fov": 30, "near": 0.1, "far": 50})
    assert schema.Camera(**plan.keys).ortho_height == pytest.approx(3)
    assert_close(forward_and_up(model, eye), [[1, 0, 0], [0, 1, 0]], 1e-6)


def test_a_camera_follows_its_target(read):
    fbx = Fbx(**Z_UP)
    fbx.attribute(eye := fbx.node("eye", Lcl_Rotation=(10, 20, 30)), "Camera", FieldOfView=30)
    fbx.link(target := fbx.node("target", Lcl_Translation=(0, 100, 0)), eye, "LookAtProperty")
    fbx.animate(fbx.take("pan"), target, "Lcl Translation", {0: (0, 100, 0), 1: (-100, 0, 0)})
    model = read(fbx)
    assert_close(forward_and_up(model, model.cameras[0]), [[0, 0, -1], [0, 1, 0]], 1e-6)
    assert_close(forward_and_up(model, model.cameras[0], 1), [[-1, 0, 0], [0, 1, 0]], 1e-6)
