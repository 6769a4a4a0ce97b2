"""Baked probes as JSON and EXR, in Unity's axes."""

import json

import numpy as np
from helpers import assert_close, build, matte, room

from renderer.assets.library import AssetLibrary

CORNERS = [[0, 0, 0.5], [1, 0, 0], [0, 1, 0], [0, 0, -1]]


def shade(probe, normal):
    """Unity's sum of the seven vectors."""
    x, y, z = normal
    return [
        np.dot(probe[f"SHA{c}"], [x, y, z, 1])
        + np.dot(probe[f"SHB{c}"], [x * y, y * z, z * z, z * x])
        + probe["SHC"][n] * (x * x - y * y)
        for n, c in enumerate("rgb")
    ]


def test_each_colour_is_on_its_side(tmp_path):
    glows = {"r": [1, 0, 0], "g": [0, 1, 0], "b": [0, 0, 1], "k": [0, 0, 0]}
    scene = build(
        materials={name: matte([0, 0, 0], emission=each) for name, each in glows.items()},
        objects=room([-2] * 3, [2] * 3, "krkgbk"),  # our -Z is Unity's +Z
        light_probe_groups=[{"name": '"\n', "positions": [[0, 0, 0], *CORNERS]}],
        reflection_probes=[
            {"name": "../a/b", "position": [0, 0, 0.1], "size": [4, 4, 4], "resolution": 32}
        ],
    )
    scene.export(tmp_path / "baked.json")
    data = json.loads((tmp_path / "baked.json").read_text())
    (group,), (reflection,) = data["light_probe_groups"], data["reflection_probes"]
    assert (group["name"], group["probes"][1]["position"]) == ('"\n', [0, 0, -0.5])
    for axis, normal in enumerate(np.eye(3)):  # 0.554 is the form factor of a cube's face
        assert_close(shade(group["probes"][0], normal)[axis], 0.554, 0.05)
        assert_close(shade(group["probes"][0], -normal)[axis], 0, 0.05)

    picture = tmp_path / reflection["picture"]
    assert picture.parent == tmp_path / "baked_files"
    strip = AssetLibrary().image(picture).pixels()[..., :3]
    assert strip.shape == (32, 192, 3)
    assert_close(strip[16, 16::32], [glows[each] for each in "rkgkbk"], 0.02)
    assert strip[0, 4 * 32 + 16, 1] + strip[-1, 2 * 32 + 16, 1] > 0.3  # +Z's top meets +Y
    assert strip[-1, 4 * 32 + 16, 1] < 0.02
