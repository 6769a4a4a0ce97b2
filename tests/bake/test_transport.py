"""The compiled core: what its rays read, and how it is loaded and run."""

import subprocess
import sys
import threading

import numpy as np
import pytest
import trimesh
from helpers import (
    WHITE,
    assert_close,
    baker_of,
    build,
    encoded,
    floor,
    matte,
    room,
    slab,
    write_scene,
)

from renderer import mesh_from_arrays
from renderer.api.scene import unwrap
from renderer.bake.scheduler import BakeRequest
from renderer.bake.transport import compiler
from renderer.support import progress, threads
from renderer.support.memo import Memos, digest

LIT_ROOM = {
    "settings": {"preset": "realistic", "bake_quality": 0.03},
    "environment": {"color": WHITE},
    "materials": {"floor": matte([0.6] * 3)},
    "objects": [*room([-2, 0, -2], [2, 3, 2])[1:], slab([0, 0, 0], [1, 1, 1])],
    "lights": [{"position": [-1, 2, 0], "mode": "baked", "radius": 0.1}],
    "probe_volumes": [{"max_probes": 1000}],
}


def bake_anew(tables):
    request = BakeRequest(unwrap(build(**tables)).snapshot(0))
    return request.trace({key: {} for key in request.from_cache()}, Memos())


@pytest.mark.parametrize("shape", [(1, 256), (2048, 2048)], ids=["palette", "atlas"])
def test_light_bounces_with_the_one_texel_that_a_surface_shows(draw, tmp_path, shape):
    """Walls that emit E and reflect ρ glow with E / (1 - ρ)."""
    pixels = np.full((*shape, 3), [255, 0, 0])
    pixels[shape[0] // 2, 9] = pixels[(shape[0] - 1) // 2, 9] = 188  # a linear 0.5
    (tmp_path / "colors.png").write_bytes(encoded(pixels, compress_level=1))
    box = trimesh.creation.box([4, 4, 4])
    corners = box.triangles[:, ::-1].reshape(-1, 3)
    walls = mesh_from_arrays(
        corners, np.arange(36).reshape(-1, 3), uvs=[[9.5 / shape[1], 0.5]] * 36
    )
    frame = draw(
        settings={"lightmaps": True, "anisotropy": 1},  # llvmpipe's own filter blurs the palette
        cameras=[{"position": [1, 1, 1], "target": [0, 0, 0]}],
        materials={"wall": matte(base_color_texture="colors.png", emission=[0.5] * 3)},
        objects=[{"mesh": walls, "material": "wall"}],
    )
    assert_close(frame.hdr.mean(axis=(0, 1)), 1, 0.03)


def test_any_number_of_threads_gives_the_same_bytes(monkeypatch, tmp_path):
    digests = set()
    for count in (1, 5):
        monkeypatch.setattr(threads, "thread_count", lambda count=count: count)
        monkeypatch.setenv("RENDERER_CACHE", str(tmp_path / str(count)))
        digests.add(digest([list(each.values()) for each in bake_anew(LIT_ROOM).values()]))
    assert len(digests) == 1


def test_a_bake_has_one_total_that_only_rises():
    compiler.load_kernels()
    reports = []
    token = progress.listener.set(lambda *report: reports.append(report))
    bake_anew(LIT_ROOM)
    progress.listener.reset(token)
    labels, done = zip(*reports, strict=True)
    assert set(labels) == {"Baking"}
    assert list(done) == sorted(done) and done[-1] == pytest.approx(1)


def test_an_interrupt_leaves_the_other_chunks_undone():
    started, release = [], threading.Event()

    def work(number):
        started.append(number)
        if number:
            release.wait(0.05)
        else:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        threads.map_chunks(work, [(number,) for number in range(100 * threads.thread_count())])
    assert len(started) < 50 * threads.thread_count()


def test_the_transfer_follows_neither_lights_nor_colours():
    red = {**LIT_ROOM, "materials": {"floor": matte([1, 0, 0])}, "lights": []}
    first, second = (baker_of(build(**each)).transfer.links for each in (LIT_ROOM, red))
    assert np.array_equal(first, second)


def test_numba_is_imported_only_to_bake(tmp_path):
    def imports_numba(**tables):
        path = write_scene(tmp_path, objects=[floor()], **tables)
        draw = f"renderer.Renderer((8, 8)).render(renderer.load_scene({str(path)!r})).hdr"
        code = f"import renderer, sys; {draw}; print('numba' in sys.modules)"
        return subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "True"

    assert not imports_numba(settings={"auto_reflection_probes": True})
    baked = {"settings": {"lightmaps": True, "bake_quality": 0.011}}
    assert [imports_numba(**baked), imports_numba(**baked)] == [True, False]  # then it is cached


def test_kernels_are_cached_for_the_user_whatever_the_bake_cache(
    empty_cache, tmp_path, monkeypatch
):
    monkeypatch.setattr(compiler, "user_cache_folder", lambda: tmp_path / "user")
    assert compiler._build_folder().parent == tmp_path / "user/kernels"
    assert not empty_cache.exists()


def test_a_cache_folder_that_cannot_be_written_is_reported(tmp_path, monkeypatch, caplog):
    (tmp_path / "file").touch()
    monkeypatch.setattr(compiler, "user_cache_folder", lambda: tmp_path / "file")
    assert compiler._build_folder() is None
    assert "compiled at every start" in caplog.text


def test_a_surfel_in_a_corner_has_neighbours_on_its_own_face():
    transfer = baker_of(build(objects=room([0, 0, 0], [3, 2, 3]))).transfer
    positions, normals = (transfer.surfels.records[key] for key in ("position", "normal"))
    is_inside = (np.abs(positions + 0.02 * normals - [1.5, 1, 1.5]) < [1.5, 1, 1.5]).all(axis=1)
    facing = np.einsum("nc,nkc->nk", normals, normals[transfer.denoiser.neighbors]) > 0.9
    assert facing[is_inside].sum(axis=1).min() >= 6
