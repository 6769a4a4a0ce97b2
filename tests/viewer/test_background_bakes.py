"""The viewer's bakes, with no window."""

import contextlib
import time

import numpy as np
import psutil
import pytest
from helpers import WHITE, build, floor, room, slab

from renderer.api.scene import unwrap
from renderer.bake.scheduler import BakeRequest, PatchRequest
from renderer.viewer.render.background_bakes import BackgroundBakeScheduler

STAGES = (PatchRequest, 0.03), (BakeRequest, 0.03), (BakeRequest, None)


def poll_until(bakes, condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        bakes.poll(may_start=True)
        time.sleep(0.02)


@pytest.fixture
def start(empty_cache):
    def start(**tables):
        scene = unwrap(build(**tables))
        started.append(BackgroundBakeScheduler(lambda: scene))
        return scene, started[-1], started[-1].lighting_for(scene.snapshot(0))

    started = []
    yield start
    for bakes in started:
        bakes.close()


def processes():
    alive = []
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.NoSuchProcess):
            alive += [child] * ("popen_loky" in " ".join(child.cmdline()))
    return alive


def test_a_bake_that_is_refused_gives_its_message(start):
    _, bakes, _ = start(objects=[floor()], probe_volumes=[{"min_spacing": 1e-4}])
    poll_until(bakes, lambda: not bakes.busy)
    assert "needs more than the limit" in bakes.error


def test_a_fault_in_a_bake_is_shown_and_the_next_edit_bakes_again(start, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("renderer.viewer.render.background_bakes._bake", lambda *_: 1 / 0)
        scene, bakes, _ = start(objects=[floor()], probe_volumes=[{"max_probes": 1000}])
        poll_until(bakes, lambda: not bakes.busy)
    assert "ZeroDivisionError" in bakes.error
    scene.environment.color = WHITE
    poll_until(bakes, lambda: bakes.lighting_for(scene.snapshot(0)).volumes)
    assert bakes.error is None


def test_each_edit_shows_a_draft_and_then_the_bake_from_the_same_process(start):
    def shown():
        return bakes.lighting_for(scene.snapshot(0))

    def brightness(light):
        return float(np.median(light.lightmap.colors))

    settings = {"lightmaps": True, "bake_quality": 16}
    scene, bakes, _ = start(
        settings=settings, environment={"color": WHITE}, objects=room([-2, 0, -2], [2, 3, 2])[1:]
    )
    poll_until(bakes, lambda: shown().lightmap and bakes.fraction > 0)
    before, (process,) = brightness(shown()), processes()

    scene.environment.color = (10, 10, 10)
    assert shown().lightmap  # the old light stays until there is a new one
    poll_until(bakes, lambda: brightness(shown()) > 5 * before)
    assert bakes.busy

    scene.settings.bake_quality, scene.settings.lightmap_texels = 0.02, 1000
    poll_until(bakes, lambda: shown() and not bakes.busy)
    assert bakes.error is None
    assert shown().key == BakeRequest(scene.snapshot(0)).key
    assert processes() == [process]


def test_closing_ends_the_bake_and_its_process(start):
    slow = {"settings": {"bake_quality": 8}, "probe_volumes": [{}]}
    scene, bakes, _ = start(objects=room([-2, 0, -2], [2, 3, 2]), **slow)
    poll_until(bakes, lambda: bakes.fraction > 0.02)
    assert processes()
    bakes.close()
    poll_until(bakes, lambda: not processes())
    assert not any(BakeRequest(scene.snapshot(0)).from_cache().values())


def test_a_paused_bake_waits_and_a_move_is_patched_before_its_draft(start):
    def shown():
        keys.setdefault((light := bakes.lighting_for(scene.snapshot(0))).key)
        return light

    objects, keys = [floor(), slab([0, 0, 0], [1, 1, 1], name="box")], {}
    settings = {"lightmaps": True, "lightmap_texels": 2000}
    scene, bakes, _ = start(settings=settings, environment={"color": WHITE}, objects=objects)
    poll_until(bakes, lambda: shown().lightmap and not bakes.busy)
    bakes.paused, scene.objects["box"].position = True, (3, 0.5, 0)
    assert shown().lightmap.numbers.of_instances(scene.snapshot(0)).min() >= 0
    bakes.poll(may_start=True)
    assert bakes.is_stale and not bakes.busy
    keys.clear()
    bakes.paused = False
    poll_until(bakes, lambda: shown() and not bakes.busy)
    shown()
    requests = (kind(scene.snapshot(0), quality) for kind, quality in STAGES)
    assert [*keys][-3:] == [each.key for each in requests]
