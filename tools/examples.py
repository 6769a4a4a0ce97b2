"""Runs the examples, and puts their pictures in the manual: `python -m tools.examples`."""

import contextlib
import json
import sys
import tempfile
from pathlib import Path
from unittest import mock

from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = sorted(
    path for path in (ROOT / "examples").iterdir() if path.suffix in (".py", ".ipynb")
)


def run(example: Path, folder: Path) -> Path:
    """Run a script or a notebook in a folder, and return the picture that it wrote."""
    code = example.read_text("utf-8")
    if example.suffix == ".ipynb":
        cells = [cell for cell in json.loads(code)["cells"] if cell["cell_type"] == "code"]
        code = "\n".join("".join(cell["source"]) for cell in cells)
    with contextlib.chdir(folder), mock.patch.object(sys, "argv", [example.name]):
        exec(compile(code, example, "exec"), {"__file__": str(example), "__name__": "__main__"})
    return folder / f"{example.stem}.png"


def manual_picture(example: Path) -> Path:
    return ROOT / "docs/images/examples" / f"{example.stem}.jpg"


if __name__ == "__main__":
    for each in EXAMPLES:
        with (
            tempfile.TemporaryDirectory() as scratch,
            Image.open(run(each, Path(scratch))) as image,
        ):
            image.save(manual_picture(each), quality=90)
