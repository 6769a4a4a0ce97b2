import zipfile

from helpers import ROOT
from packaging.requirements import Requirement

from tools.check_wheels import SYSTEMS, left_out, requirements, resolve


def test_a_dependency_that_only_windows_needs_fails_there(tmp_path, monkeypatch):
    """It is a dependency's own, whose marker pip would evaluate for the running system."""
    with zipfile.ZipFile(tmp_path / "top-1-py3-none-win_amd64.whl", "w") as wheel:
        wheel.writestr("top-1.dist-info/WHEEL", "Wheel-Version: 1.0\n")
        wheel.writestr(
            "top-1.dist-info/METADATA",
            "Metadata-Version: 2.1\nName: top\nVersion: 1\n"
            "Requires-Dist: only-here; sys_platform != 'win32'\n"
            "Requires-Dist: only-there; sys_platform == 'win32' and python_version == '3.13'\n",
        )
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    windows = next(each for each in SYSTEMS if each.machine == "AMD64")
    errors = resolve([Requirement("top")], windows, 13)
    assert "only-there" in errors and "only-here" not in errors


def test_the_manual_agrees_with_the_markers():
    manual, wanted = (ROOT / "docs/limits.md").read_text("utf-8"), requirements(False)
    for system in SYSTEMS:
        oldest, newest = system.pythons[0], system.pythons[-1]
        lists = left_out(wanted, system, oldest), system.compiles(wanted, oldest)
        row = " | ".join([system.name, f"3.{oldest} to 3.{newest}", *map(", ".join, lists)])
        assert f"| {row} |".replace("  ", " ") in manual
