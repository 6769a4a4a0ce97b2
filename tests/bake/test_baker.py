"""The baker against known answers, and its cache."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    BLACK,
    BLUE,
    MIRROR,
    RED,
    SUN_OVERHEAD,
    WHITE,
    assert_close,
    build,
    cached_results,
    encoded,
    floor,
    matte,
    room,
    write_scene,
)

from renderer import Renderer, RendererError
from renderer.api.scene import unwrap
from renderer.bake import cache
from renderer.bake.scheduler import BakeRequest, BakeScheduler
from renderer.indirect import harmonics
from renderer.support import progress

UP = [0, 1, 0]
DOWN = [0, -1, 0]
AROUND = harmonics.fibonacci_sphere(30)


def bake(positions, folder=Path(), **tables):
    scene = build(
        folder,
        light_probe_groups=[{"positions": positions}],
        **{"settings": {"bake_quality": 0.2}, **tables},
    )
    return (
        BakeScheduler()
        .lighting_for(unwrap(scene).snapshot(0))
        .probes.sample(np.array(positions, float))
    )


def test_a_white_furnace():
    objects = [floor(scale=3), *room([-1, 0, -1], [1, 1, 1])[:4]]
    for light in bake([[0, 0.5, 0], [0, 2, 0]], objects=objects, environment={"color": WHITE}):
        assert_close(harmonics.evaluate(light, AROUND), 1, 0.015)


@pytest.mark.parametrize("albedo", [0.5, 0.95])
def test_a_closed_glowing_room_converges(albedo):
    glow = {"floor": matte([albedo] * 3, emission=[1 - albedo] * 3)}
    (light,) = bake([[1, 1, 0]], objects=room([-3, 0, -2], [3, 3, 2]), materials=glow)
    assert_close(harmonics.evaluate(light, AROUND), 1, 0.02)


@pytest.mark.parametrize(
    "mode, bounce, direct", [("mixed", 1, 0), ("realtime", 0, 0), ("baked", 1, 1)]
)
def test_a_point_light_over_a_plane(mode, bounce, direct):
    """The mean radiance at height 1, under a lamp at height 2."""
    lamp = {"position": [0, 2, 0], "range": 1000, "mode": mode}
    (light,) = bake(
        [[0, 1, 0]], objects=[floor(scale=60)], lights=[lamp], materials={"floor": matte([0.5] * 3)}
    )
    r = np.linspace(0, 30, 30_001)
    from_floor = np.trapezoid(0.5 * 2 / (r * r + 4) ** 1.5 * 2 * np.pi * r / (r * r + 1) ** 1.5, r)
    expected = (bounce * from_floor + direct * np.pi * 28 / 27) / (4 * np.pi)  # see LAMP_LOBE
    assert light[0, 0] == pytest.approx(expected, rel=0.02)


def test_a_point_light_shines_through_a_bulb_that_casts_no_shadows():
    lamp = {"position": [0, 2, 0], "shadows": True}
    bulb = {"mesh": "sphere", "position": [0, 2, 0], "scale": 0.1}
    bare, clear, solid = (
        bake([[1, 1, 0]], objects=[floor(), *bulbs], lights=[lamp])[0, 0, 0]
        for bulbs in ([], [{**bulb, "cast_shadows": False}], [bulb])
    )
    assert clear == pytest.approx(bare, rel=0.03)
    assert solid < 0.01 * bare


def test_a_baked_light_that_is_not_static_is_real_time(draw):
    sun = {**SUN_OVERHEAD, "mode": "baked", "static": False}
    assert_close(draw(objects=[floor()], lights=[sun]).hdr, 1)


def test_small_bright_sources_leave_no_noise():
    ring = [[np.cos(angle), 2, np.sin(angle)] for angle in np.linspace(0, 6, 20)]
    panel = {
        "objects": [floor(scale=0.02)],
        "materials": {"floor": matte(BLACK, emission=[1e4] * 3)},
    }
    assert_close(bake(ring, **panel)[:, 0, 0] / (4 * 2 / 5**1.5 / (4 * np.pi)), 1, 0.03)
    sky = np.zeros((256, 512, 3), np.float32)
    sky[60, 100] = 1e5
    means = bake(ring, environment={"hdri": sky}, objects=[floor(scale=100)])[:, 0, 0]
    assert means.min() > 0.5
    assert np.ptp(means) < 0.01 * means.mean()


def test_textures_colour_the_bounce_and_cut_outs_let_light_through():
    green = np.array([[[0, 255, 0, 255]]], np.uint8)
    holes = np.array([[[0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 255]]], np.uint8)
    materials = {
        "floor": matte(base_color_texture=green),
        "mesh": matte(base_color_texture=holes, alpha_mode="mask", tiling=997.3, double_sided=True),
    }
    objects = [floor(scale=100), floor("mesh", name="mesh", scale=100, position=[0, 2, 0])]
    row = [[x, 1, 0] for x in range(0, 30, 5)]  # the holes make each one noisy
    light = bake(row, objects=objects, materials=materials, environment={"color": WHITE}).mean(0)
    assert_close(
        [harmonics.evaluate(light, way) for way in (UP, DOWN)], [[0.75] * 3, [0, 0.75, 0]], 0.05
    )


def sample_scene(folder=Path(), **more):
    return build(
        folder,
        materials={"floor": matte([0.5] * 3, **more), "loose": {}},
        objects=[{"name": "ball", "mesh": "sphere", "static": False, "material": "loose"}, floor()],
        lights=[{**SUN_OVERHEAD, "name": "sun"}, {"name": "torch", "mode": "realtime"}],
        light_probe_groups=[{"positions": [[0, 1, 0]]}],
    )


@pytest.mark.parametrize(
    "entries, name, key, value, rebakes",
    [
        ("cameras", 0, "position", [1, 2, 3], False),
        ("objects", "ball", "position", [1, 2, 3], False),
        ("objects", "ball", "mesh", "cube", False),
        ("materials", "loose", "base_color", RED, False),
        ("materials", "floor", "smoothness", 0.3, False),
        ("lights", "torch", "intensity", 5, False),
        ("lights", "sun", "shadow_bias", 2, False),
        ("lights", "sun", "intensity", 5, True),
        ("objects", "floor", "position", [0, -1, 0], True),
        ("objects", "ball", "static", True, True),
        ("materials", "floor", "base_color", RED, True),
        ("light_probe_groups", 0, "positions", [[0, 2, 0]], True),
    ],
)
def test_the_cache_key_depends_only_on_what_affects_the_bake(entries, name, key, value, rebakes):
    scene = sample_scene()
    before = BakeRequest(unwrap(scene).snapshot(0)).key
    setattr(getattr(scene, entries)[name], key, value)
    assert (BakeRequest(unwrap(scene).snapshot(2.5)).key != before) == rebakes


def test_the_cache_key_depends_on_a_textures_content_and_not_its_name(tmp_path):
    keys = []
    for name, grey in (("a.png", 10), ("b.png", 10), ("a.png", 11)):
        (tmp_path / name).write_bytes(encoded([[grey]]))
        keys.append(
            BakeRequest(unwrap(sample_scene(tmp_path, base_color_texture=name)).snapshot(0)).key
        )
    assert keys[0] == keys[1] != keys[2]


def baked(scene):
    return BakeScheduler().lighting_for(unwrap(scene).snapshot(0)).probes.harmonics


def test_a_bake_is_the_same_again_from_the_cache_after_damage_and_with_more_threads(
    empty_cache, monkeypatch, caplog
):
    first = baked(sample_scene())
    (entry,) = cached_results(empty_cache)
    with monkeypatch.context() as patch:
        patch.delattr("renderer.bake.baker.Baker")
        assert np.array_equal(baked(sample_scene()), first)
    whole = entry.read_bytes()
    monkeypatch.setattr("renderer.support.threads.thread_count", lambda: 5)
    entry.write_bytes(whole.replace(first.tobytes()[:4], b"oops"))
    assert np.array_equal(baked(sample_scene()), first)
    assert "is damaged" in caplog.text
    assert cache.load(entry.stem.removeprefix("bake-")) is not None


def test_captured_reflections_are_cached_too(empty_cache, monkeypatch):
    scene = build(
        materials={"floor": MIRROR},
        environment={"color": BLUE},
        objects=[floor()],
        reflection_probes=[{"position": UP, "resolution": 16}],
    )
    with Renderer((20, 20)) as renderer:
        first = renderer.render(scene).hdr
    monkeypatch.delattr("renderer.passes.reflections.probes.ReflectionMaps._capture")
    with Renderer((20, 20)) as renderer:
        assert np.array_equal(renderer.render(scene).hdr, first)


def test_the_cache_is_bounded_and_touches_nothing_else(empty_cache, monkeypatch):
    monkeypatch.setenv("RENDERER_CACHE_MB", "1")
    empty_cache.mkdir()
    (empty_cache / "mine.npz").write_bytes(bytes(1 << 21))
    for key in "abcd":
        cache.store(key, {"values": np.zeros(50_000)})
    kept = sorted(path.name for path in empty_cache.iterdir())
    assert kept == ["bake-c.npy", "bake-d.npy", "mine.npz"]


def test_two_processes_can_bake_the_same_thing_at_once(empty_cache, tmp_path):
    path = write_scene(
        tmp_path, objects=[floor()], lights=[SUN_OVERHEAD], light_probe_groups=[{"positions": [UP]}]
    )
    both = [
        subprocess.Popen([sys.executable, "-m", "renderer", "bake", path], stdout=subprocess.PIPE)
        for _ in range(2)
    ]
    assert all(b"light probes: 1" in each.communicate()[0] for each in both)
    (entry,) = cached_results(empty_cache)
    assert cache.load(entry.stem.removeprefix("bake-"))["harmonics"].shape == (1, 9, 3)


def test_an_interrupted_bake_leaves_no_result_and_no_partial_file(empty_cache):
    def interrupt(_, done):
        if done > 0.5:
            raise KeyboardInterrupt

    token = progress.listener.set(interrupt)
    with pytest.raises(KeyboardInterrupt):
        baked(sample_scene())
    progress.listener.reset(token)
    assert not cached_results(empty_cache)


def test_progress_shows_the_time_left(monkeypatch, capsys):
    done = []
    monkeypatch.setattr(progress.time, "monotonic", lambda: 10 * len(done))
    for each in progress.track("abcd", "Work"):
        done += [each]
    assert done == list("abcd")
    assert "Work: 50%, 20 s left" in capsys.readouterr().err


def test_without_embree_a_bake_says_why_and_the_rest_works(empty_cache, monkeypatch, draw):
    monkeypatch.setitem(sys.modules, "embreex", None)
    with pytest.raises(RendererError, match="needs the embreex package"):
        baked(sample_scene())
    assert_close(
        draw(objects=[floor()], light_probe_groups=[{"positions": [UP], "colors": [RED]}]).hdr, RED
    )


@pytest.mark.parametrize("aim, strength, share", [(UP, 1, 0), (DOWN, 1, 0), (DOWN, 0.25, 0.75)])
def test_a_baked_light_keeps_its_cone_and_its_shadow_s_strength(aim, strength, share):
    def seen(direction, strength, blockers):
        spot = {"type": "spot", "position": [0, 3, 0], "direction": direction, "mode": "baked"}
        lights = [{**spot, "shadows": True, "shadow_strength": strength}]
        materials = {"floor": matte(BLACK)}
        return bake([[0, 1, 0]], objects=blockers, lights=lights, materials=materials)[0, 0, 0]

    height = 2 if aim == DOWN else 0
    lit = seen(aim, strength, [floor(position=[0, height, 0])]) / seen(DOWN, 1, [floor()])
    assert lit == pytest.approx(share, abs=0.01)


def test_large_plans_do_not_push_other_scenes_results_out_of_the_cache(empty_cache, monkeypatch):
    monkeypatch.setenv("RENDERER_CACHE_MB", "1")
    for scene in "abc":
        cache.store_part(f"plan-{scene}", {"paths": np.zeros(500_000, "u1")})
        cache.store(scene, {"light": np.zeros(100_000, "u1")})
    assert all(map(cache.load, ["a", "b", "c", "plan-c"]))
    assert not cache.load("plan-a")
