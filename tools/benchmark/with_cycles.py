"""Path-traces glTF models with Blender's Cycles: with_cycles.py SCENE.toml OUT.npz SAMPLES

It runs in a Python of its own, with `bpy==4.5.*` and OpenEXR. It reads a subset of the scene
format: glTF objects with a position and a uniform scale, suns and point lights, a constant
environment, and a first camera with a target. The picture is denoised, and 480 by 270.
"""

import math
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import bpy
import numpy as np
import OpenEXR
from mathutils import Matrix, Vector

Keys = dict[str, Any]


def z_up(point: Any) -> Any:
    x, y, z = point
    return Vector((x, -z, y))


def place(data: Any, position: Any, direction: Any) -> Any:
    thing = bpy.data.objects.new(data.name, data)
    bpy.context.collection.objects.link(thing)
    thing.location = z_up(position)
    thing.rotation_euler = z_up(direction).to_track_quat("-Z", "Y").to_euler()
    return thing


def add_model(entry: Keys, folder: Path) -> None:
    before = set(bpy.data.objects)
    bpy.ops.import_scene.gltf(filepath=str(folder / entry["mesh"]))
    move = Matrix.Translation(z_up(entry.get("position", (0, 0, 0))))
    for thing in set(bpy.data.objects) - before:
        if thing.parent is None:
            thing.matrix_world = move @ Matrix.Scale(entry.get("scale", 1), 4) @ thing.matrix_world


def add_light(entry: Keys) -> None:
    # An intensity of 1 makes a white surface that faces the light read 1, hence the factors of π.
    if entry.get("type") in ("directional", "sun"):
        light = bpy.data.lights.new("sun", "SUN")
        light.energy, light.angle = entry["intensity"] * math.pi, 0
    else:
        light = bpy.data.lights.new("lamp", "POINT")
        light.energy, light.shadow_soft_size = entry["intensity"] * 4 * math.pi**2, 0
    light.color = entry.get("color", (1, 1, 1))
    place(light, entry.get("position", (0, 0, 0)), entry.get("direction", (0, -1, 0)))


def add_environment(entry: Keys) -> None:
    world = bpy.context.scene.world = bpy.data.worlds.new("world")
    world.use_nodes = True
    inputs = world.node_tree.nodes["Background"].inputs
    inputs["Strength"].default_value = entry.get("intensity", 1)
    inputs["Color"].default_value = (*entry["color"], 1)


def add_camera(entry: Keys) -> None:
    camera = bpy.data.cameras.new("camera")
    camera.sensor_fit, camera.angle_y = "VERTICAL", math.radians(entry["fov"])
    camera.clip_start = entry.get("near", 0.05)
    direction = np.subtract(entry["target"], entry["position"])
    bpy.context.scene.camera = place(camera, entry["position"], direction)


def draw(samples: int) -> Any:
    """Return linear radiance, top row first."""
    scene = bpy.context.scene
    scene.render.engine, cycles = "CYCLES", scene.cycles
    cycles.samples, cycles.use_adaptive_sampling, cycles.use_denoising = samples, False, True
    cycles.max_bounces = cycles.diffuse_bounces = cycles.glossy_bounces = 24
    cycles.transmission_bounces = cycles.transparent_max_bounces = 24
    cycles.sample_clamp_indirect, cycles.blur_glossy = 0, 0.5
    cycles.pixel_filter_type, cycles.seed = "BOX", samples
    scene.render.resolution_x, scene.render.resolution_y = 480, 270
    scene.render.image_settings.file_format = "OPEN_EXR"
    with tempfile.TemporaryDirectory() as folder:
        scene.render.filepath = f"{folder}/out.exr"
        bpy.ops.render.render(write_still=True)
        with OpenEXR.File(scene.render.filepath) as image:
            return next(iter(image.channels().values())).pixels[..., :3].copy()


if __name__ == "__main__":
    path, out, samples = sys.argv[1:]
    source = tomllib.loads(Path(path).read_text())
    bpy.ops.wm.read_factory_settings(use_empty=True)
    for entry in source["objects"]:
        add_model(entry, Path(path).resolve().parent)
    for entry in source.get("lights", ()):
        add_light(entry)
    add_environment(source["environment"])
    add_camera(source["cameras"][0])
    np.savez_compressed(out, radiance=draw(int(samples)).astype(np.float16))
