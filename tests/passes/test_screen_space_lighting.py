import numpy as np
import pytest
from helpers import TOP_DOWN, assert_close, build, floor, matte, slab

from renderer.api.renderer import context_of

TEMPLATE = (
    '#include "lighting.glsl"\nvec4 Shade(Surface s) {{ {} return UniversalFragmentPBR(s); }}'
)
# Out of sight, with a slit far narrower than a block of the shadow map.
ROOF = [slab([-20, 12, -9], [-13.02, 12.1, -6], "a"), slab([-13, 12, -9], [-9, 12.1, -6], "a")]


@pytest.fixture(autouse=True)
def software_profile(renderer, monkeypatch):
    monkeypatch.setattr(context_of(renderer).gpu, "is_software", True)


def drawn(renderer, folder, statement, camera=TOP_DOWN, others=None):
    """Returns a sunlit scene with a volume and a normal map, and the passes that drew it."""
    for name, text in (("floor", statement), ("others", statement if others is None else others)):
        (folder / f"{name}.glsl").write_text(TEMPLATE.format(text))
    bumps = np.random.default_rng(0).integers([70, 70, 255], [190, 190, 256], (8, 8, 3), np.uint8)
    gpu = context_of(renderer).gpu
    gpu.shaders.reload(folder.glob("*.glsl"))
    scene = build(
        folder,
        cameras=[camera],
        environment={"color": [0.3, 0.3, 0.4]},
        materials={
            "floor": matte(normal_texture=bumps, shader="floor.glsl"),
            "a": matte([0.8, 0.1, 0.1], shader="others.glsl"),
            "b": matte([0.1, 0.8, 0.1], shader="others.glsl"),
        },
        objects=[
            floor(),
            slab([-3, 0, -1], [-1, 2, 1], "a"),
            slab([1, 1, 1], [2, 2, 3], "b"),
            *ROOF,
        ],
        lights=[{"type": "directional", "direction": [1, -1, 0.3]}],
        probe_volumes=[{"max_probes": 1000}],
    )
    gpu.times = passes = {}
    try:
        return renderer.render(scene).hdr, {name for name in passes if "screen-space" in name}
    finally:
        gpu.times = None


@pytest.mark.parametrize("camera", [TOP_DOWN, {"position": [3, 6, 8], "target": [0, 0, 0]}])
def test_it_gives_what_the_material_would_work_out(renderer, tmp_path, camera):
    plain, passes = drawn(renderer, tmp_path, "", camera)
    assert passes == {"screen-space shadow", "screen-space volume"}
    own, passes = drawn(renderer, tmp_path, "s.alpha = 1.0;", camera)
    assert not passes
    assert plain.std() > 0.1
    assert_close(plain, own, 0.005)


def test_a_shader_that_changes_its_surface_is_lit_as_changed(renderer, tmp_path):
    moved = "s.positionWS.x += 2.0; s.normalWS = vec3(-0.6, 0.8, 0.0);"
    among_plain, passes = drawn(renderer, tmp_path, moved, others="")
    assert passes
    assert_close(among_plain, drawn(renderer, tmp_path, moved, others="s.alpha = 1.0;")[0], 0.005)
    assert np.abs(among_plain - drawn(renderer, tmp_path, "")[0]).max() > 0.3
