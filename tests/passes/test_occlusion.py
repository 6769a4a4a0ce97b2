import numpy as np
import pytest
import trimesh
from helpers import BLUE, GREEN, MIRROR, RED, SUN_OVERHEAD, build, floor, matte, slab

from renderer import mesh_from_arrays
from renderer.api.renderer import context_of
from renderer.passes.software import draws, occlusion

BALL = trimesh.creation.icosphere(5)  # 20,480 triangles


@pytest.fixture(autouse=True)
def software_profile(renderer, monkeypatch):
    if not (gpu := context_of(renderer).gpu).runs_on_cpu:
        pytest.skip("only a software rasteriser culls triangles")
    monkeypatch.setattr(gpu, "is_software", True)


def ball(position, material, **more):
    mesh = mesh_from_arrays(BALL.vertices, BALL.faces)
    return {"mesh": mesh, "position": position, "material": material, **more}


def crowded(**settings):
    """Fine balls: in the open, behind a wall, a fence and a pane, mirrored, and cut by the lens."""
    fence = np.full((64, 64, 4), 255, np.uint8)
    fence[:, np.arange(64) % 16 > 7] = 0
    return build(
        settings=settings,
        environment={"color": [0.2, 0.2, 0.3]},
        cameras=[{"position": [0, 3, 7], "target": [0, 1, 0], "near": 0.5}],
        lights=[SUN_OVERHEAD, {"position": [0, 3, 3], "intensity": 5}],
        materials={
            "red": matte(RED),
            "green": matte(GREEN),
            "fence": matte(base_color_texture=fence, alpha_mode="mask"),
            "pane": matte(BLUE, alpha_mode="blend", alpha=0.4),
            "mirror": MIRROR,
        },
        objects=[
            floor("mirror"),
            floor("green", name="rug", scale=2, position=[0, 0, 3]),  # in the floor's own plane
            slab([-4, 0, 0], [-1.5, 3, 0.1]),
            slab([1.5, 0, 1], [4, 3, 1.01], "fence"),
            slab([-1, 0, 1.5], [0, 2, 1.51], "pane"),
            ball([-3, 1, -2], "red"),
            ball([0, 1, 0], "green", scale=[-1, 1, 1]),
            ball([3, 1, -1], "red"),
            ball([0.7, 2.6, 6.4], "red", scale=0.3),
        ],
    )


@pytest.mark.parametrize(
    "settings", [{"msaa": 1}, {"msaa": 4, "antialiasing": "msaa", "mirrors": 1}], ids=["1", "4"]
)
def test_occlusion_culling_drops_most_triangles_and_changes_nothing(
    renderer, monkeypatch, settings
):
    scene, statistics = crowded(**settings), context_of(renderer).gpu.statistics
    for size in (120, 90), (64, 64), (120, 90):
        renderer.size = size
        statistics.clear()
        culled = renderer.render(scene).hdr
        assert 100 < statistics["triangles in view"] < len(BALL.faces)
        with monkeypatch.context() as patch:
            patch.setattr(occlusion, "_LEAST_TRIANGLES", 1e9)
            statistics.clear()
            np.testing.assert_array_equal(culled, renderer.render(scene).hdr)
            assert "triangles in view" not in statistics


def test_hidden_copies_of_a_mesh_are_left_out(renderer, monkeypatch):
    places = [[x, 1, 0] for x in (-4, -2, 2, 4)]
    scene = build(
        environment={"color": BLUE},
        objects=[ball([0, 0, 0], "floor", instances=places), slab([-6, 3, -2], [0, 4, 2])],
    )
    submitter, loaded = context_of(renderer).pipeline._submitter, []
    load = submitter.load
    monkeypatch.setattr(submitter, "load", lambda *a: loaded.append(a[2].tolist()) or load(*a))
    assert renderer.render(scene).hdr.any()
    assert loaded == [[True] * 5, [False, False, True, True, True]]


def test_nothing_behind_a_fine_mesh_shows_between_its_pixels(draw):
    """Most of its triangles touch no pixel's centre, and so are culled."""
    image = draw(
        (24, 24),
        settings={"msaa": 4, "antialiasing": "sraa"},
        environment={"color": GREEN},
        materials={
            "ball": matte([0, 0, 0], emission=RED),
            "glow": matte(emission=BLUE, alpha_mode="blend", alpha=0.9),
        },
        objects=[ball([0, 0, 0], "ball", scale=4.5), floor("glow", position=[0, -5, 0])],
    ).hdr
    assert image[0, 0, 2] > 0.5
    np.testing.assert_allclose(image[7:17, 7:17], np.broadcast_to(RED, (10, 10, 3)), atol=0.01)


@pytest.mark.parametrize("indices", [1, 70_000])
def test_flushing_during_a_draw_loses_and_repeats_nothing(renderer, monkeypatch, indices):
    scene, submitter, flushes = crowded(), context_of(renderer).pipeline._submitter, []
    if not isinstance(submitter, draws.FlushingSubmitter):
        pytest.skip("only the software profile flushes")
    monkeypatch.setattr(draws, "_INDICES_A_FLUSH", 10**9)
    whole = renderer.render(scene).hdr
    monkeypatch.setattr(draws, "_INDICES_A_FLUSH", indices)
    monkeypatch.setattr(submitter, "_flush", lambda: flushes.append(1))
    np.testing.assert_array_equal(renderer.render(scene).hdr, whole)
    assert len(flushes) > 2
