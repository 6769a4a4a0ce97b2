"""The manual's snippets run, its links lead somewhere, and its lists are whole."""

import json
import re
import shlex
import shutil
import tomllib

import jsonschema
import pytest
from helpers import ROOT, floor

from renderer import load_scene
from renderer.cli import app
from renderer.passes.view_modes import VIEWS
from renderer.scene_files.loading import bundled_scenes
from renderer.support import limits
from renderer.viewer.overlays.text import HELP
from tools.reference import generated

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


@pytest.mark.parametrize(
    "path", [each for each in PAGES if "```" in each.read_text("utf-8")], ids=lambda path: path.name
)
def test_the_snippets_run(path, cli, tmp_path, renderer, draw, caplog, monkeypatch, empty_cache):
    """A snippet whose first line is a comment with a file's name becomes that file."""
    monkeypatch.setattr("renderer.bake.scene.static.BakeScene.quality", 0.02)  # for speed
    for name in ("chair.glb", "figure.glb"):
        shutil.copy(ROOT / "scenes/assets/figure.glb", tmp_path / name)
    names = {}
    for language, text in re.findall(r"```(\w+)\n(.*?)```", path.read_text("utf-8"), re.DOTALL):
        named = re.match(r"(?:#|//) (\w+\.\w+)\n", text)
        file = tmp_path / (named[1] if named else f"snippet.{language}")
        file.write_text(text, "utf-8")
        if language == "python":
            exec(compile(text, path.name, "exec"), names)
        elif language == "glsl":
            assert draw(
                objects=[floor()],
                materials={"floor": {"shader": file.name}},
                lights=[{"position": [0, 1, 0]}],
            ).hdr.any()
        elif language == "toml" and file.name != "shots.toml":
            assert renderer.render(load_scene(file)).hdr.any()
        elif language == "sh":
            for line in re.findall(r"^renderer (.*)", text, re.MULTILINE):
                # With no window here, `view` is tried as far as `check` goes.
                done = cli(*shlex.split(re.sub("^view", "check", line), comments=True))
                assert done.code == 0, done.err
                assert "warning:" not in done.err, done.err
    assert "warning:" not in caplog.text


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_the_links_lead_somewhere(path):
    assert path == PAGES[0] or f"({path.relative_to(ROOT).as_posix()})" in PAGES[0].read_text(
        "utf-8"
    )
    for link in re.findall(r"\]\(([^)]+)\)", path.read_text("utf-8")):
        file, _, anchor = link.partition("#")
        target = path.parent / (file or path.name)
        assert target.exists(), file
        assert not anchor or f"#-{anchor}\n" in target.read_text("utf-8").lower().replace(" ", "-")


def test_the_generated_files_are_current():
    """If not: python -m tools.reference"""
    outdated = [path.name for path, text in generated().items() if path.read_text("utf-8") != text]
    assert outdated == []


def test_the_lists_are_whole():
    commands = [f"`renderer {each.name}" for each in app.registered_commands]
    wanted = {
        "scenes.md": [*commands, *(f"`{name}`" for name in (*VIEWS, *bundled_scenes()))],
        "limits.md": [
            f"| {each.maximum:,} | {each.what} |"
            for each in vars(limits).values()
            if isinstance(each, limits.Limit)
        ],
        "viewer.md": [f"| {keys} |" for keys, _ in HELP[:-1]],
    }
    missing = [item for name, items in wanted.items() for item in items if item not in page(name)]
    assert missing == []


def test_the_json_schema_accepts_our_scenes_and_catches_mistakes():
    validator = jsonschema.Draft202012Validator(
        json.loads((ROOT / "scenes/scene.schema.json").read_text())
    )
    for path in bundled_scenes().values():
        validator.validate(tomllib.loads(path.read_text("utf-8")))
    for wrong in (
        {"settings": {"mssa": 1}},
        {"lights": [{"type": "area"}]},
        {"objects": [{"position": [1, 2]}]},
    ):
        assert not validator.is_valid(wrong)
