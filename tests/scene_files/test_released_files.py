"""Files that were saved with a release must open in every later one. Never edit tests/released."""

import json
import re

import pytest
import typer
from helpers import ROOT

import renderer as package
from renderer import load_scene
from renderer.capture.plan import plan_script
from renderer.capture.script import ShotScript
from renderer.cli import app
from renderer.scene.schema import SceneFile
from renderer.validation.table import plain
from tools.reference import tables

VERSIONS = sorted((ROOT / "tests/released").iterdir())


def defaults(root):
    def default(field):
        if field.is_required():
            return "needed"
        return plain(field.get_default(call_default_factory=True))

    return {
        f"{title} {key}": default(field)
        for table, title in tables(root).items()
        for key, field in table.model_fields.items()
    }


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_every_key_is_still_there_with_its_default(folder):
    released = json.loads((folder / "defaults.json").read_text())
    for name, root in (("scene", SceneFile), ("shots", ShotScript)):
        now = defaults(root)
        assert {key: now.get(key, "gone") for key in released[name]} == released[name]


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_every_public_name_is_still_there(folder):
    for name, members in json.loads((folder / "names.json").read_text()).items():
        owner = package.Scene() if name == "Scene" else getattr(package, name)
        assert set(members) <= {*dir(owner), *getattr(owner, "model_fields", ())}


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_every_command_and_flag_is_still_there(folder):
    commands = typer.main.get_command(app).commands
    for name, flags in json.loads((folder / "flags.json").read_text()).items():
        options = (each.opts + each.secondary_opts for each in commands[name].params)
        assert set(flags) <= {flag for each in options for flag in each}


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_every_listed_glsl_function_is_still_there(folder):
    source = "".join(path.read_text() for path in (ROOT / "glsl").glob("*/*.glsl"))
    defined = re.findall(r"^(?:#define|\w+) (\w+)\(", source, re.MULTILINE)
    assert set((folder / "glsl.txt").read_text().split()) <= set(defined)


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_its_files_open_whole(folder, renderer, caplog):
    frame = renderer.render(load_scene(folder / "scene.toml"), time=0.5)
    assert set(frame.object_names.values()) == {"floor", "balls[0]", "balls[1]", "smoke"}
    assert frame.hdr.any()
    assert not caplog.text
    shots = plan_script(folder / "shots.toml", None, {}).shots
    assert [len(each.jobs) for each in shots] == [1, 6, 4, 3]


def test_an_obj_material_still_answers_to_its_name_cut_at_a_hash(draw, tmp_path):
    (tmp_path / "max.mtl").write_text("newmtl Material_#25\nKd 1 0 0\n")
    (tmp_path / "max.obj").write_text(
        "mtllib max.mtl\nv -9 0 9\nv 9 0 9\nv 0 0 -9\nusemtl Material_#25\nf 1 2 3\n"
    )
    for name in ("Material_", "Material_#25"):
        thing = {"mesh": "max.obj", "materials": {name: {"base_color": [0, 0, 1]}}}
        assert draw(objects=[thing], view="albedo").hdr[50, 50].tolist() == [0, 0, 1]
