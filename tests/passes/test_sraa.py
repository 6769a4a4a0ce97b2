from types import SimpleNamespace

import numpy as np
import pytest
from helpers import BLUE, GREEN, RED, TOP_DOWN, assert_close, build, floor, matte, slab

from renderer.api.renderer import context_of
from renderer.api.scene import unwrap
from renderer.passes.software.sraa import uses_sraa
from renderer.passes.view_modes import VIEWS, ViewMode

PERSPECTIVE = {"position": [3, 6, 8], "target": [0, 0, 0]}
EDGES = {
    "against the sky": [floor("red", scale=5, rotation=[0, 30, 0])],
    "against another surface": [
        floor("green"),
        floor("red", name="top", scale=5, position=[0, 1, 0], rotation=[0, 7, 0]),
    ],
    "in one plane": [
        floor("green"),
        floor("red", name="top", scale=5, position=[0, 0.002, 0], rotation=[0, 7, 0]),
    ],
    "creases of one mesh": [
        {"mesh": "cube", "scale": 5, "rotation": [30, 20, 40], "material": "floor"}
    ],
    "where meshes cross": [
        floor("green"),
        {"mesh": "cube", "scale": 3, "rotation": [30, 20, 40], "material": "red"},
    ],
    "of glass": [floor("red"), slab([-2, 1, -4], [4, 1.01, 1], "pane", rotation=[0, 7, 0])],
    "behind glass": [
        floor("red", scale=5, rotation=[0, 30, 0]),
        slab([-2, 1, -4], [4, 1.01, 1], "pane"),
    ],
}
MATERIALS = {
    "red": matte([0, 0, 0], emission=RED),
    "green": matte([0, 0, 0], emission=GREEN),
    "pane": matte(emission=BLUE, alpha_mode="blend", alpha=0.5),
}


@pytest.mark.parametrize("camera", [TOP_DOWN, PERSPECTIVE], ids=["orthographic", "perspective"])
@pytest.mark.parametrize("objects", EDGES.values(), ids=EDGES)
def test_edges_are_those_of_msaa(draw, objects, camera):
    sun = {"type": "directional", "direction": [-0.5, -1, -0.2], "shadows": False}
    tables = {"objects": objects, "materials": MATERIALS, "cameras": [camera], "lights": [sun]}
    aliased, multisampled, reconstructed = (
        draw(settings=settings, **tables).hdr
        for settings in (
            {"msaa": 1},
            {"msaa": 4, "antialiasing": "msaa"},
            {"msaa": 4, "antialiasing": "sraa"},
        )
    )
    assert np.abs(reconstructed - multisampled).sum() < 0.05 * np.abs(aliased - multisampled).sum()


def test_a_transparent_background_gets_the_coverage(draw):
    frame = draw(
        settings={"msaa": 4, "antialiasing": "sraa", "transparent_background": True},
        materials=MATERIALS,
        objects=EDGES["against the sky"],
    )
    assert set(np.unique(frame.alpha)) == {0, 0.25, 0.5, 0.75, 1}
    assert_close(frame.hdr[..., 0], frame.alpha)


@pytest.mark.parametrize(
    "settings, is_software, size, is_interactive, expected",
    [
        ({}, True, (1280, 720), False, True),
        ({}, True, (640, 480), False, False),
        ({}, True, (320, 180), True, True),
        ({}, False, (1280, 720), True, False),
        ({"preset": "realistic"}, True, (1280, 720), False, True),
        ({"preset": "realistic", "antialiasing": "sraa"}, False, (64, 64), False, True),
        ({"antialiasing": "msaa"}, True, (1280, 720), True, False),
    ],
)
def test_it_is_the_default_only_where_msaa_is_slow(
    settings, is_software, size, is_interactive, expected
):
    gpu, chosen = (
        SimpleNamespace(is_software=is_software),
        unwrap(build(settings=settings)).snapshot(0).settings,
    )
    assert uses_sraa(gpu, chosen, size, is_interactive) == expected


def test_explaining_a_pixel_on_an_edge_gives_its_colour(renderer):
    scene = build(
        settings={"msaa": 4, "antialiasing": "sraa"},
        materials=MATERIALS,
        objects=EDGES["against another surface"],
    )
    image, pipeline = renderer.render(scene).hdr, context_of(renderer).pipeline
    snapshot, blank = (
        unwrap(scene).snapshot(0),
        unwrap(build(settings={"msaa": 4, "antialiasing": "sraa"})).snapshot(0),
    )
    for y, x in np.argwhere((image[..., 0] > 0) & (image[..., 1] > 0))[::20].tolist():
        mode = ViewMode("", with_sky=True, only_pixel=(x, y))
        with pipeline.gpu.current():
            pipeline.draw(
                blank, view := unwrap(scene).view(None, (100, 100), snapshot), VIEWS["lit"]
            )
            alone = pipeline.draw(snapshot, view, mode).radiance.read(3, "f4")[::-1]
        assert_close(alone[y, x], image[y, x], 0)
