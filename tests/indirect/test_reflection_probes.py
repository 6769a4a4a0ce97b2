"""A white mirror floor under plain-coloured probes shows each probe's weight as a colour."""

import numpy as np
import pytest
from helpers import (
    BLACK,
    BLUE,
    GREEN,
    MIRROR,
    POINTS,
    RED,
    WHITE,
    assert_close,
    at,
    build,
    floor,
    matte,
    probe,
    rays,
    room,
    slab,
)
from hypothesis import given
from hypothesis import strategies as st

from renderer.api.scene import unwrap
from renderer.indirect import selection
from renderer.indirect.weights import probe_weights
from renderer.support.geometry import rotation_from_euler


def mirror_floor(probes, **settings):
    return {
        "settings": settings,
        "environment": {"color": BLUE},
        "materials": {"floor": MIRROR},
        "objects": [floor()],
        "reflection_probes": probes,
    }


def fade(entry):
    turn = rotation_from_euler(entry.get("rotation", [0, 0, 0]))
    in_box = (POINTS - entry["position"]) @ turn - entry.get("offset", 0)
    inside = (np.divide(entry["size"], 2) - abs(in_box)).min(axis=2, keepdims=True)
    return np.clip(inside / max(entry["blend_distance"], 1e-9), 0, 1)


def evenly(*probes):
    total = np.maximum(sum(map(fade, probes)), 1)
    return BLUE + sum(fade(each) / total * np.subtract(each["color"], BLUE) for each in probes)


def in_turn(*probes):
    left, image = 1.0, 0.0
    for each in probes:
        weight = np.minimum(fade(each), left)
        left, image = left - weight, image + weight * each["color"]
    return image + left * BLUE


A = probe(RED, [-1, 0, 0], [4, 4, 4], 0.5)
B = probe(GREEN, [1, 0, -2], [4, 4, 4], 0.5)
LOUD = probe(GREEN, [1, 0, 1], [6, 9, 7], 1.0, 2)
TURNED = probe(RED, [1, 0, 0], [6, 9, 3], 0.7, rotation=[10, 35, 0], offset=[1, 0, -1])
CASES = {
    "no blend distance": ([sharp := {**A, "blend_distance": 0}], in_turn(sharp)),
    "a blend distance over half the box": ([soft := {**A, "blend_distance": 5}], in_turn(soft)),
    "turned and offset": ([TURNED], in_turn(TURNED)),
    "equal importance": ([A, large := {**LOUD, "importance": 1}], evenly(A, large)),
    "higher importance": ([A, LOUD], in_turn(LOUD, A)),
    "a third by importance": (
        [{**B, "importance": 0}, A, probe(WHITE, [40, 0, 0], 3, 0, 9), LOUD],
        in_turn(LOUD, A),
    ),
    "a third by volume": ([probe(WHITE, [2, 0, 2], 4.1), A, B], evenly(A, B)),
    "a third by surface": ([probe(WHITE, [5, 0, 5], 4), A, B], evenly(A, B)),
    "a third by file order": ([A, B, probe(WHITE, [2, 0, 2], 4)], evenly(A, B)),
}


@pytest.mark.parametrize("probes, expected", CASES.values(), ids=CASES)
def test_two_probes_an_object(draw, probes, expected):
    assert_close(draw(**mirror_floor(probes)).hdr, expected)


@pytest.mark.parametrize("mode", ["per_object", "per_pixel"])
def test_without_blending_the_first_probe_covers_the_object(draw, mode):
    assert_close(
        draw(**mirror_floor([A, LOUD], probe_blending=False, probe_selection=mode)).hdr, GREEN
    )


def test_a_floor_on_the_face_of_a_box_is_inside_it(draw):
    assert_close(
        draw(**mirror_floor([probe(RED, [0, 1.5, 0], [10, 3, 10], 0, intensity=2)])).hdr, [2, 0, 0]
    )


def test_three_hundred_probes_per_pixel(draw):
    random = np.random.default_rng(1)
    probes = [
        probe(
            random.random(3),
            random.uniform([-5, -0.5, -5], [5, 0.5, 5]),
            random.uniform(0.5, 2, 3),
            random.uniform(0.2, 1),
            int(random.integers(3)),
        )
        for _ in range(300)
    ]
    ranked = sorted(probes, key=lambda each: (-each["importance"], np.linalg.norm(each["size"])))
    assert_close(draw(**mirror_floor(probes, probe_selection="per_pixel")).hdr, in_turn(*ranked))


def test_instances_of_one_draw_get_their_own_probes_and_follow_moves(renderer):
    tables = mirror_floor([probe(RED, [-3, 0, 0], 3, 0), probe(GREEN, [3, 0, 0], 3, 0)])
    scene = build(**{**tables, "objects": [floor(scale=1, instances=[[-3, 0, 0], [0, 0, 0]])]})
    assert_close([at(renderer.render(scene).hdr, x, 0) for x in (-3, 0)], [RED, BLUE])
    scene.objects["floor"].position = 3, 0, 0
    assert_close([at(renderer.render(scene).hdr, x, 0) for x in (0, 3)], [BLUE, GREEN])


@given(
    seed=st.integers(0, 10_000),
    mode=st.sampled_from(["per_object", "per_pixel"]),
    blending=st.booleans(),
)
def test_weights_are_shares_and_the_shader_agrees_with_their_explanation(
    shared_renderer, seed, mode, blending
):
    random = np.random.default_rng(seed)
    probes = [
        probe(
            random.random(3),
            random.uniform(-3, 3, 3),
            random.choice([3, 5, 8], 3),
            random.uniform(0.1, 3),
            int(random.integers(2)),
            rotation=[0, random.choice([0, 30]), 0],
            padding=random.choice([0, 1.4]),
        )
        for _ in range(random.integers(1, 7))
    ]
    scene = build(**mirror_floor(probes, probe_selection=mode, probe_blending=blending))
    shared_renderer.size = 100, 100
    image = shared_renderer.render(scene).hdr
    for row, column in random.integers(100, size=(8, 2)):
        weights, _ = probe_weights(
            unwrap(scene).snapshot(0), 0, POINTS[row, column], np.array([0, 1, 0])
        )
        assert weights.min() >= 0
        assert weights.sum() <= 1 + 1e-9
        assert_close(
            image[row, column],
            weights @ [each["color"] for each in probes] + (1 - weights.sum()) * np.array(BLUE),
        )


def test_clipping_finds_the_area_inside_a_box():
    triangle = np.array([[[0, 0, 0], [4, 0, 0], [0, 4, 0]]], float)
    areas = [selection.area_in_box(triangle, np.full(3, side)) for side in (1, 3, 5)]
    assert areas == pytest.approx([1, 7, 8])


WALLS = np.array([RED, GREEN, BLACK, WHITE, BLUE, [1, 1, 0]])
GLOWING = {f"wall{number}": matte(BLACK, emission=color) for number, color in enumerate(WALLS)}


@pytest.mark.parametrize(
    "scene_switch, probe_switch, turn",
    [(True, True, 0), (True, True, 25), (True, False, 0), (False, True, 0)],
)
def test_box_projection_mirrors_the_room(draw, scene_switch, probe_switch, turn):
    low = np.array([-5, -0.5, -5])
    high = np.array([5, 4, 5])
    capture = np.array([1.5, 1.2, -1])
    camera = {"position": [-3, 2.5, 4], "target": [1, 0, -1], "fov": 70}
    rotation = [0, turn, 0]
    image = draw(
        settings={"box_projection": scene_switch},
        cameras=[{**camera, "parent": "all"}],
        materials={"floor": MIRROR, **GLOWING},
        objects=[
            {"name": "all", "rotation": rotation},
            *({**each, "parent": "all"} for each in (floor(), *room(low, high, GLOWING))),
        ],
        reflection_probes=[
            {
                "position": rotation_from_euler(rotation) @ capture,
                "rotation": rotation,
                "size": high - low,
                "offset": (low + high) / 2 - capture,
                "blend_distance": 0,
                "box_projection": probe_switch,
            }
        ],
    ).hdr
    ray = rays(camera, 100, 100)
    hit = camera["position"] - ray * (2.5 / ray[..., 1:2])
    bounced = ray * [1, -1, 1]
    start = hit if scene_switch and probe_switch else capture
    axis = ((np.where(bounced > 0, high, low) - start) / bounced).argmin(axis=2)
    wall = 2 * axis + (np.take_along_axis(bounced, axis[..., None], 2)[..., 0] > 0)
    on_floor = (ray[..., 1] < 0) & (abs(hit).max(axis=2) < 4.8)
    assert (abs(image - WALLS[wall]).max(axis=2) < 0.1)[on_floor].mean() > 0.93


def under_a_ceiling(ceiling, probes, **more):
    """The floor reflects a ceiling that is above the camera."""
    return {
        "materials": {"floor": MIRROR, "ceiling": ceiling, "glow": matte(BLACK, emission=GREEN)},
        "objects": [
            floor(static=False),
            slab([-99, 12, -99], [99, 13, 99], "ceiling", name="ceiling", **more),
        ],
        "reflection_probes": probes,
    }


NEAR_FLOOR = {"position": [0, 1, 0], "size": [20, 4, 20], "resolution": 16}


def test_probes_see_each_other(draw):
    above = {"position": [0, 11, 0], "size": [300, 4, 300], "resolution": 16}
    tables = under_a_ceiling(MIRROR, [NEAR_FLOOR, above])
    tables["objects"].append(slab([-99, -3, -99], [99, -2, 99], "glow"))
    assert_close(draw(**tables).hdr, GREEN, 0.03)


def test_a_baked_probe_leaves_out_what_moves(draw):
    tables = under_a_ceiling(matte(BLACK, emission=RED), [NEAR_FLOOR], static=False)
    assert_close(draw(**tables, environment={"color": BLUE}).hdr, BLUE)


def test_a_realtime_probe_is_redrawn_a_few_faces_a_frame(renderer):
    tables = under_a_ceiling(
        matte(BLACK, emission=RED), [{**NEAR_FLOOR, "mode": "realtime"}], static=False
    )
    scene = build(**tables, settings={"realtime_faces": 2})
    assert_close(renderer.render(scene).hdr, RED)
    scene.materials["ceiling"].emission = GREEN
    assert_close([renderer.render(scene).hdr[50, 50] for _ in range(3)], [RED, RED, GREEN])


def test_reflections_show_bounced_light(draw):
    """The ceiling is lit only by the glowing ground, through the volume."""
    tables = under_a_ceiling(matte([0.5] * 3), [NEAR_FLOOR])
    tables["objects"].append(slab([-400, -3, -400], [400, -2, 400], "glow"))
    assert_close(draw(**tables, probe_volumes=[{"max_probes": 3000}]).hdr, [0, 0.5, 0], 0.04)


def test_the_weights_view_gives_each_probe_a_colour(draw):
    image = draw(**mirror_floor([A, B]), view="probe_weights").hdr
    first, second, both, neither = (
        at(image, *place) for place in ((-2, 1), (2, -3), (0, -1), (4, 4))
    )
    assert np.abs(first - second).max() > 0.5
    assert neither.max() < 0.03
    assert_close(both, (first + second) / 2)


def test_a_baked_probe_is_captured_again_when_a_light_changes(renderer):
    ceiling = floor(name="ceiling", position=[0, 20, 0], rotation=[180, 0, 0], scale=500)
    scene = build(
        materials={"mirror": MIRROR},
        objects=[floor("mirror"), ceiling],
        lights=[{"name": "sun", "type": "directional", "direction": [0, 1, 0], "shadows": False}],
        reflection_probes=[{"position": [0, 1, 0], "size": 50, "resolution": 16}],
    )
    for color in (RED, BLUE):
        scene.lights["sun"].color = color
        assert_close(renderer.render(scene, view="indirect_specular").hdr, color, 0.03)
