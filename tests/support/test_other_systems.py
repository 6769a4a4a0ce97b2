"""How files behave on Windows and macOS, played by mocks."""

import ntpath
import os
import stat
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import build, floor

from renderer.bake import cache
from renderer.capture.journal import Journal
from renderer.capture.plan import plan_script
from renderer.capture.run import review
from renderer.support import files
from renderer.support.errors import InputError, RendererError

ARRAYS = {"a": np.arange(3)}


@pytest.fixture
def windows(monkeypatch):
    """Refuses to delete or replace what is in `held` or read-only, and to open what is `locked`."""
    state = SimpleNamespace(held=set(), locked=set(), sleep=lambda: None)

    def refuse(name, is_refused):
        real = getattr(Path, name)

        def method(path, *arguments, **keys):
            if any(is_refused(each) for each in (path, *arguments) if isinstance(each, Path)):
                raise PermissionError(13, "Access is denied")
            return real(path, *arguments, **keys)

        monkeypatch.setattr(Path, name, method)

    def is_fixed(path):
        return path in state.held or (path.exists() and not path.stat().st_mode & stat.S_IWRITE)

    refuse("replace", is_fixed)
    refuse("unlink", is_fixed)
    refuse("open", lambda path: path in state.locked)
    monkeypatch.setattr(files, "IS_WINDOWS", True)
    monkeypatch.setattr(files, "time", SimpleNamespace(sleep=lambda _: state.sleep()))
    return state


@pytest.fixture
def any_case(monkeypatch):
    """As on macOS: a path is found in any case, but `resolve` keeps its spelling."""
    monkeypatch.setattr(Path, "samefile", lambda a, b: str(a).lower() == str(b).lower())


@pytest.fixture
def old(tmp_path):
    (path := tmp_path / "scene.toml").write_text("old")
    return path


def test_a_file_that_is_held_for_a_moment_is_written_and_read(windows, old):
    windows.held.add(old)
    windows.sleep = windows.held.clear
    files.write_text(old, "new")
    windows.locked.add(old)
    windows.sleep = windows.locked.clear
    assert files.read_text(old) == "new"


@pytest.mark.parametrize("cause", ["another program may have it open", "it is read-only"])
def test_a_file_that_cannot_be_replaced_is_kept_and_nothing_is_left(windows, old, cause):
    if "read-only" in cause:
        old.chmod(stat.S_IREAD)
    else:
        windows.held.add(old)
    with pytest.raises(InputError, match=f"scene.toml: cannot write it .{cause}"):
        files.write_text(old, "new")
    assert old.read_text() == "old" and list(old.parent.iterdir()) == [old]


def test_a_temporary_file_that_is_held_does_not_hide_the_error(windows, old):
    with pytest.raises(KeyboardInterrupt), files.replacing(old) as temporary:
        temporary.touch()
        windows.held.add(temporary)
        raise KeyboardInterrupt
    Journal(old.parent, "", resume=False)  # nor stop a capture, which clears such files


@pytest.mark.parametrize("name", ["nul", "AUX.png", "com1 .a.png", "12:30.png", "a?.png", "a."])
def test_a_reserved_name_is_refused_only_on_windows(windows, monkeypatch, tmp_path, name):
    with pytest.raises(InputError, match="Windows does not allow"):
        files.write_text(tmp_path / name, "")
    files.write_text(tmp_path / "console.aux", "")
    monkeypatch.setattr(files, "IS_WINDOWS", False)
    files.check_name(name)


def test_a_shot_with_a_reserved_name_is_refused_before_it_is_drawn(windows, tmp_path):
    (tmp_path / "a.toml").write_text("version = 1")
    (script := tmp_path / "shots.toml").write_text('[[shots]]\nscene = "a.toml"\nname = "aux/a"')
    with pytest.raises(InputError, match=r"shots.toml:3: .*Windows does not allow 'aux'"):
        plan_script(script, None, {})


def test_processes_share_the_cache_with_no_warning(windows, empty_cache, monkeypatch, caplog):
    for age, key in enumerate(["new", "held", "old"]):
        cache.store(key, ARRAYS)
        os.utime(cache._path(key), (9 - age, 9 - age))
    windows.held.add(held := cache._path("held"))
    monkeypatch.setenv("RENDERER_CACHE_MB", "0")
    cache.trim()
    assert list(empty_cache.iterdir()) == [held]
    cache.store("held", ARRAYS)
    windows.locked.add(held)
    assert cache.load("held") is None
    assert not caplog.text


def test_paths_on_two_drives(monkeypatch):
    monkeypatch.setattr(files, "os", SimpleNamespace(path=ntpath))
    monkeypatch.setattr(Path, "resolve", lambda path: path)
    game, near, far = Path("C:/Game"), Path("c:/game/a.png"), Path("D:/Game/a.png")
    assert files.shared_length(game, near) == len("C:/Game")
    assert files.shared_length(game, far) == 0
    assert files.name_from(game, near) == "a.png"
    assert files.name_from(game, far) == "D:/Game/a.png"


def test_a_difference_of_case_does_not_let_us_write_in_unity(any_case, project):
    project.top_down()
    scene = project.open()
    with pytest.raises(InputError, match="never write in Unity's Assets"):
        scene.save(project.root / "assets" / "copy.toml")


def test_pictures_are_not_compared_with_themselves_in_another_case(any_case, tmp_path):
    with pytest.raises(InputError, match="that is the output folder"):
        review(SimpleNamespace(output=tmp_path / "shots"), tmp_path / "Shots", update=False)


def test_a_probe_volume_says_what_it_lacks_on_arm(monkeypatch, empty_cache, renderer):
    for module in ("embreex", "numba", "renderer.bake.volume.steps"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(RendererError, match="needs the embreex package"):
        renderer.render(build(objects=[floor()], probe_volumes=[{}]))
