"""Runs the project from a fresh clone, with nothing but Python 3.11 or later.

    python tools/run.py demo     the showcase; any other `renderer` command works here too
    python tools/run.py test     the tests; further arguments go to pytest

The first use makes a virtual environment in .venv and installs what is needed into it.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / "python")


def install(extras: str) -> None:
    """Does nothing if it has been done for this pyproject.toml in this place."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    receipts = [ENVIRONMENT / f"installed{each}" for each in (extras, "[test]")]
    if any(receipt.is_file() and receipt.read_text() == wanted for receipt in receipts):
        return
    print(f"Installing into {ENVIRONMENT}. This happens once.", file=sys.stderr, flush=True)
    try:
        if not list(SCRIPTS.glob("pip*")):
            venv.create(ENVIRONMENT, with_pip=True)
    except (OSError, subprocess.CalledProcessError, SystemExit):
        sys.exit(
            "error: cannot make a virtual environment; "
            "on Debian or Ubuntu, apt install python3-venv"
        )
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--prefer-binary", "--editable", f".{extras}"], cwd=ROOT):
        sys.exit("error: pip could not install everything; its message is above")
    receipts[0].write_text(wanted)


def main(arguments: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("error: this needs Python 3.11 or later")
    if not arguments:
        sys.exit(__doc__)
    if arguments[0] == "test":
        install("[test]")
        in_parallel = ["--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal"]
        return subprocess.call([PYTHON, "-m", "pytest", *in_parallel, *arguments[1:]], cwd=ROOT)
    install("")
    return subprocess.call([PYTHON, "-m", "renderer", *arguments])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
