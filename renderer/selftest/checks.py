"""The self-test's checks. Each draws a scene, and returns what came out and what should have."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from renderer.api.renderer import Renderer, context_of
from renderer.api.scene import Scene
from renderer.selftest import scenes
from renderer.selftest.scenes import (
    BLUE,
    FLOOR,
    GREEN,
    MATTE,
    MIRROR,
    RED,
    SUN,
    WHITE,
    X,
    Z,
    lamp_light,
    scene,
    sheet,
    texel,
)

Comparison = tuple[Any, Any]
_CLEAR_OF_EDGES = 0.3  # metres, for a shadow's or a texture's filter


class Check(NamedTuple):
    draw: Callable[[Renderer], Comparison]
    tolerance: float
    needs: str | None
    """A package that is not installed everywhere."""

    @property
    def name(self) -> str:
        return self.draw.__name__.replace("_", " ")


CHECKS: list[Check] = []


def check(tolerance: float = 0.01, needs: str | None = None) -> Callable[[Any], None]:
    return lambda draw: CHECKS.append(Check(draw, tolerance, needs))


@check()
def sun_and_ambient_light(renderer: Renderer) -> Comparison:
    sun = {**SUN, "direction": [3, -4, 0], "color": RED}
    return renderer.render(scene(lights=[sun], environment={"color": BLUE})).hdr, (0.8, 0, 1)


@check()
def depth_normal_and_object_id(renderer: Renderer) -> Comparison:
    frame = renderer.render(scene(objects=[FLOOR, sheet(2.5, 3, 5)]))
    found = frame.depth, frame.normal[..., 1], frame.object_id - frame.object_id[0, 0]
    return found, (10 - 3 * (X > 0), np.ones_like(X), X > 0)


@check()
def tiled_point_lights(renderer: Renderer) -> Comparison:
    positions = np.random.default_rng(0).uniform([-5, 0.5, -5], [5, 1, 5], (300, 3))
    lights = {"positions": positions, "intensities": 0.1, "ranges": 1.5}
    image = renderer.render(scene(light_arrays=[lights])).hdr[..., 0]
    return image, sum(0.1 * lamp_light(each, 1.5) for each in positions)


@check()
def spot_light(renderer: Renderer) -> Comparison:
    spot = {"type": "spot", "position": [0, 2, 0], "direction": [0, -1, 0], "outer_angle": 90}
    image = renderer.render(scene(lights=[{**spot, "inner_angle": 60}])).hdr[..., 0]
    outer, inner = np.cos(np.radians([45, 30]))
    cone = np.clip((2 / np.sqrt(X**2 + Z**2 + 4) - outer) / (inner - outer), 0, 1) ** 2
    return image, cone * lamp_light((0, 2, 0), 10)


@check()
def area_light(renderer: Renderer) -> Comparison:
    """Under the middle of a disc of radius r at height h, the light is 1 / (r² + h²)."""
    disc = {"type": "disc", "radius": 2, "position": [X[50, 50], 1, Z[50, 50]], "range": 100}
    lights = [{**disc, "direction": [0, -1, 0], "intensity": 2.5}]
    return renderer.render(scene(lights=lights)).hdr[50, 50], 0.5


@check(0.06)
def soft_shadows(renderer: Renderer) -> Comparison:
    """An edge hides a segment of the sun's disc, which here is 0.4 m across at the edge."""
    sun = {**SUN, "shadows": True, "angular_diameter": 2 * np.degrees(np.arctan(0.2 / 12))}
    world = scene(settings={"soft_shadows": True}, objects=[FLOOR, sheet(2.5, 12, 5)], lights=[sun])
    past = np.clip(X[50] / 0.2, -1, 1)
    return renderer.render(world).hdr[50, 30:70, 0], (
        (np.arccos(past) - past * np.sqrt(1 - past**2)) / np.pi
    )[30:70]


@check(0.02)
def shadows_of_sun_and_lamp(renderer: Renderer) -> Comparison:
    sun = {**SUN, "direction": [-1, -1, 0], "color": RED, "shadows": True}
    lamp = {"position": [4, 4, 0], "color": BLUE, "intensity": 16, "range": 40, "shadows": True}
    roof = sheet(3, 2, 1, scale=[1, 1, 30])
    image = renderer.render(scene(objects=[FLOOR, roof], lights=[sun, lamp])).hdr
    sunlight = np.sqrt(0.5) * (np.abs(X - 1) > 0.5)
    lamplight = 16 * lamp_light((4, 4, 0), 40) * (X < 1)
    clear = np.abs(X[..., None] - [0.5, 1, 1.5]).min(axis=2) > _CLEAR_OF_EDGES / 2
    clear &= X < 2.2
    return image[clear], np.dstack([sunlight, 0 * X, lamplight])[clear]


@check()
def reconstructed_edges(renderer: Renderer) -> Comparison:
    """Half a pixel is half covered under SRAA too."""
    settings = {"msaa": 4, "antialiasing": "sraa"}
    image = renderer.render(
        scene(settings=settings, objects=[sheet(2.525, 0, 4.95)], lights=[SUN])
    ).hdr
    return image[50, 49:52, 0], [0, 0.5, 1]


@check()
def multisampling(renderer: Renderer) -> Comparison:
    """At each count, half a pixel is half covered, and wires lose no light to the culling."""
    wires = [sheet(x, 4, 0.03) for x in (-4.02, -3.27, -2.51, -1.74)]
    lights = [{"position": [each["position"][0], 4.3, 0], "range": 1.2} for each in wires]
    tables: dict[str, Any] = {"objects": [sheet(2.525, 0, 4.95), sheet(-3, 0, 4), *wires]}
    tables["lights"] = [*lights, SUN]
    found, wanted = [], []
    for msaa in (count for count in (2, 4, 8) if count <= context_of(renderer).gpu.gl.max_samples):
        culled, whole = (
            renderer.render(
                scene(
                    settings={"msaa": msaa, "antialiasing": "msaa", "light_culling": each}, **tables
                )
            ).hdr
            for each in (True, False)
        )
        found += [culled[50, 50, 0], np.abs(culled - whole).max()]
        wanted += [0.5, 0]
    return found, wanted


@check()
def textures_and_cut_outs(renderer: Renderer) -> Comparison:
    halves = np.hstack([texel(188, 0, 255, 255), texel(188, 0, 255, 0)]).repeat(32, axis=1)
    material = {**MATTE, "base_color_texture": halves, "alpha_mode": "mask"}
    image = renderer.render(scene(material, lights=[SUN])).hdr
    clear = np.abs(np.abs(X) - 2.5) < 2.5 - _CLEAR_OF_EDGES
    return image[clear], np.outer(X[clear] < 0, (0.503, 0, 1))


@check()
def blending_and_particles(renderer: Renderer) -> Comparison:
    """A red pane of half cover under a lamp, and one green particle that fills the view."""
    particle = {"rate": 1, "lifetime": 1, "size": 30, "color": GREEN, "alpha": 1}
    particle |= {"velocity": [0, 0, 0], "spread": 0, "texture": texel(255, 255, 255)}
    objects = [
        FLOOR,
        sheet(0, 1, 10, material="pane"),
        {"particles": particle, "position": [0, 2, 0]},
    ]
    materials = {"pane": {**MATTE, "base_color": RED, "alpha": 0.5}}
    world = scene(objects=objects, materials=materials, lights=[{"position": [0, 3, 0]}])
    below, on_pane = (lamp_light((0, height, 0), 10)[..., None] / 2 for height in (3, 2))
    return renderer.render(world, time=0.5).hdr, below + on_pane * RED + GREEN


@check(0.05)
def instances_of_several_meshes(renderer: Renderer) -> Comparison:
    """Each mesh is a metre higher than the last, and its top is half a metre above that."""
    places = np.array([[x, 0, z] for x in range(-4, 5, 2) for z in range(-4, 5, 2)])
    objects = [
        {"mesh": mesh, "position": [0, number, 0], "instances": places[number::3]}
        for number, mesh in enumerate(("cube", "sphere", "cylinder"))
    ]
    rows, columns = 50 + 10 * places[:, [2, 0]].T
    depth = renderer.render(scene(objects=objects)).depth
    return depth[rows, columns], 9.5 - np.arange(len(places)) % 3


@check(0)
def skinning_and_morphs(renderer: Renderer) -> Comparison:
    depth = renderer.render(scene(objects=[{"mesh": scenes.deformed_square()}])).depth
    return depth > 0, (np.abs(X - 2) < 1) & (np.abs(Z) < 1)


@check(0.03)
def panorama(renderer: Renderer) -> Comparison:
    """Red above and blue below, on a matte floor and a mirror."""
    sky = np.repeat([[RED] * 64, [BLUE] * 64], 16, axis=0)
    objects = [sheet(-2.5, 0, 5), sheet(2.5, 0, 5, material="mirror")]
    world = scene(environment={"hdri": sky}, materials={"mirror": MIRROR}, objects=objects)
    return renderer.render(world).hdr, RED


@check(0.02)
def reflection_probe_blending(renderer: Renderer) -> Comparison:
    probes = [
        {"color": RED, "size": [6, 40, 40], "blend_distance": 2, "importance": 2},
        {"color": BLUE, "size": 40},
    ]
    images = [
        renderer.render(scene(MIRROR, {"probe_selection": each}, reflection_probes=probes)).hdr
        for each in ("per_object", "per_pixel")
    ]
    fade = np.clip((3 - np.abs(X[..., None])) / 2, 0, 1)
    return images, fade * RED + (1 - fade) * BLUE


@check(0.03)
def reflection_probe_capture(renderer: Renderer) -> Comparison:
    glowing = {**_glowing(GREEN), "double_sided": True}
    world = scene(
        MIRROR,
        materials={"ceiling": glowing},
        objects=[FLOOR, sheet(0, 11, 40, material="ceiling")],
        reflection_probes=[{"position": [0, 1, 0], "size": 40, "resolution": 32}],
    )
    return renderer.render(world).hdr, GREEN


@check(0.02)
def light_probes_and_proxy_volume(renderer: Renderer) -> Comparison:
    probes = [{"positions": [[-5, 0, 0], [5, 0, 0]], "colors": [RED, BLUE]}]
    proxy = {"light_probes": "proxy_volume", "proxy_volume": {"resolution": [4, 1, 1]}}
    images = [
        renderer.render(scene(objects=[{**FLOOR, **keys}], light_probe_groups=probes)).hdr
        for keys in ({"light_probes": "blend_probes"}, proxy)
    ]
    shares = np.stack([np.full_like(X, 0.5), X / 10 + 0.5])[..., None]
    return images, shares * BLUE + (1 - shares) * RED


@check()
def lightmap(renderer: Renderer) -> Comparison:
    objects = [{**FLOOR, "lightmap": texel(255, 188, 0)}]
    return renderer.render(scene(objects=objects)).hdr, (1, 0.503, 0)


@check(0.05, needs="embreex")
def adaptive_probe_volume(renderer: Renderer) -> Comparison:
    return _box_in_a_furnace(renderer, probe_volumes=[{"max_probes": 3000}])


@check(0.05, needs="embreex")
def baked_lightmap(renderer: Renderer) -> Comparison:
    return _box_in_a_furnace(renderer, settings={"lightmaps": True, "lightmap_texels": 3000})


@check(0.05, needs="embreex")
def realistic_preset(renderer: Renderer) -> Comparison:
    """Its lightmap, its reflection probes and the physical BRDF keep a furnace white."""
    settings = {"preset": "realistic", "lightmap_texels": 3000}
    return _box_in_a_furnace(renderer, settings=settings)


def _box_in_a_furnace(renderer: Renderer, **tables: Any) -> Comparison:
    """The floor is dark inside a closed box of sheets, and outside it sees a white furnace."""
    box = {"mesh": "cube", "position": [0, 5, 0], "scale": [4, 12, 6], "material": "floor"}
    world = scene(
        {**MATTE, "double_sided": True},
        environment={"color": WHITE},
        objects=[FLOOR, box],
        **tables,
    )
    return renderer.render(world).hdr[..., 0], (np.abs(X) > 2) | (np.abs(Z) > 3)


@check(0.03, needs="embreex")
def every_map_under_every_light(renderer: Renderer) -> Comparison:
    """The shader with the most textures. The sky and the two lights each have a channel."""
    return renderer.render(fullest_scene()).hdr, np.dstack(
        [np.ones_like(X), lamp_light((0, 2, 0), 10), np.ones_like(X)]
    )


def fullest_scene(glass: bool = False, **floor: Any) -> Scene:
    sky = np.tile(BLUE, (16, 32, 1))
    sky[-1, 0] *= 2  # so that it is not taken for one colour
    return scene(
        settings={"msaa": 4, "ssao": True, "probe_selection": "per_pixel"},
        environment={"hdri": sky},
        materials={"pane": {"transmission": 1}},
        objects=[
            {"mesh": scenes.floor_with_every_map(glass), "scale": [20, 1, 20], **floor},
            sheet(9, 0.01, 1, material="pane"),
        ],
        lights=[
            {**SUN, "color": RED, "shadows": True},
            {"position": [0, 2, 0], "color": GREEN, "shadows": True},
        ],
        reflection_probes=[{"color": BLUE, "size": 5}],
        probe_volumes=[{"center": [0, 0, 0], "size": [14, 4, 14], "max_probes": 1000}],
    )


@check(0.02)
def glass(renderer: Renderer) -> Comparison:
    """Sunlight goes down through each pane and back up. The frosted one reads a copy."""
    pane = {"base_color": (1, 0.5, 0), "transmission": 1, "smoothness": 1, "specular": 0}
    materials = {"clear": pane, "frosted": {**pane, "smoothness": 0.8}}
    objects = [
        {**FLOOR, "scale": 20},
        *(sheet(x, 1, 6, material=name) for x, name in ((-3, "clear"), (3, "frosted"))),
    ]
    world = scene(materials=materials, objects=objects, lights=[{**SUN, "shadows": True}])
    return renderer.render(world).hdr[50, [25, 75]], (1, 0.25, 0)


@check(0.03)
def solid_glass(renderer: Renderer) -> Comparison:
    """A slab 2 m thick, tilted by 45°, shifts an edge by 0.66 m, and absorbs half of the green."""
    glass = {"base_color": WHITE, "transmission": 1, "smoothness": 1, "specular": 0}
    glass |= {"thickness": 1, "attenuation_color": (1, 0.5, 1), "attenuation_distance": 2}
    slab = {"mesh": "cube", "position": [0, 5, 0], "scale": [8, 2, 8], "rotation": [0, 0, 45]}
    objects = [sheet(2.5, 0, 5), sheet(-2.5, 0, 5, material="dark"), {**slab, "material": "glass"}]
    materials = {"glass": glass, "dark": {**MATTE, "base_color": 0 * WHITE}}
    row = renderer.render(scene(_glowing(WHITE), materials=materials, objects=objects)).hdr[50]
    return row[[40, 47, 53]], [(0, 0, 0), (1, 0.5, 1), (1, 0.5, 1)]


@check(0.03)
def mirrors(renderer: Renderer) -> Comparison:
    return _reflected_wall(renderer, mirrors=1)


@check(0.05)
def screen_space_reflections(renderer: Renderer) -> Comparison:
    return _reflected_wall(renderer, screen_reflections=True)


def _reflected_wall(renderer: Renderer, **settings: Any) -> Comparison:
    """Seen at a slant, a mirror floor shows a green wall, and beside that the blue sky."""
    wall = {"mesh": "quad", "position": [0, 1.5, -2], "scale": 3, "material": "wall"}
    world = scene(
        MIRROR,
        settings,
        cameras=[{"position": [0, 2, 4], "target": [0, 0, -2]}],
        environment={"color": BLUE},
        materials={"wall": _glowing(GREEN)},
        objects=[FLOOR, wall],
    )
    return renderer.render(world).hdr[62, [50, 10]], (GREEN, BLUE)


def _glowing(color: Any) -> dict[str, Any]:
    return {**MATTE, "base_color": 0 * WHITE, "emission": color}


@check()
def light_cookies_and_layers(renderer: Renderer) -> Comparison:
    """The sun's cookie is red on the left and green on the right. The lamp lights another layer."""
    cookie = np.repeat([[RED, GREEN]], 32, axis=1)
    lamp = {"position": [0, 1, 0], "color": BLUE, "rendering_layers": [17]}
    image = renderer.render(scene(lights=[{**SUN, "cookie": cookie}, lamp])).hdr
    return image[50, [45, 55]], (RED, GREEN)


@check(0)
def ambient_occlusion(renderer: Renderer) -> Comparison:
    """Darker at the foot of a ball, and unchanged far from it."""
    objects = [FLOOR, {"mesh": "sphere", "scale": 2}]
    settings = {"ssao": True, "ssao_radius": 1}
    world = scene(settings=settings, objects=objects, environment={"color": WHITE})
    image = renderer.render(world).hdr[..., 0]
    return (image[50, 60] < 0.95, image[50, 90] > 0.99), True


@check()
def fog(renderer: Renderer) -> Comparison:
    environment = {"color": RED, "fog": {"color": BLUE, "density": 0.1}}
    return renderer.render(scene(environment=environment)).hdr, (np.exp(-1), 0, 1 - np.exp(-1))


@check(1)
def exposure_tone_mapping_and_srgb(renderer: Renderer) -> Comparison:
    """Khronos PBR Neutral takes 0.04 off a middle grey, which leaves 0.503, or code 188."""
    settings = {"exposure": -1, "tonemap": "neutral"}
    return renderer.render(
        scene(settings=settings, lights=[{**SUN, "intensity": 1.086}])
    ).color, 188


@check(2)
def automatic_exposure(renderer: Renderer) -> Comparison:
    """An even picture is exposed to 0.22, or code 129, however much light there is."""
    settings = {"auto_exposure": True}
    dim, bright = (
        renderer.render(scene(settings=settings, lights=[{**SUN, "intensity": each}])).color[50, 50]
        for each in (0.05, 20)
    )
    return (dim, bright), 129


@check(0)
def bloom(renderer: Renderer) -> Comparison:
    """A glow that falls off beside a bright strip."""
    world = scene({"emission": 20 * WHITE}, {"bloom": True}, objects=[sheet(0, 0, 1)])
    row = renderer.render(world).color[50, :, 0].astype(int)
    return (row[57] > row[70] + 10, row[70] > 0), True
