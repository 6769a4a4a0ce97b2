"""Automatic exposure."""

import numpy as np
import pytest
from helpers import BLACK, assert_close, floor, matte, slab

from renderer.support.color import linear_from_srgb

METERED = {"auto_exposure": True}


def shown(frame):
    return linear_from_srgb(frame.color / 255)


def glow(radiance):
    return matte(BLACK, emission=[radiance] * 3)


@pytest.mark.parametrize("radiance, stops", [(0.001, 0), (3000, 0), (5, 1)])
def test_an_even_surface_comes_out_middle_grey(draw, radiance, stops):
    settings = {**METERED, "exposure": stops}
    frame = draw(settings=settings, materials={"floor": glow(radiance)}, objects=[floor()])
    assert_close(shown(frame), 0.22 * 2**stops, 0.01)
    assert_close(frame.hdr / radiance, 1)


def test_a_small_lamp_and_the_background_do_not_decide_it(draw):
    frame = draw(
        settings=METERED,
        environment={"color": BLACK, "background": [50, 50, 50]},
        materials={"floor": glow(2), "lamp": glow(9000)},
        objects=[floor(scale=5), slab([1, 0, 1], [1.5, 1, 1.5], "lamp")],
    )
    assert_close(shown(frame)[50, 50], 0.22, 0.01)


def test_a_frame_keeps_its_own_exposure_and_black_stays_black(draw):
    first = draw(settings=METERED, materials={"floor": glow(40)}, objects=[floor()])
    second = draw(settings=METERED)
    assert np.max(second.color) == 0
    assert_close(shown(first), 0.22, 0.01)
