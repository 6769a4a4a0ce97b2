"""Probes that sample a linear field of colour must give it back, however they are joined."""

import itertools

import numpy as np
import pytest
from helpers import BLACK, BLUE, POINTS, RED, ROOT, X, Z, assert_close, build, floor, square_glb

from renderer.api.renderer import context_of
from renderer.api.scene import unwrap
from renderer.evaluation.sky import Sky
from renderer.indirect import harmonics
from renderer.indirect.proxy import proxy_grid
from renderer.indirect.tetrahedra import LightProbeMesh, unit_grid
from renderer.support.geometry import panorama_directions, rotation_from_euler

CORNERS = np.array(list(itertools.product([-8, 8], repeat=3)))
BOX = {"bounds_mode": "custom", "size": [10, 2, 10], "resolution": [4, 2, 4]}


def field(points):
    return 0.5 + np.asarray(points)[..., [0, 2, 1]] * [1 / 16, -1 / 20, 1 / 32]


def lit(*objects):
    groups = [{"positions": part, "colors": field(part)} for part in (CORNERS[:3], CORNERS[3:])]
    return {"environment": {"color": BLUE}, "objects": list(objects), "light_probe_groups": groups}


def borrowing(volume):
    return lit(
        {"name": "proxy_volume", "proxy_volume": volume},
        floor(light_probes="proxy_volume", proxy_volume_override="proxy_volume"),
    )


def test_off_blend_probes_and_anchors(draw):
    assert_close(draw(**lit(floor(light_probes="off"))).hdr, BLUE)
    assert_close(draw(**lit(floor(position=[2, 1, -3], scale=16))).hdr, field([2, 1, -3]))
    assert_close(
        draw(**lit({"name": "pin", "position": [-6, 3, 5]}, floor(anchor="pin"))).hdr,
        field([-6, 3, 5]),
    )


def test_a_blended_probe_and_a_proxy_volume_follow_what_moves(renderer):
    scene = build(**borrowing(BOX))
    renderer.render(scene)
    scene.objects["proxy_volume"].position = 0, 5, 0
    assert_close(renderer.render(scene).hdr, field(POINTS + np.array([0, 4, 0])))
    scene.light_probe_groups[0].colors = [RED] * 3
    scene.light_probe_groups[1].colors = [RED] * 5
    assert_close(renderer.render(scene).hdr, RED)


LAYOUTS = {
    "one": [[1, 1, 1]],
    "a line, with a duplicate": [[0, 1, 0], [0, 1, 0], [2, 1, 0], [-3, 1, 0]],
    "a plane": unit_grid((3, 1, 4)) * 4 - 2,
    "a grid": unit_grid((4, 3, 4)) * 4 - 2,
    "a turned grid": (unit_grid((4, 3, 4)) * 4 - 2) @ rotation_from_euler((20, 30, 0)),
    "a cloud": np.random.default_rng(1).uniform(-2, 2, (40, 3)),
}


@pytest.mark.parametrize("positions", LAYOUTS.values(), ids=LAYOUTS)
def test_the_blend_never_jumps_inside_the_hull_or_out(positions):
    random = np.random.default_rng(2)
    mesh = LightProbeMesh(
        np.array(positions, float), harmonics.uniform(random.random((len(positions), 3)))
    )
    for start, end in random.uniform(-5, 5, (10, 2, 3)):
        light = mesh.sample(np.linspace(start, end, 20_000))[:, 0]
        assert np.abs(np.diff(light, axis=0)).max() < 0.02
        assert light.min() >= 0
        assert light.max() <= 1


def test_outside_the_hull_the_nearest_point_of_it_is_used():
    positions = unit_grid((5, 2, 5)) * [8, 2, 8] - [4, 0, 4]
    points = np.random.default_rng(1).uniform(-7, 7, (500, 3))
    light = LightProbeMesh(positions, harmonics.uniform(field(positions))).sample(points)[:, 0]
    assert_close(light, field(points.clip([-4, 0, -4], [4, 2, 4])), 1e-3)


def test_the_shader_evaluates_every_band_as_python_does(draw):
    x, y, z = np.moveaxis(panorama_directions(64, 128)[0], -1, 0)
    sky = (3 + np.dstack([x * y + z, y * z - 2 * z * z, x * z + x * x - y])).astype(np.float32)
    frame = draw(
        environment={"hdri": sky}, objects=[{"mesh": "sphere", "scale": 9, "material": "floor"}]
    )
    ball = frame.depth > 0
    assert_close(
        frame.hdr[ball], harmonics.evaluate(harmonics.ambient_probe(Sky(sky)), frame.normal[ball])
    )
    x, y, z = frame.normal[ball].T
    assert_close(frame.hdr[ball][:, 0], 3 + x * y / 4 + z * 2 / 3)


@pytest.mark.parametrize("data_format", ["float", "half"])
@pytest.mark.parametrize("mode, reach", [("cell_corner", 5), ("cell_center", 3.75)])
def test_a_proxy_volume_adds_the_gradient(draw, data_format, mode, reach):
    image = draw(**borrowing({**BOX, "probe_position": mode, "data_format": data_format})).hdr
    assert_close(image, field(POINTS.clip(-reach, reach)))


@pytest.mark.parametrize("mode", ["automatic_local", "automatic_world"])
def test_automatic_bounds_cover_the_children(draw, mode):
    half = {
        "mesh": "plane",
        "material": "floor",
        "scale": [5, 1, 10],
        "parent": "root",
        "light_probes": "proxy_volume",
    }
    root = {"name": "root", "rotation": [0, 90, 0], "proxy_volume": {"bounds_mode": mode}}
    assert_close(
        draw(**lit(root, *({**half, "position": [x, 0, 0]} for x in (-2.5, 2.5)))).hdr,
        field(POINTS),
    )


def test_automatic_resolution_is_the_nearest_power_of_two():
    scene = build(
        objects=[
            {"mesh": "cube", "scale": [0.1, 13, 900], "proxy_volume": {}},
            {"scale": 30, "proxy_volume": {}},
        ]
    )
    transforms = unwrap(scene).snapshot(0).transforms
    assert [proxy_grid(transforms, n).resolution for n in (0, 1)] == [(1, 4, 32), (8, 8, 8)]


def test_many_volumes_share_one_draw(renderer, draw):
    tile = {
        "mesh": "plane",
        "material": "floor",
        "light_probes": "proxy_volume",
        "proxy_volume": {"density": 2},
    }
    context_of(renderer).gpu.statistics.clear()
    places = [[x + 0.5, 0, z + 0.5] for x in range(-5, 5) for z in range(-5, 5)]
    image = draw(**lit(*({**tile, "position": place} for place in places))).hdr
    assert_close(image, field(POINTS))
    assert context_of(renderer).gpu.statistics["draw calls"] == 2


def test_proxy_volumes_light_skinned_meshes_and_particles(draw):
    usage = {"light_probes": "proxy_volume", "proxy_volume": {"resolution": [4, 4, 4]}}
    figure = {
        "mesh": ROOT / "scenes/assets/figure.glb",
        "material": "floor",
        "scale": 4,
        "rotation": [-90, 0, 0],
        "position": [0, 0, 4],
    }
    frame = draw(**lit({**figure, **usage}), time=1.0)
    body = frame.depth > 0
    assert body.sum() > 300
    assert_close(frame.hdr[body], field(np.dstack([X, 10 - frame.depth, Z]))[body])

    cloud = {
        "lit": True,
        "shape": "box",
        "shape_size": [8, 0, 8],
        "velocity": BLACK,
        "spread": 0,
        "size": 2,
        "alpha": 1,
        "alpha_mode": "blend",
        "texture": np.full((1, 1, 4), 255, np.uint8),
    }
    image = draw(**lit({"particles": cloud, **usage})).hdr
    covered = image[..., 0] > 0
    assert covered.mean() > 0.4
    assert_close(image[covered], field(POINTS)[covered])


def test_one_node_of_a_model_can_have_a_volume(draw, tmp_path):
    glb = square_glb(node={"name": "left", "scale": [0.5, 1, 1], "translation": [-2.5, 0, 0]})
    square_glb(glb, node={"name": "right", "scale": [0.5, 1, 1], "translation": [2.5, 0, 0]}).save(
        tmp_path / "two.glb"
    )
    nodes = {"left": {"light_probes": "proxy_volume", "proxy_volume": {"density": 1}}}
    image = draw(**lit({"mesh": "two.glb", "material": "floor", "nodes": nodes})).hdr
    assert_close(image, np.where(X[..., None] < 0, field(POINTS), field([2.5, 0, 0])))


def test_both_warnings_name_the_object_and_it_falls_back(draw, caplog):
    assert_close(draw(**lit(floor(light_probes="proxy_volume"))).hdr, field([0, 0, 0]))
    assert "'floor' asks for a proxy volume" in caplog.text
    image = draw(
        environment={"color": BLUE}, objects=[floor(light_probes="proxy_volume", proxy_volume={})]
    ).hdr
    assert_close(image, BLUE)
    assert "'floor' has a proxy volume, but the scene has no light probes" in caplog.text


def test_a_guess_at_a_point_s_tetrahedron_changes_nothing():
    random = np.random.default_rng(0)
    mesh = LightProbeMesh(random.random((12, 3)), harmonics.uniform(random.random((12, 3))))
    points = random.uniform(-0.2, 1.2, (3000, 3))
    wanted, cells = mesh.sample_packed(points, np.zeros(3000, int))
    assert_close(wanted, harmonics.pack(mesh.sample(points)), 1e-6)
    for guesses in (cells, np.roll(cells, 1), np.full(3000, -1)):
        assert_close(mesh.sample_packed(points, guesses)[0], wanted, 1e-6)
