"""What a dragged handle writes to the scene."""

import numpy as np
from helpers import assert_close

from renderer.scene import schema
from renderer.support.geometry import compose, rotation_from_euler
from renderer.viewer.model import entry_matrices
from renderer.viewer.overlays import handles


def test_a_turned_handle_gives_the_scene_s_own_angles():
    turned = compose([1, 2, 3], rotation_from_euler([10, 50, -30]), [2, 2, 2])
    keys = handles._keys(schema.Object(scale=2), "Rotate", np.eye(4), turned)
    assert_close(keys["rotation"], [10, 50, -30], 1e-4)


def test_an_area_light_s_handles_keep_its_roll_and_resize_its_sides():
    light = schema.Light(type="disc", radius=1, rotation=[10, 50, -30], range=7)
    before = entry_matrices.local_matrix(light, None, None)
    assert_close(handles._keys(light, "Rotate", before, before)["rotation"], [10, 50, -30], 1e-4)
    keys = handles._keys(light, "Resize", before, before @ np.diag([1.5, 1, 1, 1]))
    assert_close([*keys["size"], keys["range"]], [3, 2, 7], 1e-4)
