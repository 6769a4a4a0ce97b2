import gc
import os
import sys
from types import SimpleNamespace

import pytest
from helpers import build
from hypothesis import settings
from unity_files import Project

from renderer import Renderer
from renderer.api.renderer import context_of
from renderer.cli import main

# Much of the tests' time would go on LLVM optimising shaders that then draw a few pixels.
os.environ.setdefault("GALLIVM_PERF", "nopt")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the workers, which already fill the cores
for limit in ("MMAP", "TRIM"):  # glibc then reuses large arrays' memory, with no page faults
    os.environ.setdefault(f"MALLOC_{limit}_THRESHOLD_", str(1 << 30))

FIRST_FOLDERS = "api", "bake", "capture", "cli", "tests", "tools", "viewer", "assets", "passes"

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def session_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RENDERER_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.delenv("RENDERER_GLSL", raising=False)
        yield


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RENDERER_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture(scope="session")
def shared_renderer():
    with Renderer() as renderer:
        yield renderer


@pytest.fixture
def renderer(shared_renderer):
    shared_renderer.size = 100, 100
    context_of(shared_renderer).gpu.warnings.clear()
    return shared_renderer


@pytest.fixture
def draw(renderer, tmp_path):
    """Builds a scene from tables, with files relative to tmp_path, and returns its frame."""

    def draw(size=(100, 100), view="lit", time=0.0, **tables):
        renderer.size = size
        return renderer.render(build(tmp_path, **tables), time=time, view=view)

    return draw


@pytest.fixture
def project(tmp_path):
    """An empty Unity project."""
    return Project(tmp_path / "Game")


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys, caplog):
    """Runs the command in this process, in tmp_path."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["renderer", *map(str, words)])
        caplog.clear()
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(code=ended.value.code, out=out, err=err + "\n".join(caplog.messages))

    return run


def pytest_collection_modifyitems(items):
    """The first worker compiles the baker, while the second starts on tests that seldom bake."""
    ranks = {name: rank for rank, name in enumerate(FIRST_FOLDERS)}
    items.sort(key=lambda item: ranks.get(item.path.parent.name, len(ranks)))
    gc.freeze()  # or each full collection goes through all that has been imported
    gc.set_threshold(50_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"no test may skip in CI: {report.longrepr}"
    return report
