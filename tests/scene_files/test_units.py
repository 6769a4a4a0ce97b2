"""`check` notices a model that is probably not in metres."""

import pytest
import trimesh
from helpers import room, write_scene


@pytest.mark.parametrize(
    ("objects", "is_doubted"),
    [
        ([{"mesh": "chair.obj"}, *room([-2, 0, -2], [2, 3, 2])], True),
        ([{"mesh": "chair.obj", "scale": 0.01}], False),
        (room([-200, 0, -200], [200, 250, 200]), True),
        (room([-20, 0, -200], [20, 15, 2]), False),
    ],
    ids=["a chair in centimetres", "that chair scaled", "a room in centimetres", "a long hall"],
)
def test_a_likely_wrong_unit(cli, tmp_path, objects, is_doubted):
    trimesh.creation.box([45, 90, 45]).export(tmp_path / "chair.obj")
    done = cli("check", write_scene(tmp_path, objects=objects))
    assert done.code == 0
    assert ("0.01 for centimetres" in done.err) == is_doubted
