"""The manual's snippets run, its links lead somewhere, and its lists are whole."""

import json
import re
import shlex
import shutil
import tomllib

import jsonschema
import pytest
from helpers import ROOT, SUN_OVERHEAD, X, Z, assert_close, floor, matte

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


def check_shader(draw, name):
    """A glowing floor under a sun and a lamp, seen 60° from its normal."""
    slanted = {"position": [0, 5, 5 * 3**0.5], "target": [0, 0, 0], "ortho_height": 4}
    image = draw(
        cameras=[slanted],
        objects=[floor()],
        materials={"floor": matte(shader=name, emission=[0.25] * 3)},
        lights=[{"position": [0, 1, 0], "range": 100}, {**SUN_OVERHEAD, "shadows": False}],
    ).hdr
    lit = 1 + (1 + (0.4 * X) ** 2 + (0.8 * Z) ** 2) ** -1.5
    glow = {"rim.glsl": 0.25 + 0.5**3, "lambert.glsl": 0, "flag.glsl": 0.25}[name]
    assert_close(image, (lit + glow)[..., None], 0.02)


def check_scene(renderer, file):
    """Each of its objects is in the picture, and is not black."""
    written = tomllib.loads(file.read_text("utf-8"))
    scene = load_scene(file)
    assert {each.name for each in scene.materials} >= set(written.get("materials", ()))
    objects = written.get("objects", [])
    scene.settings.transparent_background = bool(objects)  # or the sky would pass for them
    frame = renderer.render(scene)
    assert frame.hdr.any()
    if meshes := [each for each in objects if "mesh" in each]:
        ids = set(frame.object_id[frame.hdr.any(axis=2)].tolist()) - {0}
        assert len({frame.object_names[each].partition("/")[0] for each in ids}) == len(meshes)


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
        elif language == "glsl" and "vec4 Effect" in text:
            shown = draw(effects=[{"shader": file.name}]).hdr
            assert_close(shown, 1)  # the negative of a black sky
        elif language == "glsl":
            check_shader(draw, file.name)
        elif language == "toml" and file.name != "shots.toml":
            check_scene(renderer, file)
        elif language == "sh":
            for line in re.findall(r"^renderer (.*)", text, re.MULTILINE):
                # With no window here, `view` is tried as far as `check` goes.
                words = shlex.split(re.sub("^view", "check", line), comments=True)
                done = cli(*words)
                assert done.code == 0, done.err
                assert "warning:" not in done.err, done.err
                assert "-o" not in words or (tmp_path / words[words.index("-o") + 1]).exists()
        else:
            assert language in ("toml", "text"), "nothing runs this language"
        assert "warning:" not in caplog.text  # now, since the next command clears it
    pictures = {each.name: each.read_bytes() for each in tmp_path.glob("*.png")}
    assert len(set(pictures.values())) == len(pictures), f"some are alike: {sorted(pictures)}"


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
    assert all(wanted.values())
    # A mention in passing is not a row.
    heads = "\n".join(re.findall(r"^\| (.*?) \|", page("scenes.md"), re.MULTILINE))
    assert [
        each for each in (*commands, *(f"`{name}`" for name in VIEWS)) if each not in heads
    ] == []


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
