"""Shot scripts."""

import json
import multiprocessing.connection
import os
import signal
import subprocess
import sys

import imageio_ffmpeg
import numpy as np
import pytest
from helpers import GREEN, RED, TOP_DOWN, assert_close, cached_results, floor, write_scene
from PIL import Image

from renderer.api.render_context import RenderContext
from renderer.capture import executors
from renderer.capture.journal import Journal
from renderer.support.errors import RendererError

HEAD = 'scene = "scene.json"\nsize = [48, 32]\n'
STILL = '[[shots]]\nname = "still"\n'
SPIN = '[[shots]]\nname = "spin"\nturntable = {}\nduration = 1\nfps = 12\n'


@pytest.fixture
def script(tmp_path):
    write_scene(
        tmp_path,
        environment={"color": [0.2] * 3},
        cameras=[
            {"name": "main", "position": [0, 2, 4], "target": [0, 0, 0]},
            {**TOP_DOWN, "name": "top"},
        ],
        materials={"red": {"base_color": RED, "smoothness": 0.8}},
        objects=[
            floor(scale=4),
            {"name": "box", "mesh": "cube", "material": "red", "position": [1, 0.5, 0]},
            {"particles": {}},
        ],
        lights=[{"type": "directional", "direction": [1, -1, 0], "shadow_resolution": 256}],
        reflection_probes=[{"position": [0, 2, 0], "resolution": 16}],
        light_probe_groups=[{"positions": [[0, 1, 0]]}],
    )

    def script(text):
        (tmp_path / "shots.toml").write_text(HEAD + text)
        return "shots.toml"

    return script


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("[!.]*.*")
    }


def test_shots_with_cameras_overrides_and_extras(cli, script, tmp_path):
    text = """
        extras = ["depth", "object_id", "camera"]
        [[shots]]
        name = "sub/top"
        camera = "top"
        format = "npy"
        view = "albedo"
        set.materials.red.base_color = [0, 1, 0]
        [[shots]]
        name = "own"
        camera = { position = [0, 3, 0], target = [0, 0, 0] }
        size = [10, 20]
        extras = "depth"
    """
    assert cli("capture", script(text)).code == 0
    out = tmp_path / "shots"
    assert set(contents(out)) == {
        "sub/top.npy",
        "sub/top.depth.npy",
        "sub/top.object_id.npy",
        "sub/top.camera.json",
        "own.png",
        "own.depth.npy",
    }
    names = json.loads((out / "sub/top.camera.json").read_text())["object_names"]
    assert names[str(np.load(out / "sub/top.object_id.npy")[16, 27])] == "box"
    assert_close(np.load(out / "sub/top.npy")[16, 27], GREEN)
    assert np.load(out / "own.depth.npy")[10, 5] == pytest.approx(3)


def test_a_sweep_has_a_contact_sheet_and_reuses_its_bakes(cli, script, tmp_path, empty_cache):
    sweep = """[shots.sweep]
settings.exposure = [0, 1]
"reflection_probes.*.blend_distance" = { from = 0, to = 30, steps = 3 }"""
    assert cli("capture", script(STILL + sweep)).code == 0
    pictures = [np.asarray(Image.open(tmp_path / f"shots/still/{n:04}.png")) for n in range(6)]
    assert pictures[3].mean() > pictures[0].mean() + 20
    assert not np.array_equal(pictures[0], pictures[2])
    sheet = np.asarray(Image.open(tmp_path / "shots/still.png"))
    assert np.array_equal(sheet[6:38, 6:54], pictures[0])
    assert sheet[40:60].max() > 150
    assert len(cached_results(empty_cache)) == 2


def test_turntables_paths_and_movies(cli, script, tmp_path):
    text = f"""extras = "camera"
{SPIN}format = "gif"
[[shots]]
name = "rise"
format = "mp4"
fps = 4
size = [33, 21]
path = [
  {{ time = 0, position = [0, 3, 0.1], target = [0, 0, 0] }},
  {{ time = 1, position = [0, 6, 0.1] }},
]"""
    assert cli("capture", script(text)).code == 0

    def eye(name):
        camera = json.loads((tmp_path / f"shots/{name}.camera.json").read_text())
        return np.array(camera["world_from_camera"])[:3, 3]

    assert eye("spin/0000")[2] == pytest.approx(4)
    assert eye("spin/0006")[2] < -3
    assert eye("spin/0003")[0] > 3
    assert [eye(f"rise/000{n}")[1] for n in (0, 2, 4)] == pytest.approx([3, 4.5, 6])
    assert Image.open(tmp_path / "shots/spin.gif").n_frames == 12
    assert imageio_ffmpeg.count_frames_and_secs(tmp_path / "shots/rise.mp4")[0] == 5


@pytest.mark.parametrize(
    "keys, message",
    [
        ('name = "../out"', "would not stay inside the output folder"),
        ('name = "/tmp/out"', "would not stay inside"),
        ("name = 'a\\..\\..\\b'", "would not stay inside"),
        ('name = "link/a"', "would not stay inside"),
        ('name = "STILL"', "also written by 'still'"),
        (
            'name = "b"\ncamera = "mian"',
            "shots.toml:7: shots[1].camera: there is no camera 'mian'; did you mean 'main'?",
        ),
        ('name = "b"\nsweep = { settings.msaa = [1, 3] }', "expected one of 1, 2, 4, 8, got 3"),
        ('name = "b"\nveiw = "depth"', "did you mean 'view'?"),
        ('name = "b"\nformat = "gif"', "needs a duration"),
        ('name = "b"\nscene = "gone.toml"', "no such file"),
    ],
)
def test_a_mistake_is_reported_before_anything_is_drawn(cli, script, tmp_path, keys, message):
    (tmp_path / "shots").mkdir()
    (tmp_path / "shots/link").symlink_to(tmp_path.parent)
    done = cli("capture", script(f"{STILL}[[shots]]\n{keys}"))
    assert done.code == 2
    assert message in done.err
    assert [path.name for path in (tmp_path / "shots").iterdir()] == ["link"]


def test_compare_and_update(cli, script, tmp_path):
    compare = "capture", script(f'extras = "depth"\n{STILL}'), "--compare", "approved"
    assert cli(*compare).code == 1
    assert cli(*compare, "--update").code == 0
    assert cli(*compare, "--set", "settings.exposure=0.005").code == 0
    changed = cli(*compare, "--set", "materials.red.base_color=[0.8,0.1,0]")
    assert changed.code == 1
    assert "still.png: " in changed.err
    assert "depth" not in changed.err
    assert Image.open(tmp_path / "shots/still.diff.png").width > 3 * 48
    assert "still.depth.npy: " in cli(*compare, "--set", "objects.box.scale=1.5").err
    assert cli(*compare).code == 0
    assert not list(tmp_path.rglob("*.diff.png"))


def test_one_process_workers_and_a_second_run_give_the_same_bytes(
    cli, script, tmp_path, empty_cache
):
    name = script(
        f'{SPIN}format = "gif"\n{STILL}format = "exr"\nset = '
        f'{{ "reflection_probes.0.mode" = "realtime" }}'
    )
    for folder, more in (("workers", ["--workers", 2]), ("one", []), ("two", [])):
        assert cli("capture", name, "-o", folder, *more).code == 0
    assert len(contents(tmp_path / "one")) == 14
    assert (
        contents(tmp_path / "one") == contents(tmp_path / "two") == contents(tmp_path / "workers")
    )


KILLED_WHILE_WRITING = """
import os, signal
from renderer.api import image_files
from renderer.cli import main
from renderer.support.files import replacing

def write(path, content, whole=image_files.write):
    if path.name != "0005.png":
        return whole(path, content)
    with replacing(path) as temporary:
        temporary.write_bytes(b"half a picture")
        os.kill(os.getpid(), signal.SIGKILL)

image_files.write = write
main()
"""


def test_a_capture_that_is_killed_resumes_with_nothing_lost(cli, script, tmp_path, monkeypatch):
    name = script(SPIN)
    command = [sys.executable, "-c", KILLED_WHILE_WRITING, "capture", name]
    assert subprocess.call(command) == -signal.SIGKILL
    assert list(tmp_path.rglob("*partial*"))
    drawn, render = [], RenderContext.render
    monkeypatch.setattr(RenderContext, "render", lambda *given: drawn.append(1) or render(*given))
    assert cli("capture", name, "--resume").code == 0
    assert len(drawn) == 12 - 5
    assert cli("capture", name, "-o", "whole").code == 0
    assert contents(tmp_path / "shots") == contents(tmp_path / "whole")
    assert not list(tmp_path.rglob("*partial*"))
    (tmp_path / "scene.json").write_text(
        (tmp_path / "scene.json").read_text().replace("0.8", "0.7")
    )
    assert "0 of them kept" in cli("capture", name, "--resume").out


def test_the_frames_before_a_failure_are_written_and_kept(cli, script, monkeypatch):
    """Later frames are drawn while those are still being read back and encoded."""
    name, drawn, render = script(SPIN), [], RenderContext.render

    def fails_at_the_fifth(*given):
        drawn.append(1)
        if len(drawn) == 5:
            raise RendererError("the driver is out of memory")
        return render(*given)

    monkeypatch.setattr(RenderContext, "render", fails_at_the_fifth)
    assert "out of memory" in cli("capture", name).err
    assert "4 of them kept" in cli("capture", name, "--resume").out


def test_every_frame_that_was_written_before_ctrl_c_is_kept(cli, script, tmp_path, monkeypatch):
    name, drawn, render = script(SPIN), [], RenderContext.render

    def interrupted_at_the_fifth(*given):
        drawn.append(1)
        if len(drawn) == 5:
            raise KeyboardInterrupt
        return render(*given)

    monkeypatch.setattr(RenderContext, "render", interrupted_at_the_fifth)
    assert cli("capture", name).code == 130
    assert len(contents(tmp_path / "shots")) == 3  # the fourth had not been read back
    assert "3 of them kept" in cli("capture", name, "--resume").out


def kill_after_the_first_frame(monkeypatch):
    """Returns a list that will hold a worker, which is killed while most frames still wait."""
    killed, add, others = [], Journal.add, set(multiprocessing.active_children())

    def add_and_kill(journal, job):
        add(journal, job)
        if not killed:
            killed.append((set(multiprocessing.active_children()) - others).pop())
            os.kill(killed[0].pid, signal.SIGKILL)
            # Until it has gone, or the other worker could finish before that is noticed.
            multiprocessing.connection.wait([killed[0].sentinel])

    monkeypatch.setattr(Journal, "add", add_and_kill)
    monkeypatch.setattr(executors, "_MAX_SUBMITTED", 4)
    return killed


def test_a_worker_process_may_die(cli, script, tmp_path, monkeypatch):
    name = script(SPIN)
    killed = kill_after_the_first_frame(monkeypatch)
    done = cli("capture", name, "--workers", 2)
    assert done.code == 0
    assert killed
    assert "a worker process died" in done.err
    assert len(contents(tmp_path / "shots")) == 12


def test_a_dask_cluster_gives_the_same_images_though_a_worker_dies(
    cli, script, tmp_path, monkeypatch
):
    from distributed import LocalCluster

    name = script(SPIN)
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    killed = kill_after_the_first_frame(monkeypatch)
    with LocalCluster(n_workers=2, threads_per_worker=2, **options) as cluster:
        done = cli("capture", name, "-o", "cluster", "--scheduler", cluster.scheduler_address)
        assert done.code == 0
    assert cli("capture", name).code == 0
    assert killed
    assert contents(tmp_path / "cluster") == contents(tmp_path / "shots")
