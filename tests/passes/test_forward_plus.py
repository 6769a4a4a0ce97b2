"""Culling drops nothing, and every way of drawing gives one picture."""

import itertools
import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace

import moderngl
import numpy as np
import pytest
from helpers import (
    BLUE,
    MIRROR,
    POINTS,
    RED,
    SUN_OVERHEAD,
    assert_close,
    at,
    build,
    floor,
    probe,
    slab,
    write_scene,
)
from hypothesis import given, settings
from hypothesis import strategies as st

from renderer import Renderer
from renderer.api.renderer import context_of
from renderer.api.scene import unwrap
from renderer.gpu.shaders import structs
from renderer.passes.view_modes import VIEWS
from renderer.selftest.checks import CHECKS


def test_five_thousand_lights_add_up(draw):
    random = np.random.default_rng(1)
    positions = random.uniform([-5, 0.25, -5], [5, 0.7, 5], (5000, 3))
    colors = random.random((5000, 3))
    positions[:600, [0, 2]] *= 0.02  # and one tile has hundreds
    expected = np.zeros((100, 100, 3))
    for position, color in zip(positions, colors, strict=True):
        distance = np.linalg.norm(position - POINTS, axis=2, keepdims=True)
        expected += color * 0.02 * np.clip(1 - distance**4, 0, 1) ** 2 * position[1] / distance**3
    lights = {"positions": positions, "colors": colors, "intensities": 0.02, "ranges": 1.0}
    assert_close(
        (draw(objects=[floor()], light_arrays=[lights]).hdr + 0.01) / (expected + 0.01), 1, 0.005
    )


def crowd(seed):
    random = np.random.default_rng(seed)

    def place(low=0.0):
        return random.uniform([-5, low, -5], [5, 2, 5])

    spots = [
        {
            "type": "spot",
            "position": place(0.2),
            "direction": random.normal(size=3) - [0, 1, 0],
            "outer_angle": angle,
            "range": random.uniform(1, 8),
            "intensity": 0.3,
            "shadows": bool(number < 2),
        }
        for number, angle in enumerate(random.uniform(3, 179, 120))
    ]
    return {
        "materials": {"floor": {"smoothness": 0.6, "metallic": 0.5}, "glass": {"alpha": 0.5}},
        "objects": [
            floor(),
            *(
                {"mesh": "capsule", "position": place(), "material": name}
                for name in ["floor", "glass"] * 8
            ),
        ],
        "lights": [
            *spots,
            *({"position": place(0.1), "range": random.uniform(0.3, 3)} for _ in range(40)),
        ],
        "reflection_probes": [
            probe(
                random.random(3),
                place(),
                random.uniform(0.5, 4, 3),
                0.3,
                rotation=random.uniform(0, 90, 3),
            )
            for _ in range(110)
        ],
    }


@settings(max_examples=10)
@given(
    seed=st.integers(0, 1000),
    eye=st.tuples(st.floats(-6, 6), st.floats(0.2, 6), st.floats(1, 6)),
    lens=st.sampled_from([{"fov": 8}, {"fov": 60}, {"fov": 130, "far": 7}, {"ortho_height": 7}]),
    size=st.sampled_from([(131, 67), (64, 96)]),
)
def test_culling_never_changes_the_picture(shared_renderer, seed, eye, lens, size):
    scene = build(
        **crowd(seed),
        settings={"msaa": 4, "antialiasing": "msaa", "probe_selection": "per_pixel"},
        cameras=[{"position": eye, "target": [0, 0, 0], **lens}],
    )
    shared_renderer.size = size
    culled = shared_renderer.render(scene).hdr
    scene.settings.light_culling = False
    complete = shared_renderer.render(scene).hdr
    assert complete.mean() > 0.001
    assert_close((culled + 0.1) / (complete + 0.1), 1, 0.002)


def test_a_tile_visits_few_lights_and_the_view_shows_how_many(draw):
    lights = [{"position": [-2.6, 0.1, 2.6], "range": 0.3}] * 32 + [
        {"position": [2.2, 0.1, -2.2], "range": 0.3},
        {"position": [0, 5, 0], "range": 4},
    ]
    heat = draw(objects=[floor()], lights=lights, view="tiles").hdr
    assert_close(
        [at(heat, -2.6, 2.6), at(heat, 2.2, -2.2), at(heat, 0, 0)], [RED, BLUE, [0.02] * 3]
    )


@pytest.mark.parametrize("soft", [False, True], ids=["hard", "soft"])
def test_tiles_leave_out_lamps_behind_a_wall_and_lose_no_light(draw, renderer, soft):
    """The wall has a slit, far narrower than a tile, and two lamps are behind it."""
    lamp = {"position": [-3, 1, 0], "range": 30, "intensity": 20, "shadows": True, "radius": 0.1}
    spot = {**lamp, "type": "spot", "position": [-3, 2, 1], "direction": [1, -0.4, 0]}
    walls = [slab([-2, 0, -9], [-1.9, 5, 0]), slab([-2, 0, 0.04], [-1.9, 5, 9])]
    gpu, camera = context_of(renderer).gpu, {"position": [3, 7, 4], "target": [2, 0, 0]}

    def drawn(settings, **floor_keys):
        gpu.times = {}
        try:
            tables = {"objects": [floor(**floor_keys), *walls], "lights": [lamp, spot]}
            settings = {"soft_shadows": soft, **settings}
            image = draw((320, 320), settings=settings, cameras=[camera], **tables).hdr
        finally:
            gpu.times = None
        return image, gpu.statistics["lights a tile"]

    culled, few = drawn({})
    complete, _ = drawn({"light_culling": False})
    assert complete[:, 160:].max() > 0.02
    assert_close(culled, complete, 1e-3)
    unshadowed, many = drawn({}, receive_shadows=False)
    assert few < 0.7 * many
    assert_close(unshadowed, drawn({"light_culling": False}, receive_shadows=False)[0], 1e-3)


def test_opengl_41_draws_what_45_does(tmp_path):
    path = write_scene(
        tmp_path,
        **crowd(1),
        settings={"msaa": 4},
        cameras=[{"position": [0, 3, 7], "target": [0, 0, 0]}],
    )
    script = (
        "import sys, renderer\n"
        "with renderer.Renderer((160, 90)) as r:\n"
        "    r.render(renderer.load_scene(sys.argv[1])).save(sys.argv[2])\n"
        "    print(r._context.gpu.gl.version_code >= 430, r._context.gpu.multi_draw)"
    )
    old = {"MESA_GL_VERSION_OVERRIDE": "4.1", "MESA_GLSL_VERSION_OVERRIDE": "410"}
    said = [
        subprocess.check_output(
            [sys.executable, "-c", script, path, tmp_path / name],
            env={**os.environ, **more},
            text=True,
        )
        for name, more in (("new.npy", {}), ("old.npy", old))
    ]
    assert said == ["True True\n", "False False\n"]
    assert np.array_equal(np.load(tmp_path / "new.npy"), np.load(tmp_path / "old.npy"))


def test_instances_out_of_view_are_culled_and_the_rest_share_a_draw(renderer, draw):
    context_of(renderer).gpu.statistics.clear()
    places = [[x, 0, z] for x in range(-20, 20) for z in range(-20, 20)]
    image = draw(objects=[{"mesh": "cube", "scale": 1.01, "instances": places}], view="albedo").hdr
    assert context_of(renderer).gpu.statistics == {"instances in view": 121, "draw calls": 2}
    assert image.min() > 0.7


def test_a_steady_frame_makes_no_gl_object(monkeypatch):
    scene = build(**crowd(2), cameras=[{"position": [0, 3, 7], "target": [0, 0, 0]}])
    with Renderer((64, 48)) as renderer:
        first = renderer.render(scene).color
        for maker in (
            "buffer",
            "texture",
            "framebuffer",
            "vertex_array",
            "program",
            "depth_texture",
        ):
            monkeypatch.delattr(moderngl.Context, maker)
        scene.cameras[0].position = 1, 3, 7
        scene.lights[5].position = scene.objects[1].position = 0, 1, 0
        assert not np.array_equal(renderer.render(scene).color, first)


@pytest.mark.parametrize("check", CHECKS, ids=[each.name for each in CHECKS])
def test_a_pass_reads_only_the_inputs_that_it_is_given(renderer, monkeypatch, check):
    gpu, bind = context_of(renderer).gpu, context_of(renderer).gpu.bind
    bound = set()
    with gpu.current():
        poison = gpu.gl.buffer(b"\x7f" * 4096)  # about 3e38 as a float

    def note_inputs(inputs):
        bound.clear()
        bound.update(inputs.textures)
        for binding in range(len(structs.BLOCKS)):
            poison.bind_to_uniform_block(binding)
        bind(inputs)

    def checked(draw):
        def wrapper(array, *arguments):
            of_material = {"baseColorMap", "normalMap", "emissionMap", "dataMaps", "lightmap"}
            read = set(array.program) & gpu.shaders._units.keys() - of_material - {"morphTargets"}
            assert read <= bound
            draw(array, *arguments)

        return wrapper

    monkeypatch.setattr(gpu, "bind", note_inputs)
    for name in ("render", "render_indirect"):
        monkeypatch.setattr(
            moderngl.VertexArray, name, checked(getattr(moderngl.VertexArray, name))
        )
    found, wanted = check.draw(renderer)
    assert_close(np.asarray(found, float), wanted, check.tolerance)


def test_a_mirrored_view_shows_the_same_faces(renderer):
    ball = {"mesh": "sphere", "position": [2, 1, 1], "scale": 3}
    scene = unwrap(build(objects=[floor(), ball], lights=[{"position": [-1, 4, 0]}]))
    snapshot = scene.snapshot(0)
    view = scene.view(None, (100, 100), snapshot)
    mirrored = replace(view, world_from_view=view.world_from_view @ np.diag([-1.0, 1, 1, 1]))
    with context_of(renderer).current() as pipeline:
        pipeline.prepare(snapshot)
        plain, flipped = (
            pipeline.draw(snapshot, each, VIEWS["lit"]).radiance.read(3, "f4")
            for each in (view, mirrored)
        )
    assert plain.mean() > 0.01
    assert_close(flipped[:, ::-1], plain, 2e-3)


class Abandoned(Exception):
    pass


@pytest.mark.parametrize("mode", ["baked", "realtime"])
def test_a_frame_that_is_abandoned_at_each_compile_comes_out_the_same(
    renderer, monkeypatch, empty_cache, mode
):
    scene = build(
        environment={"color": BLUE, "ground_shadow": 1},
        materials={"floor": MIRROR},
        objects=[floor(scale=6), {"mesh": "cube", "position": [0, 1, 0]}],
        lights=[SUN_OVERHEAD],
        reflection_probes=[{"position": [0, 3, 0], "size": 20, "resolution": 16, "mode": mode}],
    )
    shaders, refusals = context_of(renderer).gpu.shaders, itertools.cycle([True, False])

    def refuse_every_other():
        if next(refusals):
            raise Abandoned

    shaders.reload(shaders.files)
    retried = None
    with monkeypatch.context() as patch:
        patch.setattr(shaders, "before_compile", refuse_every_other)
        while retried is None:
            with suppress(Abandoned):
                retried = renderer.render(scene).hdr
    # This makes every pass draw again, and leaves no capture on disk to be loaded.
    shaders.reload(shaders.files)
    monkeypatch.setenv("RENDERER_CACHE", str(empty_cache / "second"))
    renderer.render(build())
    np.testing.assert_array_equal(retried, renderer.render(scene).hdr)
