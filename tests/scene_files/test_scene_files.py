"""Reading, checking, overriding and saving scenes."""

import itertools
import json
import tomllib

import numpy as np
import pytest
from helpers import SUN_OVERHEAD, assert_close, build, floor, write_scene
from hypothesis import given
from hypothesis import strategies as st
from sample_files import SCENE

from renderer import Camera, InputError, Light, Material, Object, ReflectionProbe, Scene, load_scene
from renderer.api.scene import unwrap
from renderer.scene import schema
from renderer.scene_files.saving import data_of
from renderer.validation import table
from renderer.validation.table import copy_of


@pytest.fixture
def path(tmp_path):
    (tmp_path / "scene.toml").write_text(SCENE, "utf-8")
    return tmp_path / "scene.toml"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("name", ["Ma Scène.TOML", "scene.Json"])
def test_files_as_people_save_them(path, encoding, name):
    as_json = json.dumps(tomllib.loads(SCENE), ensure_ascii=False, indent=1)
    text = SCENE if name.endswith("TOML") else as_json
    (path.parent / name).write_text(text, encoding, newline="\r\n")
    assert data_of(load_scene(path.parent / name)) == data_of(load_scene(path))


def test_accents_match_however_they_are_written(path, caplog):
    lines = ['name = "café"'.encode(), 'parent = "cafe\u0301"'.encode(), b'anchor = "caf\xe9"']
    path.write_bytes(b"".join(b"[[objects]]\n%s\n" % line for line in lines))
    first, second, third = load_scene(path).objects
    assert first.name == second.parent == third.anchor == "café"
    assert not caplog.text


def test_a_file_that_is_empty_or_in_another_code_page_gets_a_warning(path, caplog):
    path.write_text('[[objects]]\nname = "Шарик"', "cp1251")
    load_scene(path)
    assert "scene.toml:2: this is not UTF-8" in caplog.text
    path.write_text("\n")
    load_scene(path)
    assert "scene.toml: the file is empty" in caplog.text


def test_saving_leaves_interleaved_tables_and_their_comments_in_place(path):
    text = """[[objects]]
name = "a"
# [objects.particles]

# Paint.
[materials.red]
metallic = 1

# Doomed.
[[lights]]

# The second.
[[objects]]
name = "b"
[objects.particles]
rate = 5

# The end.
[environment.fog]
"""
    path.write_text(text)
    scene = load_scene(path)
    scene.save(path)
    assert path.read_text() == text
    scene.objects["a"].visible = False
    scene.objects["b"].particles.rate = 7
    scene.remove(scene.lights[0])
    scene.add(Object(name="c"))
    scene.save(path)
    edits = {
        '"a"\n': '"a"\nvisible = false\n',
        "# Doomed.\n[[lights]]\n\n": "",
        "rate = 5\n": 'rate = 7.0\n\n[[objects]]\nname = "c"\n',
    }
    for old, new in edits.items():
        text = text.replace(old, new)
    assert path.read_text() == text


def test_unitys_spellings_and_srgb_colours(path):
    scene = load_scene(path)
    volume = scene.objects["café"].proxy_volume
    assert volume.probe_position == "cell_center"
    assert volume.bounds_mode == "automatic_world"
    assert volume.data_format == "half"
    assert scene.objects["café"].light_probes == "blend_probes"
    assert scene.lights[0].type == "spot"
    assert_close(scene.materials["steel"].base_color, [0.2159, 0.2789, 0.3515], 1e-4)


def test_all_of_a_files_mistakes_come_together_with_their_lines(path):
    path.write_text(
        """objects = [
  { name = "a", parent = "b", mesh = "cub" },
  { name = "b", parent = "a", scale = [1, 0, 1] },
  { name = "c", mesh = "gone.glb", material = "stel" },
  { name = "c", position = [0, nan, 0] },
]
[materials.steel]
smoothnes = 0.5
[[reflection_probes]]
[[reflection_probes]]
size = [1, 0, 1]
[settings]
tonemap = "acess"
"""
    )
    with pytest.raises(InputError) as mistakes:
        load_scene(path)
    expected = [
        "2: objects[0].mesh: 'cub' is no primitive or model file; did you mean 'cube'?",
        "2: objects[0].parent: the parents go in a circle (a → b → a)",
        "3: objects[1].scale: expected a finite number, or a list of 3 like it, none 0",
        "4: objects[2].name: 'c' is also used further on",
        "4: objects[2].material: there is no material 'stel'; did you mean 'steel'?",
        "gone.glb: no such file",
        "5: objects[3].position: expected a list of 3, each a finite number",
        "8: materials.steel.smoothnes: unknown key; did you mean 'smoothness'?",
        "11: reflection_probes[1].size: expected a number above 0",
        "13: settings.tonemap: expected one of neutral, aces, agx, none, urp_neutral, urp_aces, "
        "got 'acess'; did you mean 'aces'?",
    ]
    assert [each for each in expected if each not in str(mistakes.value)] == []


@pytest.mark.parametrize(
    "name, text, message",
    [
        ("a.toml", "[settings]\nmsaa = = 4", r"a\.toml:2: "),
        ("a.toml", '[[objects]]\nmesh = "models\\chair.glb"', r"a\.toml:2: .*write paths with /"),
        ("a.toml", "[objects]\nmesh = 'cube'", r"a\.toml:1: objects: .*\[\[objects\]\]"),
        ("a.toml", "version = 2", r"a\.toml:1: version: expected one of 1"),
        (
            "a.toml",
            "[environment]\ncolor = [1, 1, 1]\nsky = true",
            "color and sky cannot be used together",
        ),
        ("a.toml", "[[cameras]]\nnear = 5\nfar = 1", r"a\.toml:1: cameras\[0\]: near"),
        (
            "a.toml",
            "[[objects]]\n[objects.proxy_volume]\nresolution = [3, 2, 2]",
            r"a\.toml:3: .*resolution",
        ),
        ("a.json", '{"lights": [{},\n{"rnage": 1}]}', r"a\.json:2: lights\[1\]\.rnage: .*'range'"),
        (
            "a.json",
            '{"settings": {"msaa": 1,\n"msaa": 4}}',
            r"a\.json:2: the key 'msaa' is given twice",
        ),
        ("a.json", '{"settings": }', r"a\.json:1: "),
        ("a.json", "[" * 100_000, "nests too deeply"),
    ],
    ids=range(11),
)
def test_one_mistake_gets_one_clear_message(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        load_scene(tmp_path / name)


def test_overrides_reach_any_value(path):
    overrides = {
        "settings.msaa": 1,
        "objects.ball.position.1": 5,
        "objects[1].scale": 2,
        "lights.*.range": 3,
        "materials.steel.metallic": 1,
        "environment.fog.density": 0.5,
    }
    scene = load_scene(path, overrides)
    assert scene.settings.msaa == 1
    assert scene.objects[0].position == (0, 5, 0)
    assert scene.objects[1].scale == (2, 2, 2)
    assert scene.lights[0].range == 3
    assert scene.materials["steel"].metallic == 1
    assert scene.environment.fog.density == 0.5
    for wrong, message in (
        ("objects.bal.scale", "did you mean 'ball'"),
        ("settings.mssa", "override settings.mssa: .*did you mean 'msaa'"),
    ):
        with pytest.raises(InputError, match=message):
            load_scene(path, {wrong: 1})


def test_saving_changes_only_what_was_edited(path):
    scene = load_scene(path, {"settings.msaa": 1})
    scene.save()
    assert path.read_text("utf-8") == SCENE
    scene.objects["ball"].position = 0, 2.5, 0
    scene.remove(scene.lights[0])
    scene.save()
    expected = SCENE.replace("[0, 1, 0]", "[0.0, 2.5, 0.0]").replace(
        '[[lights]]\ntype = "Spot"\n', ""
    )
    assert path.read_text("utf-8") == expected


def test_saving_never_overwrites_an_outside_change(path):
    scene = load_scene(path)
    path.write_text("# someone else's")
    with pytest.raises(InputError, match="has changed since it was read"):
        scene.save()
    assert path.read_text() == "# someone else's"


def test_saving_elsewhere_keeps_paths_working(tmp_path):
    load_scene("custom_shaders").save(tmp_path / "copy.toml")
    assert len(unwrap(load_scene(tmp_path / "copy.toml")).snapshot(0).instances) == 5


number = st.floats(0.001, 1000)
triple = st.tuples(number, number, number)
name = st.text(min_size=1, max_size=6).filter(lambda text: "\r" not in text)
entry = st.one_of(
    st.builds(
        Object,
        mesh=st.just("cube"),
        position=triple,
        static=st.booleans(),
        proxy_volume=st.fixed_dictionaries({"density": number}),
        keyframes=st.tuples(st.fixed_dictionaries({"time": number, "scale": triple})),
    ),
    st.builds(Light, name=name, color=triple, type=st.sampled_from(["point", "spot"])),
    st.builds(
        Material, name=name, emission=triple, uniforms=st.dictionaries(name, number, max_size=2)
    ),
    st.builds(ReflectionProbe, size=triple, importance=st.integers(-5, 5)),
    st.builds(Camera, ortho_height=number),
)


@given(
    rounds=st.lists(st.lists(entry, max_size=4), min_size=1, max_size=3),
    suffix=st.sampled_from([".toml", ".json"]),
    data=st.data(),
)
def test_what_is_saved_loads_the_same(tmp_path_factory, rounds, suffix, data):
    scene = Scene()
    path = tmp_path_factory.mktemp("saved") / f"scene{suffix}"
    for entries in rounds:
        for lists in (scene.objects, scene.lights, scene.materials):
            if len(lists) and data.draw(st.booleans()):
                scene.remove(data.draw(st.sampled_from(list(lists))))
        for each in scene.objects:
            each.proxy_volume.size = data.draw(triple)
        for each in entries:
            if each.name not in unwrap(scene).list_for(each):
                scene.add(copy_of(each))
        scene.settings.exposure = len(entries)
        scene.save(path)
        assert data_of(load_scene(path)) == data_of(scene)


@pytest.mark.parametrize(
    "tables, warning",
    [
        (
            {"reflection_probes": [{"size": [8, 2, 8], "blend_distance": 1.5}]},
            "over half of its box",
        ),
        (
            {"reflection_probes": [{"offset": [6, 0, 0]}]},
            "capture point of 'reflection_probes[0]' is outside",
        ),
        ({"reflection_probes": [{}, {}, {}]}, "'floor' is in more than two reflection probes"),
        (
            {"light_probe_groups": [{"grid": {"center": [50, 0, 0], "size": 2, "counts": 2}}]},
            "misses every object",
        ),
        ({"lights": [{"mode": "baked"}]}, "no probes to hold its light"),
    ],
)
def test_check_warns_of_the_usual_mistakes(cli, tmp_path, tables, warning):
    done = cli("check", write_scene(tmp_path, objects=[floor()], **tables))
    assert done.code == 0
    assert warning in done.err
    assert "scene.json:" in done.err
    assert "1 warning" in done.out


@pytest.mark.parametrize(
    "tables",
    [
        {"light_probe_groups": [{"grid": {"size": 1, "counts": 100_000}}]},
        {"objects": [{"particles": {"rate": 1e9}}]},
        {"lights": [SUN_OVERHEAD] * 9},
        {"light_arrays": [{"positions": np.zeros((30_000, 3))}] * 2},
        {"reflection_probes": [{}] * 1025},
        {
            "objects": [{"name": str(n), "parent": str(n + 1)} for n in range(300)]
            + [{"name": "300"}]
        },
    ],
)
def test_limits_are_refused(tables):
    with pytest.raises(InputError, match="over the limit"):
        unwrap(build(**tables)).snapshot(0)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "mark, encoding",
    [("", "utf-8"), ("\ufeff", "utf-8"), ("\ufeff", "utf-16-le"), ("\ufeff", "utf-16-be")],
)
@pytest.mark.parametrize(
    "name, text",
    [
        ("a.toml", "# Café\n[settings]\nmsaa = 2\n"),
        ("a.json", '{\n  "settings": {\n    "msaa": 2\n  }\n}\n'),
    ],
    ids=["toml", "json"],
)
def test_saving_keeps_line_ends_and_encoding(tmp_path, name, text, mark, encoding, line_end):
    text = mark + text.replace("\n", line_end)
    (tmp_path / name).write_bytes(text.encode(encoding))
    scene = load_scene(tmp_path / name)
    scene.settings.msaa = 8
    scene.save()
    scene.save(tmp_path / f"copy of {name}")
    assert {each.read_bytes() for each in tmp_path.iterdir()} == {
        text.replace("2", "8").encode(encoding)
    }


def test_a_faulty_model_that_many_objects_use_gets_one_message(tmp_path):
    (tmp_path / "a.glb").write_bytes(b"glTF")
    (tmp_path / "a.toml").write_text('[[objects]]\nmesh = "a.glb"\n' * 45)
    with pytest.raises(InputError) as raised:
        load_scene(tmp_path / "a.toml")
    (message,) = str(raised.value).splitlines()
    assert "a.toml:2: objects[0].mesh" in message
    assert message.endswith("(also at line 4, line 6, line 8, line 10, line 12 and 39 more)")


@pytest.mark.parametrize("table_type", [*schema.COLLECTIONS.values(), schema.Settings])
def test_the_quick_way_to_assign_agrees_with_pydantic(table_type, monkeypatch):
    values = 0.5, 3, -1, True, "#804020", None, [1, 2, 3], np.array([0.5, 0.25, 1]), [np.nan] * 3
    needed = {"positions": [[0, 0, 0]]} if "positions" in table_type.model_fields else {}
    needed = {"shader": "a.glsl"} if table_type is schema.Effect else needed

    def outcomes():
        for key, value in itertools.product(table_type.model_fields, values):
            entry, heard = table_type(**needed), []
            table.observe(entry, lambda _, changed, heard=heard: heard.append(changed))
            try:
                setattr(entry, key, value)
            except InputError as error:
                heard.append(str(error))
            yield repr(table.plain(entry)), heard

    assert "position" in table._simple_keys(schema.Object)
    quick = list(outcomes())
    monkeypatch.setattr(table, "_simple_keys", lambda _: {})
    assert quick == list(outcomes())
