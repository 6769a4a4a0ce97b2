"""Edits and animation of the light shade a bake's plans again, and trace nothing new."""

import numpy as np
import pytest
from helpers import (
    BLACK,
    GREEN,
    RED,
    WHITE,
    assert_close,
    build,
    cached_results,
    floor,
    matte,
    room,
    slab,
)

from renderer import Light
from renderer.api.scene import unwrap
from renderer.bake.records import pack
from renderer.bake.scheduler import BakeRequest, BakeScheduler, PatchRequest
from renderer.indirect.moved import carried_along
from renderer.lint.lighting import lint_lighting
from renderer.support.memo import Memos

REALISTIC = {"preset": "realistic", "bake_quality": 0.05, "lightmap_texels": 3000}
INSIDE = {"position": [0, 1.5, 1.8], "target": [0, 1.2, -2], "fov": 80}
HOUSE = room([-2, 0, -2], [2, 3, 2])
PLANNERS = [
    "baker.trace_transfer",
    "surfaces.indirect.trace_paths",
    "lightmap.steps._plan",
    "volume.steps.connect",
    "volume.steps._plan",
]


def house():
    """A room with a window, and every kind of source and of probe."""
    return build(
        settings=REALISTIC,
        environment={"color": [0.2, 0.3, 0.5]},
        materials={"floor": {"base_color": [0.6] * 3}, "bulb": matte(BLACK, emission=[5] * 3)},
        objects=[
            *HOUSE[1:],
            slab([-2.1, 0, -2], [-2, 3, 1]),
            slab([0, 2, 0], [0.2, 2.2, 0.2], "bulb"),
        ],
        lights=[
            {"name": "sun", "type": "directional", "direction": [1, -1, 0]},
            {"name": "lamp", "position": [1, 1, 1]},
            {"name": "baked", "position": [-1, 1, -1], "mode": "baked"},
        ],
        probe_volumes=[{"max_probes": 1000}],
        light_probe_groups=[{"positions": [[0, 1, 0]]}],
    )


def edit(scene):
    scene.lights["sun"].direction = 1, -0.5, -0.3
    scene.lights["baked"].color = RED
    scene.remove(scene.lights["lamp"])
    scene.add(Light(type="spot", position=[1, 2, -1], temperature=3000))
    scene.materials["floor"].base_color = 0.8, 0.4, 0.2
    scene.materials["bulb"].emission = GREEN
    scene.environment.sky = True
    return scene


def baked(scene, scheduler=None, time=0):
    return (scheduler or BakeScheduler()).lighting_for(unwrap(scene).snapshot(time))


def products(light):
    volume, (cube,) = light.volumes[0].probes.harmonics, light.captures.values()
    return [light.lightmap.colors, light.lightmap.gradients, volume, light.probes.harmonics, cube]


def test_an_edit_traces_no_path_and_gives_what_a_cold_bake_gives(tmp_path, monkeypatch):
    monkeypatch.setenv("RENDERER_CACHE", str(tmp_path / "warm"))
    scene, scheduler = house(), BakeScheduler()
    before = baked(scene, scheduler)
    with monkeypatch.context() as patch:
        for name in PLANNERS:
            patch.setattr(f"renderer.bake.{name}", None)
        in_memory = baked(edit(scene), scheduler)
        for each in cached_results(tmp_path / "warm"):
            each.unlink()
        from_disk = baked(edit(house()))
    monkeypatch.setenv("RENDERER_CACHE", str(tmp_path / "cold"))
    cold = baked(edit(house()))
    for old, *relit, new in zip(*map(products, (before, in_memory, from_disk, cold)), strict=True):
        assert not np.allclose(old, new, atol=0.01)
        assert all(np.array_equal(each, new) for each in relit)


def test_paths_that_have_left_the_cache_are_traced_again(empty_cache):
    scene, scheduler = house(), BakeScheduler()
    first = baked(scene, scheduler).lightmap
    scene.environment.intensity = 2
    baked(scene, scheduler)
    for each in empty_cache.iterdir():
        each.unlink()
    scene.environment.intensity = 1
    again = pack(baked(scene, scheduler).lightmap)
    assert all(np.array_equal(again[name], each) for name, each in pack(first).items())


def test_rays_beyond_those_that_are_kept_add_to_the_same_light(draw, monkeypatch, empty_cache):
    monkeypatch.setattr("renderer.bake.surfaces.indirect._MOST_KEPT", 50_000)
    glow = {"floor": matte([0.5] * 3, emission=[0.5] * 3)}
    image = draw(settings=REALISTIC, cameras=[INSIDE], materials=glow, objects=HOUSE).hdr
    assert_close(image, 1, 0.05)


def keyframes(key, first, last):
    return {"keyframes": [{"time": 0, key: first}, {"time": 2, key: last}]}


GREY = matte([0.6] * 3)
LAMP = {"position": [0, 2, 0]}
CARRIER = {"name": "carrier", **keyframes("position", [-1, 0, 0], [1, 0, 0])}
ANIMATED = {
    "a lamp": ({"lights": [keyframes("position", [-1, 1, 1], [1, 3, -1])]}, {"lights": [LAMP]}),
    "a lamp's parent": (
        {"lights": [{**LAMP, "parent": "carrier"}], "objects": [*HOUSE, CARRIER]},
        {"lights": [LAMP]},
    ),
    "the sky": (
        {"environment": keyframes("color", BLACK, WHITE), "objects": HOUSE[1:]},
        {"environment": {"color": [0.5] * 3}, "objects": HOUSE[1:]},
    ),
    "an emission": (
        {"materials": {"floor": {**GREY, **keyframes("emission", BLACK, [0.4] * 3)}}},
        {"materials": {"floor": {**GREY, "emission": [0.2] * 3}}},
    ),
    "a colour": (
        {"materials": {"floor": matte(**keyframes("base_color", RED, GREEN))}, "lights": [LAMP]},
        {"materials": {"floor": matte([0.5, 0.5, 0])}, "lights": [LAMP]},
    ),
}


@pytest.mark.parametrize("name", ANIMATED)
def test_animated_light_bounces_as_still_light_does(draw, name):
    usual = {"settings": REALISTIC, "cameras": [INSIDE], "materials": {"floor": GREY}}
    moving, still = (
        draw(size=(32, 32), time=1, **{**usual, "objects": HOUSE, **tables}).hdr
        for tables in ANIMATED[name]
    )
    assert still.mean() > 0.02
    assert_close(moving, still, 1e-3)


def test_light_that_moves_evenly_changes_evenly_and_its_frames_are_not_cached(empty_cache):
    lamp = keyframes("position", [-1, 1, 0], [1, 1, 0])
    things = [*HOUSE, slab([-0.2, 0, -2], [0.2, 2, -1])]
    scene = build(settings=REALISTIC, materials={"floor": GREY}, objects=things, lights=[lamp])
    scheduler = BakeScheduler()
    a, b, c = (baked(scene, scheduler, time).lightmap.colors for time in (0.5, 0.51, 0.52))
    assert np.abs(c - a).max() > 1e-3
    assert np.percentile(np.abs(a + c - 2 * b), 99) < 0.01 * b.mean()
    assert len(cached_results(empty_cache)) == 1  # the rooms


def test_without_realtime_gi_a_moving_light_has_no_bounce_and_a_warning():
    def warnings(light, **settings):
        tables = {"objects": HOUSE, "lights": [light], "probe_volumes": [{}]}
        snapshot = unwrap(build(settings=settings, **tables)).snapshot(1)
        return bool(snapshot.rest.lights.rows["static"][0]), len(lint_lighting(snapshot))

    moving = keyframes("intensity", 0, 1)
    assert warnings(moving) == (False, 1)
    assert warnings({**moving, "mode": "realtime"}) == (False, 0)
    assert warnings(moving, realtime_gi=True) == (True, 0)


def test_a_lamp_lights_a_cupboard_that_is_too_small_to_be_planned_for(draw):
    hall, cupboard = room([-9, 0, -9], [9, 8, 9]), room([0, 1, 0], [0.4, 1.4, 0.4], wall=0.02)
    lamp = {"position": [0.2, 1.2, 0.2], "intensity": 0.01, "mode": "baked"}
    camera = {"position": [0.2, 1.2, 0.35], "target": [0.2, 1.2, 0], "near": 0.01}
    tables = {"materials": {"floor": GREY}, "objects": hall + cupboard, "lights": [lamp]}
    image = draw(settings=REALISTIC, cameras=[camera], **tables).hdr
    # The mean direct light is 4π × 0.01 over 0.96 m², and bounces make it 1 / (1 - 0.6) times that.
    assert 0.15 < image.min() <= image.max() < 0.4


def test_a_moved_object_takes_its_light_along_until_the_next_bake():
    block = slab([0, 0, 0], [1, 1, 1], name="block")
    scene = build(settings=REALISTIC, environment={"color": WHITE}, objects=[floor(), block])
    scene.materials["floor"].base_color = [0.2] * 3
    lightmap = baked(scene).lightmap
    scene.objects["block"].position, scene.objects["block"].rotation = (3.5, 0.5, 0.5), (0, 90, 0)
    snapshot = unwrap(scene).snapshot(0)
    assert lightmap.numbers.of_instances(snapshot)[1] == -1
    moved = carried_along(lightmap, snapshot)
    first = moved.numbers.of_instances(snapshot)[1]
    sides, rows = 2 * np.arange(first, first + 6), np.ones((6, 1))
    before = lightmap.sample(sides, rows * [0.9, 0.1, 0.7], rows * [1, 0, 0])
    assert np.ptp(before) > 0.1
    assert_close(moved.sample(sides, rows * [3.7, 0.1, 0.1], rows * [0, 0, -1]), before, 1e-3)


def test_a_patch_moves_a_contact_shadow_and_leaves_the_rest(monkeypatch):
    def under(lightmap, x):
        first = lightmap.numbers.of_instances(unwrap(scene).snapshot(0))[0]
        return lightmap.sample(np.array([2 * first]), np.array([[x, 0, 0]]), np.array([[0, 1, 0]]))

    def baked_by(kind):
        request = kind(unwrap(scene).snapshot(0), 0.05)
        return request.assemble(request.trace(request.from_cache(), kept)).lightmap

    table, kept = slab([-3, 0.3, -1], [-1, 0.4, 1], name="table"), Memos()
    tables = {"environment": {"color": WHITE}, "materials": {"floor": matte([0.2] * 3)}}
    scene = build(settings=REALISTIC, objects=[floor(), table], **tables)
    assert baked_by(PatchRequest) is None
    before = baked_by(BakeRequest)
    assert under(before, -2).max() < 0.2 < 0.9 < under(before, 2).min()
    scene.objects["table"].position = 2, 0.35, 0
    with monkeypatch.context() as patch:
        patch.setattr("renderer.bake.baker.trace_transfer", None)
        patched = baked_by(PatchRequest)
    after = baked_by(BakeRequest)
    for x in (-2, 0, 2):
        assert_close(under(patched, x), under(after, x), 0.08)
    scene.remove(scene.objects["table"])
    assert baked_by(PatchRequest) is None


def test_a_move_that_is_patched_and_undone_leaves_nothing_stale(tmp_path, monkeypatch):
    def baked_by(kind, kept, quality):
        request = kind(unwrap(scene).snapshot(0), quality)
        return request.assemble(request.trace(request.from_cache(), kept)).lightmap

    objects, kept = [floor(), slab([0, 0, 0], [1, 1, 1], name="box")], Memos()
    scene = build(settings=REALISTIC, environment={"color": WHITE}, objects=objects)
    baked_by(BakeRequest, kept, 0.02)
    scene.objects["box"].position = 2, 0.5, 0.5
    baked_by(PatchRequest, kept, 0.02)
    scene.objects["box"].position = 0.5, 0.5, 0.5
    after = baked_by(BakeRequest, kept, 0.03)
    monkeypatch.setenv("RENDERER_CACHE", str(tmp_path))
    assert np.array_equal(after.colors, baked_by(BakeRequest, Memos(), 0.03).colors)
