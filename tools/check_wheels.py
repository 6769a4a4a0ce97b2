"""Checks that pip finds a wheel of every dependency, on each system that docs/limits.md lists.

    python -m tools.check_wheels         each system's oldest and newest Python, and users' extras
    python -m tools.check_wheels --all   every Python, and the test and dev extras too

It leaves the environment as it is, and asks whichever index pip is configured with.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import distribution
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import Requirement

PYPROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"
DEVELOPERS_EXTRAS = ("test", "dev")

PIP = "pip>=26.3,<27"
"""Fetched for the check. Python 3.11's own takes three times as long, and fails for 3.15."""

PIPS_AT_ONCE = 4
"""Each waits for downloads half of the time, so this fills two cores."""

GLIBC_MINOR = 28
"""glibc 2.28 is the oldest that imgui-bundle and OpenEXR have all their wheels for."""

# --platform chooses the wheels, but pip still evaluates every marker for the system that it runs
# on, in the dependencies' own requirements too. So it is given the other system's values.
_PIP_ELSEWHERE = """
import json, runpy, sys
from pip._vendor.packaging import markers
values = markers.default_environment() | json.loads(sys.argv.pop(1))
markers.default_environment = lambda: dict(values)
if not markers.Marker("platform_version == 'elsewhere'").evaluate():
    sys.exit("ERROR: this pip ignores our markers' values; update tools/check_wheels.py")
runpy.run_module("pip", run_name="__main__")
"""


class System(NamedTuple):
    name: str
    system: str
    machine: str
    tags: list[str]
    pythons: range
    """Minor versions of Python 3."""

    def compiles(self, wanted: list[Requirement], python: int) -> list[str]:
        """Return the packages that have no wheel and cannot be left out. pip builds them."""
        is_arm = self.machine in ("aarch64", "ARM64")  # but not a Mac, whose name is arm64
        lacks_wheel = {"moderngl": is_arm, "flip-evaluator": is_arm or python >= 14}
        return sorted({each.name for each in wanted if lacks_wheel.get(each.name)})

    def marker_values(self, python: int) -> dict[str, str]:
        is_windows = self.system == "Windows"
        return {
            "os_name": "nt" if is_windows else "posix",
            "sys_platform": "win32" if is_windows else self.system.lower(),
            "platform_system": self.system,
            "platform_machine": self.machine,
            "platform_version": "elsewhere",
            "python_version": f"3.{python}",
            "python_full_version": f"3.{python}.0",
            "implementation_version": f"3.{python}.0",
        }


def _manylinux(machine: str) -> list[str]:
    """pip adds the older tags by itself for macOS, but not for these."""
    glibcs = [f"_2_{minor}" for minor in range(GLIBC_MINOR, 4, -1)]
    return [f"manylinux{glibc}_{machine}" for glibc in (*glibcs, "2014")]


SYSTEMS = (
    System("Linux x86-64", "Linux", "x86_64", _manylinux("x86_64"), range(11, 16)),
    System("Linux ARM64", "Linux", "aarch64", _manylinux("aarch64"), range(11, 15)),
    System("Windows x86-64", "Windows", "AMD64", ["win_amd64"], range(11, 16)),
    System("Windows ARM64", "Windows", "ARM64", ["win_arm64"], range(12, 15)),
    System("macOS 14, Apple silicon", "Darwin", "arm64", ["macosx_14_0_arm64"], range(11, 16)),
    System("macOS 13, Intel", "Darwin", "x86_64", ["macosx_13_0_x86_64"], range(11, 14)),
)


def requirements(for_developers: bool) -> list[Requirement]:
    project = tomllib.loads(PYPROJECT.read_text("utf-8"))["project"]
    lines = project["dependencies"]
    for extra, more in project["optional-dependencies"].items():
        if for_developers or extra not in DEVELOPERS_EXTRAS:
            lines += more
    return [each for each in map(Requirement, lines) if each.name != project["name"]]


def left_out(wanted: list[Requirement], system: System, python: int) -> list[str]:
    values = system.marker_values(python)
    kept = {each.name for each in wanted if not each.marker or each.marker.evaluate(values)}
    return sorted({each.name for each in wanted} - kept, key=str.lower)


def _write_stand_in(name: str, folder: Path) -> None:
    """Write a wheel for any system that holds only the installed package's metadata."""
    installed = distribution(name)
    stem = f"{name.replace('-', '_')}-{installed.version}"
    with zipfile.ZipFile(folder / f"{stem}-py3-none-any.whl", "w") as wheel:
        for file in ("METADATA", "WHEEL"):
            wheel.writestr(f"{stem}.dist-info/{file}", installed.read_text(file) or "")


def resolve(wanted: list[Requirement], system: System, python: int) -> str | None:
    """Return pip's errors, or None if it finds every wheel."""
    with tempfile.TemporaryDirectory() as folder:
        for name in system.compiles(wanted, python):
            _write_stand_in(name, Path(folder))
        command = [
            *(sys.executable, "-c", _PIP_ELSEWHERE, json.dumps(system.marker_values(python))),
            *("install", "--dry-run", "--ignore-installed", "--only-binary=:all:", "--quiet"),
            *("--disable-pip-version-check", f"--target={folder}", f"--find-links={folder}"),
            *(f"--python-version=3.{python}", *(f"--platform={tag}" for tag in system.tags)),
            *map(str, wanted),
        ]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if not done.returncode:
        return None
    errors = [line for line in done.stderr.splitlines() if line.startswith("ERROR")]
    return "\n".join(errors) or done.stderr or f"pip ended with status {done.returncode}"


def main() -> int:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--all", action="store_true")
    everything = parser.parse_args().all
    wanted, failures = requirements(everything), 0
    targets = [
        (system, python)
        for system in SYSTEMS
        for python in (system.pythons if everything else (system.pythons[0], system.pythons[-1]))
    ]
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(PIPS_AT_ONCE) as pool:
        if subprocess.call([sys.executable, "-m", "pip", "install", "-qq", "-t", folder, PIP]):
            sys.exit(f"error: cannot fetch {PIP}; pip's message is above")
        os.environ["PYTHONPATH"] = folder
        results = pool.map(lambda target: resolve(wanted, *target), targets)
        for (system, python), errors in zip(targets, results, strict=True):
            notes = [f"no {name}" for name in left_out(wanted, system, python)]
            notes += [f"compiles {name}" for name in system.compiles(wanted, python)]
            outcome = f"FAILED\n{errors}" if errors else ", ".join(["ok", *notes])
            print(f"{system.name:<25}3.{python}  {outcome}", flush=True)
            failures += bool(errors)
    if failures:
        print("error: if a wheel is missing, change its marker in pyproject.toml", file=sys.stderr)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
