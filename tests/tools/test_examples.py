"""Each example runs, and draws the picture that the manual shows."""

import numpy as np
import pytest
from helpers import ROOT
from PIL import Image

from tools.examples import EXAMPLES, manual_picture, run


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_it_draws_what_the_manual_shows(example, tmp_path, caplog):
    """If a change is meant: python -m tools.examples"""
    paths = run(example, tmp_path), manual_picture(example)
    drawn, shown = (Image.open(each).convert("RGB").reduce(8) for each in paths)
    difference = np.abs(np.subtract(drawn, shown, dtype=int))
    assert difference.mean() < 2
    # A lost object or shadow hardly moves the mean. JPEG and a bake's noise move a block by 5.
    assert difference.max() < 16
    assert "warning" not in caplog.text
    assert f"examples/{example.name})" in (ROOT / "docs/examples.md").read_text("utf-8")
