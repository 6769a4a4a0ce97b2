"""Turns a snapshot into the path tracer's tables."""

from pathlib import Path

import numpy as np

from renderer.assets.images import shrink
from renderer.assets.material import SurfaceMaterial
from renderer.assets.material_parameters import TEXTURE_SLOTS
from renderer.bake.scene.light_tree import NODE
from renderer.bake.scene.materials import SlotTexture, material_table, texture_table, unit_emissions
from renderer.bake.scene.triangles import gather_triangles
from renderer.bake.surfaces.sources import find_emitters, group_of
from renderer.bake.transport.lights import LightGroup
from renderer.bake.transport.materials import Geometry, Textures
from renderer.bake.transport.rays import build_bvhs
from renderer.evaluation.lights import LIGHT
from renderer.evaluation.sky import Sky
from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.view import View
from renderer.reference.tables import CAMERA, FINISH, FINISH_SLOTS, FOG_MODES, Panoramas, World
from renderer.support.geometry import Bools, Floats, Records, luminance, panorama_directions

_SKY_SIZE = 512, 1024  # texels that light the scene, each a third of a degree across
_NO_LIGHTS = LightGroup(np.zeros(0, NODE), np.zeros(0, LIGHT), np.zeros(0, np.float32), False)


def _traced(snapshot: Snapshot) -> Bools:
    """Return (instances,): whether each is a surface that rays can meet."""
    drawables = snapshot.drawables
    is_hull = np.array([each.material.culls_front for each in drawables.items], bool)
    is_surface = drawables.surfaces & ~is_hull
    return snapshot.instances["visible"] & is_surface[snapshot.instances["drawable"]]


def left_out(snapshot: Snapshot) -> list[str]:
    """Return what a frame of the scene shows, and its reference does not."""
    instances = snapshot.instances
    materials = [
        snapshot.drawables[e].material
        for e in np.unique(instances["drawable"][instances["visible"]])
    ]
    found = {
        "particles, lines, and additive or overlaid surfaces": (
            instances["visible"] & ~_traced(snapshot)
        ).any(),
        "custom shaders": any(isinstance(each.shader, Path) for each in materials),
        "effects": snapshot.effects,
        "iridescence": any(each.iridescence for each in materials),
        "a clear coat's normal map": any(
            "clear_coat_normal" in each.textures for each in materials
        ),
        "the ground's shadow": snapshot.environment.ground_shadow,
    }
    return [name for name, is_there in found.items() if is_there]


def world_of(snapshot: Snapshot) -> tuple[World, object]:
    """Return the tables, and the BVHs, which must be held for as long as those are used."""
    rows, numbers = np.flatnonzero(_traced(snapshot)), dict[tuple[SurfaceMaterial, bool], int]()
    is_blocking = snapshot.drawables.blocking(snapshot.settings) & snapshot.drawables.casts_shadows
    keys = [
        (snapshot.drawables[e].material, bool(is_blocking[e]))
        for e in snapshot.instances["drawable"][rows]
    ]
    used = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int32)
    materials, textures = material_table(list(numbers), True, snapshot.lights.cookies)
    finishes = _finishes([material for material, _ in numbers], textures)
    triangles = gather_triangles(snapshot, rows, used, materials)
    bvhs = opaque, permeable = build_bvhs(triangles)
    table = Textures(*texture_table(textures))
    arrays = triangles.vertices, triangles.records, materials, table, triangles.layers
    geometry = Geometry(opaque.handle, permeable.handle, float(triangles.ray_epsilon), *arrays)

    unit, emissions = unit_emissions(materials)
    emitters = find_emitters(geometry._replace(materials=unit), triangles)
    glowing = next(
        iter(emitters.groups(emissions)), _NO_LIGHTS._replace(emitter_areas=emitters.areas)
    )
    lights = snapshot.lights.rows[luminance(snapshot.lights.rows["color"]) > 0]
    suns, lamps = (
        group_of(lights[chosen]) if chosen.any() else _NO_LIGHTS
        for chosen in (lights["distant"], ~lights["distant"])
    )
    is_hidden = snapshot.instances["shadows_only"][rows][triangles.instances]
    return World(geometry, finishes, is_hidden, suns, lamps, glowing, _panoramas(snapshot)), bvhs


def _finishes(materials: list[SurfaceMaterial], textures: list[SlotTexture]) -> Records:
    """Return (materials,) of FINISH, and append their textures to a list."""
    table = np.zeros(len(materials), FINISH)
    table["textures"] = -1
    for record, material in zip(table, materials, strict=True):
        for name in set(FINISH.names or ()) - {"textures"}:
            record[name] = getattr(material, name)
        for column, slot in enumerate(FINISH_SLOTS):
            if slot in material.textures:
                record["textures"][column] = len(textures)
                textures.append((material.textures[slot], TEXTURE_SLOTS[slot].srgb))
    return table


def _panoramas(snapshot: Snapshot) -> Panoramas:
    skies, backdrop = snapshot.skies, snapshot.environment.background
    seen = skies.background if backdrop is None else Sky.of_color(backdrop)
    size = (2, 4) if skies.ambient.uniform and skies.reflected.uniform else _SKY_SIZE
    ambient, reflected = (_resampled(each, *size) for each in (skies.ambient, skies.reflected))
    power = luminance(ambient + reflected).clip(0) * panorama_directions(*size)[1]
    totals = np.cumsum(np.append(0.0, power))
    background = np.array(seen.as_seen(), np.float32, order="C")
    disc = np.ravel(seen.sun_disc or np.zeros(6)).astype(np.float32)
    return Panoramas(background, ambient, reflected, totals / (totals[-1] or 1), disc)


def _resampled(sky: Sky, height: int, width: int) -> Floats:
    pixels = shrink(sky.pixels, width) if sky.pixels.shape[1] > 1 else sky.pixels
    rows, columns = (np.arange(n) * pixels.shape[a] // n for a, n in enumerate((height, width)))
    return np.ascontiguousarray(pixels[rows][:, columns], np.float32)


def camera_of(snapshot: Snapshot, view: View) -> Records:
    """Return (1,) of CAMERA."""
    camera = np.zeros(1, CAMERA)
    camera["right"], camera["up"] = view.world_from_view[:3, :2].T
    for name in ("position", "forward", "window", "near", "far", "size", "orthographic"):
        camera[name] = getattr(view, name)
    camera["transparent_background"] = snapshot.settings.transparent_background
    if fog := snapshot.environment.fog:
        camera["fog_mode"], camera["fog_by_depth"] = (
            FOG_MODES.index(fog.mode),
            fog.distance == "depth",
        )
        camera["fog_color"], camera["fog_start"] = fog.color, fog.start
        camera["fog_density"] = 1 / (fog.end - fog.start) if fog.mode == "linear" else fog.density
    return camera
