"""Baked direct light, from lamps, suns and surfaces that glow."""

import numpy as np
import pytest
import trimesh
from helpers import BLACK, POINTS, X, Z, assert_close, baker_of, build, floor, matte, slab

from renderer import mesh_from_arrays
from renderer.bake.probes import shade_probes, trace_probes
from renderer.bake.surfaces.direct import direct_moments
from renderer.bake.transport.lights import LIGHT_SUM, STATISTICS
from renderer.bake.transport.materials import POINT
from renderer.indirect import harmonics

DOWN = {"direction": [0, -1, 0], "shadows": True}
LAMP = {**DOWN, "position": [0, 20, 0], "range": 1000}
ON = {"lightmaps": True, "bake_quality": 0.2}


def on_floor(lights, positions, objects=(), samples=16):
    baker = baker_of(build(lights=lights, objects=[floor(), *objects]))
    points = np.zeros((len(positions), 1), POINT)  # on face 0, which is the floor's top
    points["position"][:, 0] = np.add(positions, [0, 1e-4, 0])
    groups = baker.sources.mixed + baker.sources.baked
    return direct_moments(baker.geometry, groups, points, samples)[:, LIGHT_SUM, 0]


@pytest.mark.parametrize("kind", ["rectangle", "disc"])
@pytest.mark.parametrize("size", [[3, 1], [0.5, 4]])
def test_an_area_light_bakes_as_it_is_drawn(draw, kind, size):
    light = {"type": kind, "size": size, "position": [0, 0.8, 0], "rotation": [-50, 20, 30]}
    live = draw(objects=[floor()], lights=[{**light, "range": 4}]).hdr[::5, ::5, 0].ravel()
    baked = on_floor([{**light, "range": 4}], POINTS[::5, ::5].reshape(-1, 3), samples=256)
    assert_close(baked, live, 0.03 * live.max())
    assert baked.sum() == pytest.approx(live.sum(), rel=0.01)


@pytest.mark.parametrize(
    "light",
    [
        {**DOWN, "type": "sun", "angular_diameter": 2 * np.degrees(np.arctan(0.05))},
        {**LAMP, "radius": 1},
        {**LAMP, "type": "disc", "radius": 1},
    ],
    ids=["sun", "ball", "disc"],
)
def test_one_sample_at_each_of_many_points_gives_a_circle_s_segment(light):
    edges = np.linspace(-0.9, 0.9, 7)
    radius = 0.5 if light.get("type") == "sun" else 1
    points = np.repeat(np.outer(edges * radius, [1, 0, 0]), 128, axis=0)
    roof = floor(name="roof", position=[-5, 10, 0])
    shadowed, clear = (
        on_floor([light], points, each, samples=1).reshape(7, -1).mean(axis=1)
        for each in ([roof], [])
    )
    segment = 0.5 + (np.arcsin(edges) + edges * np.sqrt(1 - edges**2)) / np.pi
    assert_close(shadowed / clear, segment, 0.03)
    assert_close(clear * (1 if light.get("type") == "sun" else 400), 1, 0.015)


def test_a_few_picks_among_many_lamps_give_their_sum():
    random = np.random.default_rng(0)
    places, powers = random.uniform([-5, 1, -5], [5, 3, 5], (200, 3)), random.uniform(0, 1, 200)
    lamps = [
        {"position": place, "intensity": power, "range": 1000}
        for place, power in zip(places, powers.tolist(), strict=True)
    ]
    points = POINTS[::4, ::4].reshape(-1, 3)
    wanted = (powers * places[:, 1] / np.linalg.norm(places - points[:, None], axis=2) ** 3).sum(1)
    ratio = on_floor(lamps, points, samples=16) / wanted
    assert ratio.mean() == pytest.approx(1, abs=0.01)
    assert ratio.std() < 0.1


@pytest.mark.parametrize("ground", [10, 300])
def test_a_small_bulb_lights_a_floor_of_any_size_as_a_lamp_does(draw, ground):
    height, radius = 0.8, 0.04
    image = draw(
        settings=ON,
        cameras=[
            {"position": [0, 0.2, 0], "target": [0, 0, 0], "up": [0, 0, -1], "ortho_height": 10}
        ],
        materials={"bulb": matte(BLACK, emission=[1 / radius**2] * 3)},
        objects=[
            floor(scale=ground),
            {"mesh": "sphere", "position": [0, height, 0], "scale": 2 * radius, "material": "bulb"},
        ],
    ).hdr[..., 0]
    wanted = height / (height**2 + X**2 + Z**2) ** 1.5
    assert image[48:52, 48:52].mean() == pytest.approx(wanted[48:52, 48:52].mean(), rel=0.1)
    assert np.abs(image - wanted).sum() < 0.08 * wanted.sum()


def test_baked_sun_fades_out_evenly_on_a_smooth_ball_of_few_faces(draw):
    ball, to_sun = trimesh.creation.icosphere(1), np.array([2, 1, 2]) / 3
    frame = draw(
        settings=ON,
        cameras=[
            {"position": [0, 5, 0], "target": [0, 0, 0], "up": [0, 0, -1], "ortho_height": 2.2}
        ],
        objects=[
            {
                "mesh": mesh_from_arrays(ball.vertices, ball.faces, normals=ball.vertices),
                "material": "floor",
            }
        ],
        lights=[{"type": "sun", "direction": -to_sun, "mode": "baked"}],
    )
    errors = np.abs(frame.hdr[..., 0] - (frame.normal @ to_sun).clip(0))[frame.depth > 0]
    assert np.quantile(errors, 0.99) < 0.06


def test_a_ball_that_pokes_through_a_wall_does_not_light_the_next_room():
    lamp = {**LAMP, "position": [-0.05, 2, 0], "radius": 0.3}
    wall = [slab([0, -1, -9], [0.02, 9, 9])]
    before, behind = on_floor([lamp], [[-0.3, 0, 0], [0.3, 0, 0]], wall)
    assert behind == 0
    assert before == pytest.approx(0.245, rel=0.02)


@pytest.mark.parametrize(
    ("settings", "keys", "bounce"),
    [
        ({}, {"indirect_multiplier": 3}, 0.75),
        ({}, {"indirect_multiplier": 3, "mode": "baked"}, 0.75),
        ({"indirect_intensity": 2}, {}, 0.5),
        ({"albedo_boost": 2}, {}, 0.5),
    ],
)
def test_what_scales_the_bounce_leaves_the_sky_and_direct_light_alone(settings, keys, bounce):
    """Just above a floor of albedo 0.25, what faces down sees only that."""
    sun = {"type": "directional", "color": [1, 0, 0], **DOWN, **keys}
    scene = build(
        settings=settings,
        environment={"color": [0, 0, 1]},
        materials={"floor": matte([0.25] * 3)},
        objects=[floor()],
        lights=[sun],
    )
    baker = baker_of(scene)
    gather = trace_probes(baker, np.array([[0, 0.05, 0]]), 4096)
    gathered, _, direct = shade_probes(baker, gather, "test")
    up, down = (harmonics.evaluate(gathered, np.array([[0, y, 0]]))[0] for y in (1.0, -1.0))
    assert_close([down[0], up[2]], [bounce, 1], 0.05)
    from_above = harmonics.evaluate(direct, np.array([[0, 1.0, 0]]))[0]
    assert_close(from_above[0], "mode" in keys, 0.08)


def test_the_penumbra_of_a_glowing_quad_is_known_to_be_noisy():
    """Two picks give each of its triangles one sample, which alone shows no variance."""
    panel = {"mesh": "quad", "position": [0, 4, 0], "rotation": [90, 0, 0], "material": "glow"}
    objects = [floor(), panel, slab([-9, 2, -9], [0, 2.01, 9])]
    baker = baker_of(build(objects=objects, materials={"glow": matte(BLACK, emission=[9] * 3)}))
    points = np.zeros((512, 4), POINT)
    points["position"] = 0, 1e-4, 0
    moments = direct_moments(baker.geometry, baker.sources.glowing, points, 2)
    light, variance = moments[:, LIGHT_SUM, 0], moments[:, STATISTICS, 1]
    assert 0 < light.var() / 2 < variance.mean() < light.mean() ** 2
