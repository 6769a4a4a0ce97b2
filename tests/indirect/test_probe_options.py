"""What a probe captures, which probes an object uses, and the three uses of the environment."""

import numpy as np
import pytest
from helpers import (
    BLACK,
    BLUE,
    GREEN,
    MIRROR,
    RED,
    SUN_OVERHEAD,
    WHITE,
    assert_close,
    at,
    build,
    floor,
    matte,
    probe,
)

from renderer.api.scene import unwrap
from renderer.indirect.weights import probe_weights


@pytest.mark.parametrize(
    ("keys", "seen"),
    [
        ({}, RED),
        ({"near": 2}, GREEN),
        ({"near": 2, "far": 2.5}, BLUE),
        ({"culling_mask": [0, 5]}, GREEN),
        ({"culling_mask": False, "background": WHITE}, WHITE),
    ],
    ids=str,
)
def test_a_probe_s_clip_planes_mask_and_background(draw, keys, seen):
    def ceiling(height, material, **more):
        return floor(material, name=material, position=[0, height, 0], rotation=[180, 0, 0], **more)

    glowing = {
        name: matte(BLACK, emission=color) for name, color in {"red": RED, "green": GREEN}.items()
    }
    frame = draw(
        environment={"color": BLUE},
        materials={"floor": MIRROR, **glowing},
        objects=[
            floor(),
            ceiling(2, "red", layer=3, static=False, reflection_static=True),
            ceiling(4, "green", layer=5),
            ceiling(1.5, "floor", reflection_static=False) | {"name": "unseen"},
        ],
        reflection_probes=[{"position": [0, 1, 0], "size": 20, "resolution": 16, **keys}],
    )
    assert_close(at(frame.hdr, 0, 0), seen, 0.03)


@pytest.mark.parametrize("usage", ["off", "simple", "blend_probes", "blend_probes_and_sky"])
def test_each_use_of_probes_is_drawn_as_it_is_explained(renderer, usage):
    scene = build(
        environment={"color": BLUE},
        materials={"floor": MIRROR},
        objects=[floor(reflection_probes=usage)],
        reflection_probes=[probe(RED, [-1, 0, 0], 4, importance=2), probe(GREEN, [2, 0, 0], 4)],
    )
    picture, snapshot = renderer.render(scene).hdr, unwrap(scene).snapshot(0.0)
    points = np.array([[x, 0, 0.05] for x in (-4.45, -2.75, 0.55, 3.75)])
    weights = np.array(
        [probe_weights(snapshot, 0, each, np.array([0, 1, 0]))[0] for each in points]
    )
    assert_close([at(picture, x, z)[:2] for x, _, z in points], weights, 0.01)
    wanted = {"off": [0, 0, 0, 0], "simple": [1, 1, 1, 1], "blend_probes": [1, 1, 0.45, 0]}
    assert_close(weights[:, 0], wanted.get(usage, [0, 0.25, 0.45, 0]), 0.01)


def test_the_background_the_diffuse_light_and_the_reflection_can_differ(draw):
    environment = {"color": RED, "ambient_color": GREEN, "ambient_intensity": 0.5}
    environment |= {"reflection_hdri": np.full((4, 8, 3), BLUE, "f4"), "reflection_intensity": 2}
    objects = [
        {"mesh": "plane", "position": [-2, 0, 0], "material": "floor"},
        {"mesh": "plane", "position": [2, 0, 0], "material": "mirror"},
    ]
    picture = draw(environment=environment, materials={"mirror": MIRROR}, objects=objects).hdr
    assert_close([at(picture, x, 0) for x in (0, -2, 2)], [RED, [0, 0.5, 0], [0, 0, 2]], 0.02)


def test_a_material_may_keep_its_reflection_when_clear_or_have_none(draw):
    def shown(**keys):
        material = {"base_color": BLACK, "reflectance": 0.5, "smoothness": 0.5, **keys}
        lights, probes = [SUN_OVERHEAD | {"color": GREEN}], [probe(RED, [0, 0, 0], 20)]
        tables = {"lights": lights, "reflection_probes": probes, "objects": [floor()]}
        return at(draw(materials={"floor": material}, **tables).hdr, 0, 0)

    whole = shown()
    assert whole[:2].min() > 0.3
    assert_close(shown(alpha=0.25), whole / 4)
    assert_close(shown(alpha=0.25, preserve_specular=True), whole)
    assert_close(shown(specular_highlights=False), whole * RED)
    assert_close(shown(environment_reflections=False), whole * GREEN)
