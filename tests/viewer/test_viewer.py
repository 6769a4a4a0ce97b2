"""The real window under Xvfb, driven by xdotool and judged by what is on the screen."""

import os
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import numpy as np
import pytest
from helpers import encoded
from viewer_driver import BLUE, GREEN, MIDDLE, RED, SCENE, SHADER, SIZE, Driver, until


@pytest.fixture(scope="module")
def display():
    command = [
        "Xvfb",
        "-displayfd",
        "1",
        "-screen",
        "0",
        f"{SIZE[0]}x{SIZE[1]}x24",
        "-nolisten",
        "tcp",
        "-noreset",
    ]
    try:
        server = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        )
    except FileNotFoundError:
        pytest.skip("these need: apt install xvfb xdotool")
    with server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()


@pytest.fixture
def viewer(display, tmp_path, request):
    driver = Driver(display, tmp_path, getattr(request, "param", "pass"))
    with driver.process:
        try:
            until(lambda: driver.where(RED))
            driver.do("mousemove {} {}".format(*MIDDLE))
            yield driver
        finally:
            driver.process.kill()
    assert "Traceback" not in driver.log, driver.log


def test_moving_the_camera_resizing_and_taking_pictures(viewer):
    x, y = viewer.where(RED)
    with viewer.in_one_frame():
        viewer.pan(100)
    until(lambda: abs(viewer.where(RED)[0] - x - 100) < 8)
    viewer.drag((300, 450), (60, 0), button=3)
    until(lambda: viewer.where(RED)[0] < x + 10)
    viewer.do("key c", "keydown e")
    until(lambda: (viewer.where(RED) or (0, 0))[1] > y + 3)
    viewer.do("keyup e", "key c")
    until(lambda: abs((viewer.where(RED) or SIZE)[1] - y) <= 2)
    viewer.drag((300, 300), (0, 240))
    until(lambda: viewer.where(RED)[1] > y + 25)
    viewer.do("key f")
    until(lambda: viewer.where((0, 0, 0)) and abs(viewer.where(RED)[1] - MIDDLE[1]) < 4)

    viewer.do("key F12", "key ctrl+c")
    until(lambda: "Copied" in viewer.log)
    (viewer.folder / "shots.toml").write_text(
        viewer.log[viewer.log.index("[[shots]]") : viewer.log.index("Copied")]
    )
    (viewer.folder / "screenshots/scene.png").rename(viewer.folder / "screenshots/view.png")
    command = [
        sys.executable,
        "-m",
        "renderer",
        "capture",
        "shots.toml",
        "--compare",
        "screenshots",
    ]
    assert subprocess.call(command, cwd=viewer.folder) == 0

    viewer.do("search --name renderer windowsize 800 400")
    until(lambda: abs(viewer.where(RED)[1] - 192) < 6)


def test_a_shader_is_edited_broken_and_mended_and_the_camera_stays(viewer):
    viewer.do("click 4")
    time.sleep(0.5)
    viewer.tint("0, 1, 0")
    place = until(lambda: viewer.where(GREEN))
    viewer.tint("0, nope, 0")
    until(viewer.shows_an_error)
    assert "tint.glsl:2: " in viewer.log
    assert "vec3(0, nope, 0)" in viewer.log
    assert viewer.where(GREEN)
    (viewer.folder / "tint.glsl").unlink()
    until(lambda: 'cannot find "tint.glsl"' in viewer.log)
    (viewer.folder / "mine.glsl").write_text("")
    until(lambda: "no Shade function" in viewer.log)
    (viewer.folder / "mine.glsl").write_text(SHADER)
    viewer.tint("0, 0, 1")
    assert np.abs(np.subtract(until(lambda: viewer.where(BLUE)), place)).max() <= 2
    until(lambda: not viewer.shows_an_error())


def test_the_scene_its_textures_and_its_models_reload(viewer):
    for broken in (SCENE.replace("mesh =", "mseh ="), ""):
        count = viewer.log.count("error: ")
        viewer.scene.write_text(broken)
        until(lambda count=count: viewer.log.count("error: ") > count and viewer.shows_an_error())
        assert viewer.where(RED)
    assert "scene.toml:17: objects[0].mseh" in viewer.log

    triangle = "v -1 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n"
    (viewer.folder / "shape.obj").write_text(triangle)
    (viewer.folder / "paint.png").write_bytes(encoded([[GREEN]]))
    viewer.scene.write_text(
        SCENE.replace('"mine.glsl"', '"unlit.glsl"\nbase_color_texture = "paint.png"').replace(
            "sphere", "shape.obj"
        )
    )
    _, y = until(lambda: viewer.where(GREEN))
    (viewer.folder / "paint.png").write_bytes(encoded([[BLUE]]))
    until(lambda: viewer.where(BLUE))
    (viewer.folder / "shape.obj").write_text(triangle.replace(" 0 0", " -2 0"))
    until(lambda: (viewer.where(BLUE) or (0, 0))[1] > y + 40)
    assert not viewer.shows_an_error()


def test_a_probe_is_moved_undone_duplicated_saved_and_reloaded(viewer):
    with viewer.in_one_frame():
        viewer.do("key g", "click 1")
        viewer.drag((MIDDLE[0] + 25, MIDDLE[1]), (80, 0))
    until(lambda: "*" in viewer.title())
    x, y, z = viewer.saved()["reflection_probes"][0]["position"]
    assert 0.8 < x < 1.3
    assert y == z == 0
    until(lambda: "*" not in viewer.title())
    only_that_changed = SCENE.replace("[0, 0, 0]   # keep", f"[{x}, 0.0, 0.0]   # keep")
    assert viewer.scene.read_text() == only_that_changed

    viewer.do("key ctrl+z", "key ctrl+d")
    assert [(each["name"], each["position"]) for each in viewer.saved()["reflection_probes"]] == [
        ("probe", [0, 0, 0]),
        ("probe 2", [0, 0, 0]),
    ]
    viewer.do("key Delete")
    assert len(viewer.saved()["reflection_probes"]) == 1
    _, y = viewer.where(RED)
    viewer.scene.write_text(viewer.scene.read_text().replace("[0, 1.5, 0]", "[0, -1.5, 0]"))
    until(lambda: viewer.where(RED)[1] > y + 150)


def test_a_probe_s_face_light_probes_and_the_list_s_menu_follow_the_pointer(viewer):
    grid = "[[light_probe_groups]]\npositions = [[-2, -1, 0], [-1, -1, 0], [2, -1, 0]]\n"
    viewer.scene.write_text(f"{SCENE}{grid}colors = [[1, 1, 1], [1, 1, 1], [1, 1, 1]]\n")
    until(lambda: "Reloaded" in viewer.log)
    metre = round(541 / 6 / (2 * np.tan(np.radians(30))))  # in pixels, at the origin
    viewer.do("mousemove 60 237", "click 1")
    viewer.drag((MIDDLE[0] + 2 * metre, MIDDLE[1]), (metre, 0))
    viewer.do("mousemove 1000 239", "click --repeat 2 --delay 60 1", "type 7", "key Return")
    viewer.do("mousemove 60 281", "click 1")
    viewer.drag((MIDDLE[0] - 3 * metre, MIDDLE[1] + 2 * metre), (2.5 * metre, -1.5 * metre))
    viewer.do("key Delete", "mousemove 60 193", "click 3", "mousemove 80 228", "click 1")
    saved = viewer.saved()
    [probe], [group] = saved["reflection_probes"], saved["light_probe_groups"]
    assert np.allclose([probe["size"], probe["offset"]], [[5, 4, 4], [0.5, 0, 0]], atol=0.05)
    assert (probe["position"], probe["intensity"]) == ([0, 0, 0], 7)
    assert (group["positions"], len(saved["objects"])) == ([[2, -1, 0]], 2)
    assert "# keep this comment" in viewer.scene.read_text()


def test_unsaved_edits_and_outside_changes_are_never_lost(viewer):
    viewer.do("mousemove {} {}".format(*viewer.where(RED)), "click 1", "key ctrl+d")
    until(lambda: "*" in viewer.title())
    viewer.scene.write_text(theirs := SCENE + "# Theirs.\n")
    until(lambda: not viewer.where(RED))  # dimmed behind the question
    viewer.do("key Escape")
    for keys in ("ctrl+s", "ctrl+q"):
        until(lambda: viewer.where(RED))
        viewer.do(f"key {keys}")
        until(lambda: not viewer.where(RED))
        viewer.do("key Escape")
    until(lambda: viewer.where(RED))
    viewer.do("key ctrl+shift+s")
    until(lambda: "Saved" in viewer.log)
    assert viewer.scene.read_text() == theirs
    assert 'name = "ball 2"' in (viewer.folder / "scene-2.toml").read_text()
    viewer.do("key ctrl+q")
    assert viewer.process.wait(20) == 0


@pytest.mark.parametrize(
    "viewer", ["import os; os.environ['RENDERER_DRIVER_PROFILE'] = 'software'"], indirect=True
)
def test_a_bake_runs_in_the_background_and_the_viewer_then_idles(viewer):
    """On a GPU, a scene with a custom shader starts playing, and so never idles."""
    room = """[[objects]]
mesh = "cube"
scale = [-30, 30, 30]
material = "glow"
[materials.glow]
base_color = [0, 0, 0]
reflectance = 0
smoothness = 0
emission = [0, 1, 0]
double_sided = true
"""
    (viewer.folder / "mine.glsl").write_text(
        '#include "lighting.glsl"\nvec4 Shade(Surface s) { return vec4(0, 0, step(0.5, '
        "SampleBakedGI(s).g), 1) + vec4(1, 0, 0, 0) * step(SampleBakedGI(s).g, 0.5); }"
    )
    quick = SCENE.replace("[settings]", "[settings]\nbake_quality = 0.3")
    viewer.scene.write_text(f"{quick}{room}[[probe_volumes]]\nmax_probes = 5000\n")
    until(lambda: viewer.where(GREEN))
    x, _ = until(lambda: viewer.where(BLUE))
    viewer.pan(100)
    until(lambda: (viewer.where(BLUE) or (0, 0))[0] > x + 50)

    def ticks():
        return sum(map(int, Path(f"/proc/{viewer.process.pid}/stat").read_text().split()[13:15]))

    def rests():
        before = ticks()
        time.sleep(1)
        return ticks() - before <= 2

    until(rests)


def test_a_model_is_opened_its_material_is_edited_and_its_sun_dragged(viewer):
    (viewer.folder / "box.mtl").write_text("newmtl paint\nKd 0 0 0\nKs 0 0 0\nKe 0 0.3 0\n")
    corners = "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\n"
    (viewer.folder / "box.obj").write_text(f"mtllib box.mtl\nusemtl paint\n{corners}f 1 2 3 4\n")
    with viewer.in_one_frame():
        viewer.do("key ctrl+o", "type box.obj", "key Return")
    until(lambda: "Opened" in viewer.log and viewer.where((20, 145, 20), 30))
    viewer.do("mousemove 400 200", "click 1")
    until(lambda: viewer.where((0, 0, 0), 0))
    with viewer.in_one_frame():
        viewer.drag((930, 364), (130, 0))  # far along the slider of metallic
        viewer.drag((694, 81), (0, -19))
        viewer.do("key ctrl+s")
    until(lambda: "Saved" in viewer.log)
    saved = tomllib.loads((viewer.folder / "box.toml").read_text())
    assert saved["objects"][0]["materials"]["paint"]["metallic"] > 0.6
    x, y, z = saved["lights"][0]["direction"]
    assert abs(x) < 0.3 < 0.6 < min(-y, z)  # half way down the sky ahead


def test_a_model_is_chosen_in_the_file_browser_though_its_name_is_not_utf_8(viewer):
    folder = viewer.folder / os.fsdecode(b"caf\xe9")
    folder.mkdir()
    for name in (b"a.obj", b"b\xe9.obj"):
        (folder / os.fsdecode(name)).write_text("v -1 -1 0\nv 1 -1 0\nv 0 2 0\nf 1 2 3\n")
    viewer.do("key ctrl+o")
    until(lambda: not viewer.where(RED))  # dimmed behind the dialog
    with viewer.in_one_frame():
        viewer.do("type gone.obj", "key Return", "key ctrl+a", "type caf")
        viewer.do("mousemove 400 202", "click 1", "type b")
        viewer.do("mousemove 450 202", "click 1", "key Return")
    until(lambda: "Opened caf\\udce9/b\\udce9.obj" in viewer.log)
    assert "gone.obj: no such file" in viewer.log
    viewer.do("mousemove 40 125", "click 1", "key ctrl+c", "key ctrl+s")
    until(lambda: 'mesh = "caf?/b?.obj"` is not UTF-8' in viewer.log)
    viewer.do("key ctrl+q")
    assert viewer.process.wait(30) == 0


def test_two_quick_drags_both_count_and_escape_closes_a_menu(viewer):
    viewer.do("mousemove {} {}".format(*viewer.where(RED)), "click 1")
    position_x = 945, 114
    with viewer.in_one_frame():
        for _ in range(2):
            viewer.drag(position_x, (60, 0))
        viewer.do("mousemove 20 10", "click 1", "key Escape")
    twice = viewer.saved()["objects"][0]["position"][0]
    viewer.do("key ctrl+z")
    assert twice > 1.5 * viewer.saved()["objects"][0]["position"][0] > 0
    viewer.do("key ctrl+z", "key ctrl+z")
    until(lambda: "nothing to undo" in viewer.log)
    viewer.do("mousemove {} {}".format(*position_x), "keydown ctrl", "click 1", "keyup ctrl")
    viewer.do("key ctrl+s")
    until(lambda: "Press Enter" in viewer.log)


def test_every_panel_and_view_can_be_opened(viewer):
    viewer.do("key i", "key h", "key h", "key g", "key x", "mousemove 790 40", "click 1")
    for y in (62, 81, 125, 193, 237):
        viewer.do(f"mousemove 60 {y}", "click 1", "key 2", "key 3")
    viewer.do("key Escape", "mousemove {} {}".format(*MIDDLE), *["key v"] * 7)
    until(lambda: not viewer.where(RED))
    viewer.do(*["key v"] * 9, "key i")
    until(lambda: viewer.where(RED))
    assert "error" not in viewer.log


@pytest.mark.parametrize("viewer", ["sys.modules['imgui_bundle'] = None"], indirect=True)
def test_without_imgui_it_still_looks_around_and_reloads_and_on_any_keyboard(viewer):
    x, y = viewer.where(RED)
    assert y < SIZE[1] / 2
    with viewer.in_one_frame():
        viewer.pan(100)
    until(lambda: abs(viewer.where(RED)[0] - x - 100) < 8)
    viewer.tint("0, 1, 0")
    until(lambda: viewer.where(GREEN))
    assert "no panels" in viewer.log

    # X's key code 33 is a US keyboard's P, and has з on a Russian one. Dvorak's P is at 27.
    for count, (layout, code) in enumerate((("ru", 33), ("dvorak", 27), ("us", 33)), 1):
        subprocess.run(["setxkbmap", layout], env=viewer.environment, check=True)
        viewer.do("key shift", f"key {code}")
        until(lambda count=count: viewer.log.count("Saved ") == count)


def test_renderers_on_glx_can_be_closed_in_any_order(display):
    code = """if True:
        from renderer import Renderer, Scene
        first, second, third = (Renderer((4, 4)) for _ in range(3))
        with first._context.gpu.current():
            second.render(Scene())
            second.close()
            assert first._context.gpu.gl.buffer(b"1234").read() == b"1234"
        first.close()
        assert third.render(Scene()).hdr.any()
    """
    environment = {**os.environ, "DISPLAY": display, "GLCONTEXT_LINUX_LIBEGL": "libMissing.so"}
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)
