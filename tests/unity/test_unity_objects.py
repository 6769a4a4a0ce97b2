"""The hierarchy, prefabs, meshes and models of a Unity scene."""

import numpy as np
import pytest
from fbx_files import SQUARE, Fbx
from helpers import assert_close, encoded, square_glb
from unity_files import (
    CAPSULE,
    CUBE,
    CYLINDER,
    NOTHING,
    PLANE,
    QUAD,
    SPHERE,
    STATIC,
    over,
    rgb,
    script,
    world_points,
    xyz,
)

from renderer import InputError, load_scene
from renderer.api.scene import unwrap
from renderer.scene_files.unity.mesh_assets import PROBUILDER
from renderer.scene_files.unity.model_ids import hashed_id

# As Unity writes them, for the root of every model.
ROOT_TRANSFORM = {"fileID": -8679921383154817045}
OLDER_ROOT_TRANSFORM = {"fileID": -4216859302048453862}


def box(scene, name):
    points = world_points(scene, name)
    return np.array([points.min(axis=0), points.max(axis=0)])


def test_the_hierarchy_keeps_its_places_and_names(project):
    table = project.scene.thing("On", at=(1, 2, 3), turn=(0, 90, 0), scale=(2, 2, 2))
    project.scene.thing("Leg", at=(0, 0, 1), scale=(1, 1, -3), parent=table).with_mesh(CUBE)
    project.scene.thing("Leg", turn=(90, 0, 0), at=(0, 0, 5)).with_mesh(CYLINDER)
    scene = project.open()
    assert [(each.name, each.parent) for each in scene.objects] == [
        ("On", None),
        ("Leg", "On"),
        ("Leg #2", None),
    ]
    assert_close(box(scene, "Leg"), [[0, 1, 2], [6, 3, 4]], 1e-4)
    assert_close(box(scene, "Leg #2"), [[-0.5, -0.5, 4], [0.5, 0.5, 6]], 1e-4)


@pytest.mark.parametrize(
    ("mesh", "size"),
    [(CUBE, 1), (SPHERE, 1), (CAPSULE, (1, 2, 1)), (PLANE, (10, 0, 10)), (QUAD, (1, 1, 0))],
    ids=["cube", "sphere", "capsule", "plane", "quad"],
)
def test_built_in_meshes_have_unity_s_sizes(project, mesh, size):
    project.scene.thing("It").with_mesh(mesh)
    assert_close(np.ptp(box(project.open(), "It"), axis=0), size, 1e-4)


def test_what_is_inactive_disabled_or_a_coarser_level_is_not_drawn(project, caplog):
    scene = project.scene
    off = scene.thing("Off", m_IsActive=0)
    scene.thing("Below", parent=off).with_mesh(CUBE).add("Light")
    disabled = scene.thing("Disabled").with_mesh(CUBE, m_Enabled=0)
    scene.thing("Child", parent=disabled).with_mesh(CUBE)
    scene.thing("Masked", m_Layer=3).with_mesh(CUBE)
    project.top_down(m_CullingMask={"m_Bits": 1})
    fine, coarse = (scene.thing(name).with_mesh(SPHERE) for name in ("Fine", "Coarse"))
    levels = [{"renderers": [{"renderer": each.renderer}]} for each in (fine, coarse)]
    scene.thing("Group").add("LODGroup", m_LODs=levels)
    opened = project.open()
    table = unwrap(opened).snapshot(0.0).instances
    assert [table.describe(row) for row in np.flatnonzero(table["visible"])] == ["Child", "Fine"]
    assert [(each.name, each.enabled, each.parent) for each in opened.lights] == [
        ("Below", False, None)
    ]
    assert "Disabled" not in caplog.text
    assert "1 × coarser level of detail: Coarse" in caplog.text


@pytest.mark.parametrize(
    ("flags", "static", "reflected"),
    [(0, 0, 0), (1, 1, 0), (64, 0, 1), (STATIC, 1, 1), (2**32 - 1, 1, 1)],
)
def test_static_flags_are_each_object_s_own(project, flags, static, reflected):
    parent = project.scene.thing("Parent").with_mesh(CUBE)
    project.scene.thing("It", parent=parent, m_StaticEditorFlags=flags).with_mesh(CUBE)
    table = unwrap(project.open()).snapshot(0.0).instances
    assert (table["static"][1], table["reflection_static"][1]) == (static, reflected)


def test_prefabs_nest_and_the_outermost_override_wins(project):
    red, blue = project.matte("Red"), project.matte("Blue")
    lamp = project.file("Lamp.prefab")
    stand = lamp.thing("Lamp")
    shade = lamp.thing("Shade", at=(0, 1, 0), parent=stand).with_mesh(CUBE)
    bulb = shade.add("Light", m_Intensity=1, m_Range=3)
    cord = lamp.thing("Cord", parent=stand).with_mesh(CUBE)
    lamp.thing("Plug", parent=cord).with_mesh(CUBE)

    variant = project.file("Red Lamp.prefab")
    changes = [
        (shade.renderer, "m_Materials.Array.data[0]", red),
        (bulb, "m_Intensity", 2),
        (bulb, "m_Range", 4),
    ]
    inner = variant.instance(lamp.save(), changes, m_RemovedGameObjects=[cord.ref])

    def nested(reference):
        return {"fileID": inner["fileID"] ^ reference["fileID"]}

    scene, source = project.scene, variant.save()
    room, anchor = scene.thing("Room", at=(10, 0, 0)), scene.thing("Anchor")
    changes = [
        (nested(stand.ref), "m_Name", "First"),
        (nested(stand.transform), "m_LocalPosition.z", 5),
        (nested(bulb), "m_Intensity", 3),
        (nested(shade.renderer), "m_ProbeAnchor", anchor.transform),
    ]
    first = scene.instance(source, changes, room.transform)
    scene.thing(
        "Moth", parent=scene.stripped("Transform", first, nested(shade.transform))
    ).with_mesh(SPHERE)
    scene.add(
        "ReflectionProbe", m_GameObject=scene.stripped("GameObject", first, nested(stand.ref))
    )
    changes = [(nested(shade.renderer), "m_Materials.Array.data[0]", blue)]
    scene.instance(source, changes, m_RemovedComponents=[nested(bulb)])

    opened = project.open()
    assert opened.objects.names() == [
        "Room",
        "First",
        "Shade",
        "Moth",
        "Anchor",
        "Lamp",
        "Shade #2",
    ]
    assert_close(box(opened, "Moth").mean(axis=0), [10, 1, 5], 1e-4)
    assert [opened.objects[each].material for each in ("Shade", "Shade #2")] == ["Red", "Blue"]
    assert [opened.objects[each].anchor for each in ("Shade", "Shade #2")] == ["Anchor", None]
    assert [(each.intensity, each.range) for each in opened.lights] == [(3, 4)]
    assert opened.reflection_probes["First"].position == (10, 0, -5)
    assert load_scene(project.root / "Assets/Red Lamp.prefab").lights[0].intensity == 2


def test_an_override_resizes_an_array_before_it_fills_it(project):
    prefab = project.file("Probes.prefab")
    group = prefab.thing("Probes").add("LightProbeGroup", m_SourcePositions=[xyz(1, 2, 3)])
    paths = {"data[1].x": 7, "data[5].x": 9, "size": 2}
    project.scene.instance(
        prefab.save(), [(group, f"m_SourcePositions.Array.{k}", v) for k, v in paths.items()]
    )
    assert project.open().light_probe_groups[0].positions.tolist() == [[1, 2, -3], [7, 2, -3]]


def test_a_prefab_that_holds_itself_is_refused(project):
    prefab = project.file("Loop.prefab")
    prefab.thing("Loop")
    prefab.instance(prefab.save())
    project.scene.instance(prefab.save())
    with pytest.raises(InputError, match=r"Loop\.prefab holds an instance of itself"):
        project.open()


def shelf():
    fbx = Fbx()
    board = fbx.node(
        "Board", fbx.node("Top", Lcl_Translation=(0, 300, 0)), Lcl_Translation=(0, 0, 200)
    )
    fbx.mesh(board, SQUARE, [(0, 1, 2), (0, 2, 3)], slots=(1, 0))
    fbx.material(board, "Paint", DiffuseColor=(0.5, 0.5, 0.5))
    fbx.material(board, "Oak")
    return str(fbx)


@pytest.mark.parametrize(
    ("root", "renderer", "importer"),
    [
        (ROOT_TRANSFORM, hashed_id("MeshRenderer", "//RootNode/root/Board/MeshRenderer"), {}),
        (OLDER_ROOT_TRANSFORM, hashed_id("MeshRenderer", "Board"), {}),
        (
            {"fileID": 400002},
            2300000,
            {"fileIDToRecycleName": {400002: "//RootNode", 2300000: "Board"}},
        ),
        (ROOT_TRANSFORM, 23, {"internalIDToNameTable": [{"first": {23: 23}, "second": "Board"}]}),
    ],
    ids=["by path", "by name", "recycled", "listed"],
)
def test_a_model_s_objects_are_found_however_unity_numbered_them(project, root, renderer, importer):
    model = project.write("Shelf.fbx", shelf(), **importer)
    red = project.matte("Red")
    changes = [
        (root, "m_LocalPosition.x", 10),
        ({"fileID": renderer}, "m_Materials.Array.data[0]", red),
    ]
    project.scene.instance(model, changes)
    scene = project.open()
    assert scene.objects.names() == ["Shelf", "Board"]
    assert_close(box(scene, "Board"), [[9, 3, 2], [10, 4, 2]], 1e-5)  # Unity negates X
    assert {k: v.material for k, v in scene.objects["Board"].nodes.items()} == {
        "Oak": "Red",
        "Paint": "Paint",
    }
    assert_close(scene.materials["Paint"].base_color, 0.214, 1e-3)


@pytest.mark.parametrize(
    ("settings", "names", "corner"),
    [
        ({"globalScale": 2}, ["Shelf", "Board"], [-2, 6, 4]),
        ({"useFileScale": 0}, ["Shelf", "Board"], [-100, 300, 200]),
        ({"preserveHierarchy": 1}, ["Shelf", "Top", "Board"], [-1, 3, 2]),
        ({"bakeAxisConversion": 1}, ["Shelf", "Board"], [0, 3, -2]),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_a_model_s_import_settings(project, settings, names, corner):
    project.scene.instance(project.write("Shelf.fbx", shelf(), meshes=settings))
    scene = project.open()
    assert scene.objects.names() == names
    assert_close(box(scene, "Board")[0], corner, 1e-3)


def test_a_model_s_materials_are_remapped_or_found_by_name_and_so_are_its_textures(project):
    fbx = Fbx()
    fbx.mesh(node := fbx.node("Wall"), SQUARE, [(0, 1, 2)] * 3, slots=(0, 1, 2))
    fbx.material(node, "Remapped")
    fbx.material(node, "Named")
    fbx.texture(fbx.material(node, "Own"), "DiffuseColor", "D:\\work\\brick.psd")
    project.write("Far/Away/Brick.png", encoded([[[1, 2, 3]]]))
    project.matte("Named", (0, 0, 1))
    remap = {
        "first": {"type": "UnityEngine:Material", "name": "Remapped"},
        "second": project.matte("Red"),
    }
    legacy = {"materialName": 1, "materialLocation": 0}
    project.scene.instance(
        project.write("Models/Wall.fbx", str(fbx), externalObjects=[remap], materials=legacy)
    )
    materials = project.open().materials
    assert materials.names() == ["Red", "Named", "Own"]
    assert materials["Named"].base_color == (0, 0, 1)
    assert materials["Own"].base_color_texture == "textures/Brick.png"


@pytest.mark.parametrize("is_remapped", [False, True])
def test_a_model_s_missing_texture_is_reported_if_its_material_is_used(
    project, caplog, is_remapped
):
    fbx = Fbx()
    fbx.mesh(node := fbx.node("Wall"), SQUARE, [(0, 1, 2)], slots=(0,))
    fbx.texture(fbx.material(node, "Brick"), "DiffuseColor", "gone.png")
    remap = {"first": {"name": "Brick"}, "second": project.matte()}
    project.scene.instance(
        project.write("Wall.fbx", str(fbx), externalObjects=[remap] * is_remapped)
    )
    project.open()
    assert ("gone.png" in caplog.text) != is_remapped


def test_obj_and_gltf_models_and_calculated_normals(project, caplog):
    roof = (
        "o roof\nv 0 0 0\nv 0 0 1\nv 1 1 0\nv 2 0 0\nvn 0 1 0\nf 1//1 2//1 3//1\nf 3//1 2//1 4//1\n"
    )
    for angle in (10, 179):
        calculated = {"normalImportMode": 1, "normalSmoothAngle": angle}
        mesh = project.write(
            f"{angle}.obj", roof, hashed_id("Mesh", "default"), tangentSpace=calculated
        )
        project.scene.thing(f"Roof {angle}").with_mesh(mesh)
    unknown = [({"fileID": 5}, "m_LocalPosition.x", 20), ({"fileID": 5}, "m_LocalRotation.w", 1)]
    project.scene.instance(project.write("Floor.glb", square_glb().to_bytes()), unknown)
    scene = project.open()
    assert_close(box(scene, "Roof 10"), [[-2, 0, 0], [0, 1, 1]])
    assert_close(box(scene, "Floor"), [[15, 0, -5], [25, 0, 5]])
    meshes = [each.mesh for each in unwrap(scene).snapshot(0.0).drawables.items[:2]]
    assert [len(np.unique(each.attributes["normal"], axis=0)) for each in meshes] == [2, 3]
    assert not caplog.text


def test_a_mesh_that_is_saved_in_the_scene_and_one_that_is_skinned(project, renderer, caplog):
    vertices = np.zeros(3, [("position", "<f4", 3), ("uv", "<f2", 2)])
    vertices["position"], vertices["uv"] = (
        [[0, 0, 0], [0, 0, 4], [4, 0, 0]],
        [[0, 0], [0, 1], [1, 0]],
    )
    channels = [{"stream": 0, "offset": 0, "format": 0, "dimension": 0} for _ in range(14)]
    channels[0]["dimension"], channels[4] = (
        3,
        {"stream": 0, "offset": 12, "format": 1, "dimension": 2},
    )
    mesh = project.scene.add(
        "Mesh",
        m_SubMeshes=[{"firstByte": 0, "indexCount": 3}],
        m_IndexBuffer="000001000200",
        m_VertexData={
            "m_VertexCount": 3,
            "m_Channels": channels,
            "_typelessdata": vertices.tobytes().hex(),
        },
    )
    image = project.write("Rows.png", encoded([[[255, 0, 0]]] * 4 + [[[0, 0, 255]]] * 4))
    material = project.material("Rows", _BaseMap=image, _BaseColor=rgb(1))
    project.scene.thing("Body").add(
        "SkinnedMeshRenderer", m_Mesh=mesh, m_Materials=[material, NOTHING]
    )
    project.top_down()
    picture = renderer.render(project.open(), view="albedo").hdr
    assert_close([over(picture, 0.5, 1), over(picture, 0.5, 3)], [[0, 0, 1], [1, 0, 0]])
    assert "1 × skinned mesh, shown in its bind pose: Body" in caplog.text


def test_probuilder_s_faces_a_locator_and_a_lone_level_are_kept(project):
    thing = project.scene.thing("Ramp").with_mesh(NOTHING, project.matte("A"), project.matte("B"))
    points = [xyz(0, 0, 0), xyz(0, 0, 1), xyz(1, 0, 0)]
    face = {"m_Indexes": np.arange(3, dtype="<i4").tobytes().hex(), "m_SubmeshIndex": 1}
    thing.add("MonoBehaviour", **script(PROBUILDER), m_Positions=points, m_Faces=[face])
    locator, lone = Fbx(), Fbx()
    locator.node("Hook", Lcl_Translation=(0, 500, 0))
    lone.mesh(lone.node("Rock_LOD1"))
    hook = project.scene.instance(project.write("Hook.fbx", str(locator)))
    parent = project.scene.stripped("Transform", hook, ROOT_TRANSFORM)
    project.scene.instance(project.write("Rock.fbx", str(lone)), parent=parent)
    project.top_down(m_CullingMask={"m_Bits": 32})  # for the UI alone
    scene = project.open()
    ramp = unwrap(scene).snapshot(0.0).drawable(0)
    assert (ramp.material.name, ramp.mesh.attributes["normal"][0].tolist()) == ("B", [0, 1, 0])
    assert_close(box(scene, "Rock")[:, 1], [5, 6])
