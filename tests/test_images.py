"""The bundled scenes look as they were approved, under both driver profiles."""

import json
import tomllib

import numpy as np
import pytest
from helpers import ROOT
from PIL import Image

APPROVED = ROOT / "tests/images"
SCRIPT = tomllib.loads((APPROVED / "shots.toml").read_text("utf-8"))


@pytest.mark.parametrize("shot", SCRIPT["shots"], ids=lambda shot: shot["name"])
def test_it_looks_as_it_was_approved(cli, tmp_path, monkeypatch, shot):
    (tmp_path / "one.json").write_text(json.dumps({**SCRIPT, "shots": [shot]}))
    for profile in ("software", "gpu"):  # in one test, so that they share a bake
        monkeypatch.setenv("RENDERER_DRIVER_PROFILE", profile)
        done = cli("capture", "one.json", "-o", profile, "--compare", APPROVED)
        assert done.code == 0, f"{profile}: {done.err}"
        assert "warning" not in done.err, done.err
        # A bake's noise needs a wide tolerance at each pixel, but averages out over many.
        old, new = (
            Image.open(each / f"{shot['name']}.png").resize((3, 3), Image.BOX)
            for each in (APPROVED, tmp_path / profile)
        )
        assert np.abs(np.subtract(old, new, dtype=int)).max() <= 3, profile
