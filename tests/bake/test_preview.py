"""The rough light that the viewer shows during a bake."""

import numpy as np
import pytest
from helpers import BLACK, WHITE, build, matte, room

from renderer.api.renderer import context_of
from renderer.api.scene import unwrap
from renderer.bake.preview.steps import previews
from renderer.bake.scene.static import BakeScene
from renderer.support.memo import Memo


def test_a_preview_has_all_the_bounces_and_keeps_the_sky_out(renderer, monkeypatch):
    """Walls that emit E and reflect ρ glow with E / (1 - ρ), and so light all that is inside."""
    ball = {"mesh": "sphere", "material": "floor", "static": False}
    scene = build(
        environment={"color": [20, 20, 20]},
        materials={"wall": matte([0.5] * 3, emission=WHITE)},
        cameras=[{"position": [1.5, 0.5, 1.5], "target": [0, 0, 0], "fov": 80}],
        objects=[*room([-2, -1, -2], [2, 1, 2], ["wall"] * 6), ball],
    )
    kept = Memo()
    for emission, expected in ((WHITE, 2), (BLACK, 0)):
        scene.materials["wall"].emission = emission
        for light in previews(BakeScene(unwrap(scene).snapshot(0)), kept):
            with monkeypatch.context() as patch:
                patch.setattr(
                    context_of(renderer).pipeline.bakes, "lighting_for", lambda _, it=light: it
                )
                image = renderer.render(scene).hdr
            assert np.median(image) == pytest.approx(expected, abs=0.1)
            assert image[50, 50] == pytest.approx(expected, abs=0.1)
            assert np.quantile(image, 0.9) < expected + 0.5
        monkeypatch.delattr("renderer.bake.preview.steps.PointCloud", raising=False)  # it is kept
