"""What must hold on drivers that are stricter, smaller or odder than the one at hand."""

import os
import shutil
import subprocess
import sys
import textwrap
from dataclasses import replace

import moderngl
import numpy as np
import pytest
from helpers import X, assert_close, floor

from renderer import Renderer, RendererError
from renderer.api.renderer import context_of
from renderer.assets.images import Image
from renderer.assets.material import Sampler, SurfaceMaterial, Texture
from renderer.assets.model import Model
from renderer.assets.primitives import PRIMITIVES
from renderer.gpu.device import drivers
from renderer.gpu.device.frame_targets import granted_samples
from renderer.gpu.shaders.programs import PORTABLE_SAMPLERS
from renderer.selftest import benchmark, checks
from tools import check_shaders

PLAIN = "#version 410 core\nvoid main() {}\n"


def run_python(code, **environment):
    command = [sys.executable, "-c", textwrap.dedent(code)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_self_test_passes_as_on_a_mac():
    """That is a GPU with OpenGL 4.1. test_forward_plus.py runs the same checks in software."""
    report = run_python(
        "from renderer.cli import app; app(['doctor', '--self-test'])",
        MESA_GL_VERSION_OVERRIDE="4.1",
        MESA_GLSL_VERSION_OVERRIDE="410",
        RENDERER_DRIVER_PROFILE="gpu",
        disable_glsl_line_continuations="true",
    )
    assert f"\n{len(checks.CHECKS)} ok, in" in report


def test_the_self_test_reports_each_failure_and_goes_on(cli, monkeypatch):
    def wrong(_):
        return [1, 0.5], 1

    def raising(_):
        raise moderngl.Error("no")

    def right(_):
        return 1, 1

    broken = [checks.Check(each, 0.1, None) for each in (wrong, raising, right)]
    monkeypatch.setattr("renderer.selftest.run.CHECKS", broken)
    done = cli("doctor", "--self-test")
    assert done.code == 1
    assert "the worst is 0.5, and should be 1" in done.out
    assert "2 FAILED, 1 ok" in done.out


@pytest.mark.skipif(not shutil.which("glslangValidator"), reason="apt install glslang-tools")
def test_the_strict_compiler_refuses_what_4_10_does_not_have():
    continued = PLAIN + "#define TWO 1 + \\\n 1\n"
    assert not check_shaders.complaints((PLAIN, PLAIN))
    assert "continuation" in check_shaders.complaints((PLAIN, continued))[0]


def test_a_user_s_continued_lines_are_joined_and_keep_their_numbers(draw, tmp_path):
    text = "#define GREEN \\\r\n vec4(0, 1, \\\r\n 0, 1)\r\nvec4 Shade(Surface s) { return %s; }"
    for name, value in (("good", "GREEN"), ("bad", "BLUE")):
        (tmp_path / f"{name}.glsl").write_bytes((text % value).encode())
    assert_close(
        draw(objects=[floor()], materials={"floor": {"shader": "good.glsl"}}).hdr, (0, 1, 0)
    )
    with pytest.raises(RendererError, match=r"bad\.glsl:4: "):
        draw(objects=[floor()], materials={"floor": {"shader": "bad.glsl"}})


@pytest.fixture
def fake_driver(monkeypatch):
    """Like NVIDIA's, it gives exactly the version that is asked for. Device 0 is broken."""
    create = moderngl.create_context

    def install(newest):
        def create_context(version, standalone, backend, device_index):
            if device_index == 0 or version > newest:
                raise Exception("eglInitialize failed (0x3001)")
            gl = create(410, standalone=True, backend=backend, device_index=device_index - 1)
            gl.version_code = version
            return gl

        monkeypatch.setattr(moderngl, "create_context", create_context)

    return install


@pytest.mark.parametrize(("newest", "multi_draw"), [(460, True), (440, True), (410, False)])
def test_the_best_context_of_the_first_working_device_is_taken(fake_driver, newest, multi_draw):
    fake_driver(newest)
    with Renderer() as renderer:
        assert context_of(renderer).gpu.multi_draw == multi_draw


def test_doctor_goes_on_past_a_broken_device(fake_driver, cli):
    fake_driver(460)
    broken, working = drivers.describe_devices()[:2]
    assert "does not work: eglInitialize" in broken
    assert "does not work" not in working
    assert cli("doctor").code == 0


def test_the_sample_count_is_the_one_that_the_driver_gave(renderer):
    with context_of(renderer).gpu.current():
        granted = granted_samples(context_of(renderer).gpu, 2)
    assert granted == 4 if "llvmpipe" in context_of(renderer).gpu.name else granted >= 2


def test_closing_a_renderer_leaves_another_s_context_current(renderer):
    other = Renderer()
    with context_of(renderer).gpu.current():
        buffer = context_of(renderer).gpu.gl.buffer(b"1234")
        other.close()
        assert buffer.read() == b"1234"


def test_memory_that_the_driver_refuses_is_a_message_and_the_renderer_goes_on():
    out = run_python("""
        import resource
        from renderer import Object, Renderer, RendererError, Scene
        scene, renderer = Scene(), Renderer((8, 8))
        scene.add(Object(mesh="cube"))
        before = renderer.render(scene).hdr
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 300_000_000,) * 2)
        renderer.size = 8000, 8000
        try:
            renderer.render(scene)
        except RendererError as error:
            print(error)
        renderer.size = 8, 8
        assert (renderer.render(scene).hdr == before).all()
    """)
    assert "could not make an image of 8000×8000" in out
    assert "memory" in out


def test_workers_end_with_a_parent_that_is_killed_even_if_their_parent_id_stays():
    """As on Windows. The output's pipe closes, and so the call returns, only when all have gone."""
    code = """
        import os, time
        from renderer.support.processes import process_pool

        def keep_parent_id(parent):
            os.getppid = lambda: parent
            return 1

        with process_pool(1) as pool:
            print(pool.submit(keep_parent_id, os.getpid()).result(), flush=True)
            pool.submit(time.sleep, 600)
            time.sleep(0.2)
            os._exit(0)
    """
    command = [sys.executable, "-c", textwrap.dedent(code)]
    assert subprocess.run(command, capture_output=True, timeout=60).stdout == b"1\n"


@pytest.mark.parametrize(
    "lit_by",
    [
        {},
        {"lightmap": np.zeros((1, 1, 3))},
        {"light_probes": "proxy_volume", "proxy_volume": {}},
        {"glass": True},
    ],
    ids=["volume", "lightmap", "proxy volume", "glass"],
)
def test_the_fullest_material_leaves_samplers_for_a_user_s_own(lit_by, caplog):
    with Renderer((16, 16)) as renderer:  # a new one, so that all its programs are this scene's
        renderer.render(checks.fullest_scene(**lit_by))
        entries = context_of(renderer).gpu.shaders._entries.values()
        most = max(len(each.program.fragment_samplers) for each in entries)
    assert 11 <= most <= PORTABLE_SAMPLERS - 3
    assert not caplog.text


def test_the_fullest_material_fits_with_every_kind_of_reflection(caplog):
    scene = checks.fullest_scene(materials={"full": {"smoothness": 1}})
    scene.settings.mirrors, scene.settings.screen_reflections = 1, True
    scene.settings.brdf = "physical"
    with Renderer((16, 16)) as renderer:
        renderer.render(scene)
        programs = [each.program for each in context_of(renderer).gpu.shaders._entries.values()]
    fullest = max((each.fragment_samplers for each in programs), key=len)
    assert {"mirrorPictures", "tracedReflections"} <= fullest
    assert len(fullest) < PORTABLE_SAMPLERS and not caplog.text


def test_a_shader_with_too_many_textures_is_explained(draw, renderer, tmp_path, caplog):
    def with_textures(count):
        names = [f"t{number}" for number in range(count)]
        total = " + ".join(f"texture({name}, s.uv)" for name in names)
        (tmp_path / f"{count}.glsl").write_text(
            f"uniform sampler2D {', '.join(names)};\nvec4 Shade(Surface s) {{ return {total}; }}"
        )
        return draw(objects=[floor()], materials={"floor": {"shader": f"{count}.glsl"}}).hdr

    most = context_of(renderer).gpu.shaders.max_samplers
    with pytest.raises(RendererError, match=f"more textures than the {most} that this driver"):
        with_textures(most + 1)
    assert_close(with_textures(17), 17)
    assert "17.glsl: its 17 textures and the renderer's 0 are more than the 16" in caplog.text


def test_maps_that_share_an_array_keep_their_own_size_and_wrap(draw, tmp_path):
    def ramp(width, channel, wrap):
        pixels = np.zeros((1, width, 3), np.uint8)
        pixels[0, :, channel] = np.round((np.arange(width) + 0.5) / width * 255)
        texture = Texture(Image(wrap, pixels), Sampler(wrap, wrap))
        return replace(texture, transform=(2, 0, 0, 0, 1, 0))

    shader = tmp_path / "show.glsl"
    shader.write_text(
        "vec4 Shade(Surface s) { return vec4(s.metallic, s.occlusion, s.clearCoatMask, 1); }"
    )
    maps = {
        "metallic_roughness": ramp(32, 2, "repeat"),
        "occlusion": ramp(16, 0, "clamp"),
        "clear_coat": ramp(24, 0, "mirror"),
    }
    material = SurfaceMaterial(metallic=1, clear_coat=1, shader=shader, textures=maps)
    plane = {"mesh": Model.of(PRIMITIVES["plane"](), material), "scale": 10}
    image = draw(objects=[plane], settings={"anisotropy": 1}).hdr
    u = (X + 5) / 5
    inner = np.abs(u % 1 - 0.5) < 0.45
    assert_close(
        image[inner], np.dstack([u % 1, np.minimum(u, 31 / 32), 1 - abs(u - 1)])[inner], 0.02
    )


def test_tables_keep_their_records_when_another_outgrows_its_rows(draw):
    probes = [{"color": [0, 1, 0], "size": 30}]
    far_away = {"positions": np.full((5000, 3), 100.0), "ranges": 1}
    mirror = {"floor": {"base_color": [1, 1, 1], "metallic": 1, "smoothness": 1}}
    tables = {"objects": [floor()], "materials": mirror, "reflection_probes": probes}
    assert_close(draw(light_arrays=[far_away], **tables).hdr, (0, 1, 0))


@pytest.mark.parametrize("profile", ["gpu", "software", "fast"])
def test_the_driver_s_profile_can_be_chosen(cli, monkeypatch, profile):
    monkeypatch.setenv("RENDERER_DRIVER_PROFILE", profile)
    done = cli("doctor")
    if profile == "fast":
        assert done.code != 0
        assert "set it to gpu or software" in done.err + done.out
    else:
        assert f"profile: {profile}\n" in done.out


def test_the_benchmark_prints_a_row_for_each_workload_even_one_that_fails(cli, monkeypatch):
    workloads = {"quick": ("importance", {}), "refused": ("importance", {"settings.msaa": 3})}
    for name, value in {"SIZE": (32, 32), "_SECONDS": 0, "WORKLOADS": workloads}.items():
        monkeypatch.setattr(benchmark, name, value)
    *_, quick, refused = (
        each.split(" | ") for each in cli("doctor", "--benchmark").out.splitlines()
    )
    assert 0 < float(quick[3]) <= float(quick[2])
    assert "not drawn" in refused[4]


def test_a_shader_that_reads_more_uniforms_than_varyings_can_hold_still_draws(draw, tmp_path):
    arrays = "uLighting.sunColors", "uLighting.sunDirections", "uMaterial.uRows", "uMaterial.vRows"
    reads = " + ".join(f"sin({name}[{number}])" for name in arrays for number in range(8))
    reads += " + uView.clipFromWorld * uView.viewFromWorld * uView.window"
    (tmp_path / "greedy.glsl").write_text(
        f"vec4 Shade(Surface s) {{ return vec4(uMaterial.baseColor, 1.0) + 1e-6 * ({reads}); }}"
    )
    material = {"shader": "greedy.glsl", "base_color": [0.2, 0.4, 0.6]}
    assert_close(draw(objects=[floor()], materials={"floor": material}).hdr, [0.2, 0.4, 0.6])
