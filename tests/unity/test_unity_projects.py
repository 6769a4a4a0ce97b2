"""Finding a project's files, reporting what is left out, importing, and reloading."""

import os
import shutil
import textwrap
from pathlib import Path

import numpy as np
import pytest
from fbx_files import Fbx
from helpers import assert_close, encoded
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from unity_files import CUBE, PLANE, built_in, rgb, script, world_points

from renderer import InputError, load_scene
from renderer.api.scene import unwrap
from renderer.viewer.model.session import EditSession


def furnish(project):
    noise = np.random.default_rng(0).integers(0, 255, (8, 8, 4))
    image = project.write("a/Noise.tga", encoded(noise, "TGA"))
    sky = project.material(
        "Sky", built_in(103), _Tex=project.write("b/Noise.png", encoded(noise.repeat(6, 1)))
    )
    project.scene.add("RenderSettings", m_SkyboxMaterial=sky, m_Fog=1)
    material = project.material(
        "Floor.1", _BaseMap=image, _MetallicGlossMap=image, _BaseColor=rgb(1, 0.5, 0.5)
    )
    prefab = project.file("Crate.prefab")
    crate = prefab.thing('../Crate "A"', turn=(10, 20, 30)).with_mesh(CUBE, material)
    room = project.scene.thing("Room").with_mesh(PLANE, material)
    project.scene.instance(prefab.save(), [(crate.transform, "m_LocalScale.y", 3)], room.transform)
    project.scene.thing("Lamp", at=(1, 2, 0), parent=room).add("Light")
    project.top_down()
    project.scene.save()


def contents(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def test_an_import_is_the_same_picture_and_needs_no_project(project, cli, renderer, tmp_path):
    furnish(project)
    direct = renderer.render(project.open()).hdr
    before = contents(project.root)
    assert cli("import", project.path, "-o", "out/room.toml", "--set", "settings.msaa=1").code == 0
    assert contents(project.root) == before
    shutil.rmtree(project.root)
    scene = load_scene(tmp_path / "out/room.toml")
    assert [(each.name, each.parent) for each in scene.objects] == [
        ("Room", None),
        ('../Crate "A"', "Room"),
    ]
    assert sorted(each.name for each in (tmp_path / "out/room_files").rglob("*.*")) == [
        *("Noise.tga", "Noise~2.png", "Noise~3.png", "cube.glb", "plane.glb")
    ]
    assert direct.std() > 0.02
    assert_close(renderer.render(scene).hdr, direct, 1e-4)


def test_an_import_neither_writes_in_the_project_nor_over_a_file(project, cli, tmp_path):
    furnish(project)
    assert (
        "never write in Unity's Assets"
        in cli("import", project.path, "-o", "Game/Assets/a.toml").err
    )
    (tmp_path / "mine.toml").write_text("# edited")
    assert "add --force" in cli("import", project.path, "-o", "mine.toml").err
    assert cli("import", project.path, "-o", "mine.toml", "--force").code == 0
    assert "name a .unity" in cli("import", "mine.toml", "-o", "again.toml").err


def test_the_other_commands_take_a_scene_and_a_prefab(project, cli, tmp_path):
    furnish(project)
    fast = "--size", "100x100", "--set", "settings.msaa=1"
    assert "Floor.1" in cli("explain", project.path, "--pixel", "10,10", *fast).out
    assert "1 object, 12 triangles, 1 light" in cli("check", "Game/Assets/Crate.prefab").out
    shots = '[[shots]]\nname = "a"\nscene = "Game/Assets/Scenes/Main.unity"\nview = "depth"\n'
    (tmp_path / "shots.toml").write_text(shots)
    assert cli("capture", "shots.toml").code == 0


def test_what_is_left_out_is_listed_once_by_kind_and_count(project, caplog):
    scene, pointer = project.scene, b"version https://git-lfs.github.com/spec/v1\n"
    code = project.write("Spin.cs", "class Spin {}")
    gone = project.write("Gone.png", b"")
    (project.root / "Assets/Gone.png").unlink()
    textures = {"_BaseMap": project.write("Big.png", pointer), "_BumpMap": gone}
    material = project.material("Worn", _OcclusionMap=project.write("Odd.png", b"odd"), **textures)
    for _ in range(3):
        thing = scene.thing("Top").with_mesh(CUBE, material)
        thing.add("MonoBehaviour", **script(code["guid"]), notYaml="[: {")
        scene.thing("Ghost").with_mesh(CUBE, {"fileID": 1, "guid": "cd" * 16})
        scene.instance(project.write("Tree.blend", b"BLENDER"))
        scene.instance(project.write("Rock.fbx", pointer))
    scene.thing("Land").add("Terrain")
    scene.instance(project.write("Old.prefab", bytes(99)))
    canvas = scene.add("GameObject", m_Name="Canvas")
    scene.add("RectTransform", m_GameObject=canvas, m_Father={"fileID": 0})
    scene.add("Canvas", m_GameObject=canvas)
    assert len(project.open().objects) == 7
    (message,) = caplog.messages
    assert [row.strip() for row in message.splitlines()[1:]] == [
        "1 × .blend file (export it as FBX): Tree.blend",
        "2 × Git LFS pointer (run git lfs pull): Rock.fbx, Big.png",
        "1 × UI element: Canvas",
        "1 × binary asset (set Asset Serialization to Force Text): Old.prefab",
        f"1 × material that is missing or in a package: {'cd' * 16}",
        "1 × missing texture: Gone.png",
        "3 × script: Spin",
        "1 × terrain: Land",
        f"1 × unreadable file: Assets{os.sep}Odd.png: not an image that we read",
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: bytes(20) + b"2022.3.5f1\0", "Main.unity: .* Force Text"),
        (
            lambda text: text.replace(b"--- !u!4", b"<<<<<<< HEAD\n--- !u!4"),
            "Main.unity:6: .* merge conflict",
        ),
        (
            lambda text: text.replace(b"{x: 1,", b"{x: one,"),
            "Main.unity:7: m_LocalScale.x should be a number",
        ),
        (lambda text: text.replace(b"{x: 1,", b"{x: {1,"), r"Main.unity:1\d: .*save it again"),
        (
            lambda text: text.replace(b"{x: 1,", rb'{x: "\uD83Z\uDE00",'),
            r"Main.unity:\d+: .*save it again",
        ),
        (lambda text: text[:9], "Main.unity: it holds no Unity objects"),
    ],
    ids=["binary", "conflict", "word", "syntax", "escape", "cut off"],
)
def test_a_faulty_scene_gets_one_message(project, change, message):
    project.scene.thing("It")
    project.scene.save()
    project.path.write_bytes(change(project.path.read_bytes()))
    with pytest.raises(InputError, match=message):
        load_scene(project.path)


def test_odd_values_and_names_that_unity_writes(project):
    project.scene.thing(
        '"\\uD83D\\uDE00 \\u00E9"', at=("-0", "8e-44", "NaN"), scale=(0, 1, 1)
    ).with_mesh(CUBE)
    project.scene.thing("")
    project.scene.save()
    project.path.write_bytes(project.path.read_bytes().replace(b"\n", b"\r\n"))
    objects = load_scene(project.path).objects
    assert objects.names() == ["😀 é", "GameObject"]
    assert objects[0].position == (0, 0, 0)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(
    st.integers(0, 10**6), st.sampled_from([b"", b"-1", b"1e39", b"[]", b"{a: b}", b"x", b"99999"])
)
def test_no_value_in_any_file_causes_a_traceback(project, place, value):
    if not project.scene.blocks:
        furnish(project)
    paths = sorted(
        each for each in project.root.rglob("*.*") if each.suffix not in (".png", ".tga")
    )
    rows = [(path, at) for path in paths for at in range(len(path.read_bytes().splitlines()))]
    path, at = rows[place % len(rows)]
    text = (whole := path.read_bytes()).splitlines()
    text[at] = text[at].partition(b":")[0] + b": " + value
    path.write_bytes(b"\n".join(text))
    try:
        assert unwrap(load_scene(project.path)).snapshot(0.0).time == 0
    except InputError as error:
        assert project.root.name in str(error)
    finally:
        path.write_bytes(whole)


def test_library_and_hidden_folders_are_never_scanned(project, monkeypatch):
    furnish(project)
    for folder in ("Library/PackageCache", "Assets/.git", "Assets/Samples~", "Packages/mine"):
        (project.root / folder).mkdir(parents=True)
    scanned, scandir = [], os.scandir
    monkeypatch.setattr(
        os, "scandir", lambda path: scanned.append(Path(path).name) or scandir(path)
    )
    load_scene(project.path)
    assert sorted(scanned) == ["Assets", "Packages", "Scenes", "a", "b", "mine"]


def test_a_package_s_sample_finds_its_assets(project, tmp_path):
    furnish(project)
    (tmp_path / "package").mkdir()
    (tmp_path / "package/package.json").write_text("{}")
    sample = (project.root / "Assets").rename(tmp_path / "package/Samples~")
    assert load_scene(sample / "Scenes/Main.unity").materials.names() == ["Floor.1"]


def test_the_viewer_reloads_what_unity_saves_and_saves_beside_the_project(
    project, monkeypatch, caplog
):
    furnish(project)
    project.scene.thing("Land").add("Terrain")
    project.scene.save()
    monkeypatch.chdir(project.root)
    session = EditSession(Path("Assets/Scenes/Main.unity"), {})

    def edited(name, old, new):
        path = project.root / "Assets" / name
        path.write_text(path.read_text().replace(old, new))
        session.files_changed({path})
        return session.scene

    sky = session.scene.assets.image(session.scene.environment.hdri)
    assert edited("Floor.1.mat", "r: 1,", "r: 0.0,").materials[0].base_color[0] == 0
    assert "Box" in edited("Crate.prefab", "Crate", "Box").objects[1].name
    assert edited("Scenes/Main.unity", "Room", "Cellar").objects[0].name == "Cellar"
    assert session.scene.assets.image(session.scene.environment.hdri) is sky
    assert len(caplog.messages) == 1

    session.change(session.scene.lights[0], intensity=5)
    assert edited("Scenes/Main.unity", "Cellar", "Loft").lights[0].intensity == 5
    assert (session.scene.objects[0].name, session.conflict) == ("Loft", False)
    assert session.history.unsaved
    before = contents(project.root)
    assert session.save() == project.root.parent / "Main.toml"
    assert (session.error, session.scene.lights[0].intensity) == (None, 5)
    assert contents(project.root) == before


def test_the_viewer_can_undo_the_deleting_of_a_converted_asset_after_a_save(
    project, monkeypatch, tmp_path
):
    furnish(project)
    project.scene.save()
    monkeypatch.chdir(tmp_path)
    session = EditSession(project.root / "Assets/Scenes/Main.unity", {})
    sky = session.scene.assets.image(session.scene.environment.hdri)
    session.change(session.scene.environment, hdri=None)
    session.save()
    assert session.step(forward=False)
    assert session.scene.assets.image(session.scene.environment.hdri) is sky
    saved = EditSession(session.save(), {}).scene
    assert not (tmp_path / "Main_files").exists()
    assert saved.assets.image(saved.environment.hdri).pixels().shape == sky.pixels().shape


def test_one_faulty_asset_never_keeps_a_scene_from_opening_or_importing(project, cli, caplog):
    cut_off = project.write("Cut.png", encoded(np.arange(3072).reshape(32, 32, 3) % 251)[:80])
    graph = project.material(
        "Graph", {"fileID": 1, "guid": "ef" * 16}, _Metallic=cut_off, _BaseMap=cut_off
    )
    thing = project.scene.thing("It").with_mesh(CUBE, graph)
    project.scene.thing("Worded").with_mesh(CUBE, project.material("Worded", _Metallic="much"))
    thing.add("ReflectionProbe")
    thing.add("ReflectionProbe")
    prefab = project.file("Broken.prefab")
    prefab.thing("[")
    project.scene.instance(prefab.save())
    fbx = Fbx()
    fbx.mesh(node := fbx.node("Leaf"))
    for slot in ("DiffuseColor", "TransparentColor"):
        fbx.texture(fbx.material(node, slot), slot, "Big.png")
    project.write("Big.png", b"version https://git-lfs.github.com/spec/v1")
    project.scene.instance(project.write("Leaf.fbx", str(fbx)))
    project.scene.save()
    done = cli("import", project.path, "-o", "out.toml")
    for part in ("Cut.png", "Big.png", "unreadable material", "Broken.prefab"):
        assert part in done.err
    assert "3 objects, 26 triangles, 0 lights, 2 reflection probes" in cli("check", "out.toml").out


def test_the_files_of_old_versions(project):
    old = "\n".join(
        ["m_Colors:", "  data:", "    first:", "      name: _Color", "    second: {r: 0}"]
    )
    header = "--- !u!21 &2100000\nMaterial:\n  m_Name: Old\n  m_SavedProperties:\n"
    project.write("Materials/No Name.mat", header + textwrap.indent(old, "    "))
    fbx = Fbx()
    fbx.mesh(fbx.node("Wall"))
    importer = {
        "serializedVersion": 15,
        "meshes": {"globalScale": 0.01},
        "materials": {"materialName": 0},
    }
    project.scene.instance(project.write("Wall.fbx", str(fbx), **importer))
    project.settings("GraphicsSettings", m_AlwaysIncludedShaders=[])
    project.settings("ProjectSettings", m_ActiveColorSpace=0, scriptingBackend={"": 3})
    scene = project.open()
    assert np.ptp(world_points(scene, "Wall"), axis=0).max() == pytest.approx(1)
    assert scene.materials["Old"].base_color == (0, 1, 1)
    assert (scene.settings.color_space, scene.settings.light_falloff) == ("gamma", "built_in")


def test_a_local_package_is_found_through_the_manifest(project, tmp_path):
    material = project.material("../../Art/Paint", _BaseColor=rgb(0))
    (project.root / "Packages").mkdir()
    (project.root / "Packages/manifest.json").write_text(
        '{"dependencies": {"a": "file:../../Art"}}'
    )
    project.scene.thing("It").with_mesh(CUBE, material)
    assert project.open().materials[0].base_color == (0, 0, 0)
