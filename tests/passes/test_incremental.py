"""An edit redoes only what it touched, and yet gives the bytes that a new renderer gives."""

import numpy as np
import pytest
from helpers import BLUE, MIRROR, RED, SUN_OVERHEAD, build, floor, probe

from renderer import Renderer
from renderer.api.scene import unwrap, wrap
from renderer.bake import scheduler
from renderer.gpu import scene_buffers
from renderer.scene_files.building import build_scene
from renderer.support.edits import changed_rows, edited

BOBS = [{"time": 0, "position": [0, 1, -3]}, {"time": 2, "position": [3, 2, -3]}]


def busy_scene(**tables):
    random = np.random.default_rng(3)
    lamps = random.uniform([-5, 0.3, -5], [5, 1, 5], (150, 3))
    probes = random.uniform([-4, 0, -4], [4, 3, 4], (30, 3))
    cube = {"mesh": "cube", "material": "shiny", "static": False}
    return build(
        materials={"shiny": {**MIRROR, "metallic": 0.5}},
        objects=[
            floor(),
            {**cube, "name": "a", "position": [-2, 1, 0]},
            {**cube, "name": "child", "position": [0, 0, 2], "parent": "a"},
            {**cube, "name": "anchored", "position": [3, 1, 3], "anchor": "a"},
            {**cube, "name": "bob", "keyframes": BOBS},
        ],
        lights=[
            {**SUN_OVERHEAD, "direction": [0.5, -1, 0], "intensity": 0.2},
            {"name": "torch", "parent": "a", "position": [0, 2, 0], "shadows": True},
            *({"position": each, "range": 2, "intensity": 0.1, "static": False} for each in lamps),
        ],
        light_probe_groups=[{"positions": probes, "colors": random.random((30, 3))}],
        reflection_probes=[probe(RED, [-3, 0, 0], 5), probe(BLUE, [3, 0, 0], 5)],
        **tables,
    )


def test_any_run_of_edits_gives_the_bytes_of_a_new_renderer(renderer):
    scene, random = busy_scene(), np.random.default_rng(4)
    lamp = scene.lights[9]
    edits = [
        (lamp, "position", np.add(lamp.position, 1e-3)),
        (lamp, "color", RED),
        (lamp, "position", (4, 0.5, -4)),  # to another place in the list
        (scene.lights[20], "position", (9, 2, 0)),  # out of the others' box
        (scene.lights[21], "type", "spot"),
        (scene.lights[22], "shadows", True),
        (scene.objects["a"], "position", (2.5, 1, -1)),
        (scene.objects["child"], "scale", (-1, 2, 1)),
        (scene.lights["torch"], "enabled", False),
    ]
    with Renderer((100, 100)) as fresh:
        renderer.render(scene)
        for table, key, value in edits:
            setattr(table, key, value)
            for time in 0, *random.uniform(0, 2, 2):
                fresh.render(build())
                copy = unwrap(scene).as_document()
                wanted = fresh.render(rebuilt(copy, scene), time=time).hdr
                np.testing.assert_array_equal(renderer.render(scene, time=time).hdr, wanted, key)


def rebuilt(document, scene):
    return wrap(build_scene(document, unwrap(scene).assets._library))


def test_a_small_edit_packs_no_table_again(renderer, monkeypatch):
    scene = busy_scene()
    before = renderer.render(scene).hdr
    monkeypatch.delattr(scene_buffers, "light_table")
    monkeypatch.delattr(scene_buffers.SceneBuffers, "_write_instances")
    scene.lights[9].color, scene.objects["child"].position = RED, (0, 0, 3)
    assert not np.array_equal(renderer.render(scene).hdr, before)


@pytest.mark.parametrize("is_static", [True, False])
def test_only_a_static_edit_asks_for_another_bake(monkeypatch, is_static):
    scene = build(
        objects=[floor(), {"mesh": "cube", "static": is_static}],
        lights=[{"position": [0, 2, 0], "static": is_static}],
    )
    bakes, made, request = scheduler.BakeScheduler(), [], scheduler.BakeRequest
    monkeypatch.setattr(scheduler, "BakeRequest", lambda each: made.append(1) or request(each))
    for entry in (scene.objects[1], scene.objects[1], scene.lights[0]):
        entry.position = np.add(entry.position, 1)
        bakes.lighting_for(unwrap(scene).snapshot(0))
    assert len(made) == (3 if is_static else 1)


def test_changed_rows_are_known_between_a_table_and_its_copies():
    base, first, second, later, other = (type("Table", (), {})() for _ in range(5))
    edited(base, first, np.array([1]))
    edited(base, second, np.array([2]))
    edited(first, later, np.array([3]))
    assert changed_rows(base, first).tolist() == changed_rows(first, base).tolist() == [1]
    assert changed_rows(first, second).tolist() == [1, 2]
    assert changed_rows(later, later).tolist() == []
    assert changed_rows(base, later) is changed_rows(base, other) is None
