"""Programs that go through many files or sizes see each as it is, and keep none of the old."""

import gc
import weakref

import numpy as np
from helpers import BLUE, RED, assert_close, build, encoded, floor

from renderer import Light, Material, Object
from renderer.api.renderer import context_of
from renderer.api.scene import unwrap
from renderer.assets.library import AssetLibrary
from renderer.gpu.device.targets import RenderTarget


def write_sheet(path, height):
    path.write_text(f"v -9 {height} 9\nv 9 {height} 9\nv 0 {height} -9\nvt 0 0\nf 1/1 2/1 3/1\n")


def test_a_new_entry_reads_a_file_that_was_rewritten(renderer, tmp_path):
    scene = build(tmp_path)
    for height, color in ((1, RED), (2, BLUE)):
        write_sheet(tmp_path / "tmp.obj", height)
        (tmp_path / "tmp.png").write_bytes(encoded([[np.multiply(color, 255)]]))
        (tmp_path / "tmp.glsl").write_text(
            f"vec4 Shade(Surface s) {{ return vec4(s.baseColor * {height}.0, 1.0); }}"
        )
        paint = scene.add(Material(name="paint", base_color_texture="tmp.png", shader="tmp.glsl"))
        thing = scene.add(Object(mesh="tmp.obj", material="paint"))
        frame = renderer.render(scene)
        assert_close(frame.depth[50, 50], 10 - height)
        assert_close(frame.hdr[50, 50], np.multiply(color, height))
        scene.remove(thing)
        scene.remove(paint)


def test_a_rewrite_is_seen_though_the_size_and_the_times_are_the_same(tmp_path, monkeypatch):
    write_sheet(path := tmp_path / "tmp.obj", 1)
    status = path.stat()
    monkeypatch.setattr(
        "renderer.support.file_versions.file_stamp", lambda _: (status.st_mtime_ns, 1)
    )
    monkeypatch.setattr("time.time", lambda: status.st_mtime)
    library = AssetLibrary()
    first = library.model(path)
    library.forget_changed()
    assert library.model(path) is first
    write_sheet(path, 2)
    library.forget_changed()
    assert library.model(path).parts[0].mesh.positions[0, 1] == 2


def test_a_file_may_be_deleted_once_it_has_been_read(tmp_path):
    write_sheet(tmp_path / "tmp.obj", 1)
    scene = build(tmp_path, objects=[{"name": "sheet", "mesh": "tmp.obj"}])
    mesh = unwrap(scene).snapshot(0).drawable(0).mesh
    (tmp_path / "tmp.obj").unlink()
    scene.objects["sheet"].cast_shadows = False
    assert unwrap(scene).snapshot(0).drawable(0).mesh is mesh


def test_what_is_removed_is_freed_and_what_stays_is_not_read_again(renderer, tmp_path):
    write_sheet(tmp_path / "stays.obj", 0)
    scene = build(tmp_path, objects=[{"mesh": "stays.obj"}])
    assets, removed, loaded = unwrap(scene).assets, [], []
    stays = weakref.ref(assets.model("stays.obj"))
    for number in range(8):
        write_sheet(tmp_path / f"{number}.obj", 1)
        (tmp_path / f"{number}.png").write_bytes(encoded([[RED]]))
        paint = {"default": {"base_color_texture": f"{number}.png"}}
        removed += [scene.add(Object(mesh=f"{number}.obj", materials=paint))]
        removed += [scene.add(Light(cookie=f"{number}.png"))]
        renderer.render(scene, view="albedo")
        loaded += map(
            weakref.ref,
            (assets.model(f"{number}.obj").parts[0].mesh, assets.image(f"{number}.png")),
        )
        for entry in removed[-2:]:
            scene.remove(entry)
    gc.collect()
    assert not any(each() for each in loaded[:10])
    assert assets.model("stays.obj") is stays()


def test_large_targets_are_freed_when_the_size_changes(renderer, monkeypatch):
    monkeypatch.setattr("renderer.pipeline._SMALL_PICTURE", 100 * 100)
    scene, gl = build(objects=[floor()]), context_of(renderer).gpu.gl
    for width in (201, 202, 203):
        renderer.size = width, 100
        assert renderer.render(scene).color.shape[1] == width
    targets = (each for each in gc.get_objects() if type(each) is RenderTarget)
    assert {each.size[0] for each in targets if each.texture.ctx is gl} & {201, 202, 203} == {203}
