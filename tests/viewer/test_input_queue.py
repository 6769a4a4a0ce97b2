from functools import partial

import pytest

from renderer.viewer.platform.input_queue import InputQueue, Kind

KINDS = {"m": Kind.STREAM, "w": Kind.WHEEL, "b": Kind.TRANSITION}  # move, wheel, button


@pytest.mark.parametrize("frames", ["mmm", "m b mmm b m", "b b b", "mmww mw m", "w b w", "b m"])
def test_no_frame_hides_a_move_or_a_change_of_a_button(frames):
    queue, delivered = InputQueue(), []
    for event in frames.replace(" ", ""):
        queue.add(KINDS[event], partial(delivered.append, event))
    while queue:
        queue.deliver_frame()
        delivered.append(" ")
    assert "".join(delivered).strip() == frames
