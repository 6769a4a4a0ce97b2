"""Whatever the triangles, a bake is finite and conserves energy."""

import numpy as np
import pytest
from helpers import WHITE, build, cached_results, floor, matte

from renderer import RendererError, mesh_from_arrays
from renderer.api.scene import unwrap
from renderer.bake.scheduler import BakeScheduler


def slivers(random):
    """Long, and a few float32 steps wide."""
    starts, along = random.uniform(-3, 3, (2, 40, 1, 3))
    across = random.normal(size=(40, 3, 3)) * 10 ** random.uniform(-8, -5, (40, 1, 1))
    return starts + along * random.uniform(0, 4, (40, 3, 1)) + across


def tiny(random):
    sizes = 10 ** random.uniform(-12, -3, (40, 1, 1))
    return random.uniform(-1, 1, (40, 1, 3)) * np.sqrt(sizes) + random.random((40, 3, 3)) * sizes


def huge(random):
    return random.uniform(-1, 1, (6, 3, 3)) * 10 ** random.uniform(2, 5, (6, 1, 1))


def duplicates(random):
    some = random.uniform(-2, 2, (5, 3, 3))
    return np.concatenate([some, some, some[:, ::-1], some + 1e-7])


def intersecting(random):
    return random.uniform(-2, 2, (30, 3, 3))


def bake(triangles, double_sided=False, sky=WHITE):
    mesh = mesh_from_arrays(triangles.reshape(-1, 3), np.arange(triangles.size // 3).reshape(-1, 3))
    scene = build(
        settings={"preset": "realistic", "lightmap_texels": 3000, "bake_quality": 0.02},
        environment={"color": sky},
        materials={"odd": matte([0.7] * 3, double_sided=double_sided)},
        objects=[floor(), {"mesh": mesh, "material": "odd"}],
        light_probe_groups=[{"positions": [[0, 1, 0]]}],
        probe_volumes=[{"max_probes": 1000}],
    )
    return BakeScheduler().lighting_for(unwrap(scene).snapshot(0))


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("kind", [slivers, tiny, huge, duplicates, intersecting])
def test_nothing_is_much_brighter_than_the_sky_that_lights_it(kind, seed):
    baked = bake(kind(np.random.default_rng(seed)), double_sided=bool(seed))
    means = baked.probes.harmonics[:, 0], baked.volumes[0].probes.harmonics[:, 0]
    assert all(0 < each.max() < 2 for each in (baked.lightmap.colors, *means))
    assert baked.lightmap.colors.min() >= 0


def test_a_result_that_is_not_finite_is_an_error_and_is_not_cached(empty_cache, monkeypatch):
    monkeypatch.setattr("renderer.indirect.harmonics.dering", lambda light: light * np.nan)
    scene = build(objects=[floor()], light_probe_groups=[{"positions": [[0, 1, 0]]}])
    with pytest.raises(RendererError, match="not all finite"):
        BakeScheduler().lighting_for(unwrap(scene).snapshot(0))
    assert not cached_results(empty_cache)
