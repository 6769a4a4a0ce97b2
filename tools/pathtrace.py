"""Path-trace a scene file with Mitsuba 3, as ground truth for the renderer's lighting.

    python -m tools.pathtrace SCENE.toml OUT.npz [--samples N] [--bounces N] [--variant NAME]

Needs `pip install mitsuba numpy pyoidn`. It reads a subset of the scene format: cubes, spheres and
planes without parents, Lambert materials, point and directional lights, a constant
environment, and the first camera. A light's range is ignored, so keep it far beyond the room.
"""

import argparse
import math
import tomllib
from pathlib import Path
from typing import Any

import mitsuba as mi
import numpy as np
import pyoidn

WIDTH, HEIGHT = 320, 240
SAMPLES_PER_PASS = 64

Keys = dict[str, Any]


def rgb(colour: Any, scale: float = 1.0) -> Keys:
    return {"type": "rgb", "value": [channel * scale for channel in colour]}


def transforms(entry: Keys) -> Any:
    x, y, z = entry.get("rotation", (0, 0, 0))
    return (
        mi.ScalarTransform4f()
        .translate(entry.get("position", [0, 0, 0]))
        .rotate([0, 1, 0], y)
        .rotate([1, 0, 0], x)
        .rotate([0, 0, 1], z)
        .scale(entry.get("scale", 1.0))
    )


def shape(entry: Keys, materials: Keys) -> Keys:
    material = materials[entry["material"]]
    kind = {"cube": "cube", "sphere": "sphere", "plane": "rectangle"}[entry["mesh"]]
    to_world = transforms(entry).scale(0.5)  # Mitsuba's shapes span -1..1
    if kind == "rectangle":
        to_world = to_world.rotate([1, 0, 0], -90)
    result = {
        "type": kind,
        "to_world": to_world,
        "bsdf": {"type": "diffuse", "reflectance": rgb(material["base_color"])},
    }
    if "emission" in material:
        result["emitter"] = {"type": "area", "radiance": rgb(material["emission"])}
    return result


def emitter(light: Keys) -> Keys:
    # Intensity 1 makes a white surface facing the light read 1, hence the factor of pi.
    strength = rgb(light.get("color", (1, 1, 1)), light["intensity"] * math.pi)
    if light["type"] == "point":
        return {"type": "point", "position": light["position"], "intensity": strength}
    if light["type"] == "directional":
        return {"type": "directional", "direction": light["direction"], "irradiance": strength}
    raise SystemExit(f"{light['type']} lights are not supported")


def describe(scene: Keys, bounces: int) -> Keys:
    camera = scene["cameras"][0]
    parts = {
        "type": "scene",
        "integrator": {"type": "path", "max_depth": bounces + 2, "rr_depth": 6},
        "sensor": {
            "type": "perspective",
            "fov": camera["fov"],
            "fov_axis": "y",
            "to_world": mi.ScalarTransform4f().look_at(
                camera["position"], camera["target"], [0, 1, 0]
            ),
            "film": {
                "type": "hdrfilm",
                "width": WIDTH,
                "height": HEIGHT,
                "rfilter": {"type": "box"},
            },
        },
    }
    sky = scene["environment"]["color"]
    if any(sky):
        parts["sky"] = {"type": "constant", "radiance": rgb(sky)}
    for index, entry in enumerate(scene["objects"]):
        parts[f"object{index}"] = shape(entry, scene["materials"])
    for index, light in enumerate(scene.get("lights", ())):
        parts[f"light{index}"] = emitter(light)
    return parts


def trace(scene: Keys, samples: int, bounces: int) -> Any:
    """Linear radiance, HEIGHT x WIDTH x 3, top row first."""
    loaded = mi.load_dict(describe(scene, bounces))
    passes = range(max(1, samples // SAMPLES_PER_PASS))
    images = (np.array(mi.render(loaded, spp=SAMPLES_PER_PASS, seed=seed)) for seed in passes)
    return sum(images) / len(passes)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scene", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--samples", type=int, default=1536)
    parser.add_argument("--bounces", type=int, default=30, help="0 gives direct light only")
    parser.add_argument(
        "--variant", default="scalar_rgb", help="llvm_ad_rgb is faster; it aborts on LLVM 15"
    )
    args = parser.parse_args()
    mi.set_variant(args.variant)
    radiance = trace(tomllib.loads(args.scene.read_text("utf-8")), args.samples, args.bounces)
    denoised = pyoidn.denoise(radiance, hdr=True)
    np.savez_compressed(args.out, radiance=denoised.astype(np.float16))
