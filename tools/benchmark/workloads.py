"""The scenes that are timed. A workload is JSON, so that other renderers can load it too."""

import colorsys
import json
import math
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

Workload = dict[str, Any]

_CAMERA: dict[str, Any] = {
    "position": [-19.0, 2.0, -17.0],
    "target": [19.0, 2.0, 17.0],
    "fov": 60.0,
    "near": 0.1,
    "far": 100.0,
}
_SPONZA_CAMERA: dict[str, Any] = {
    **_CAMERA,
    "position": [-9.0, 2.0, -0.3],
    "target": [5.0, 3.0, -0.3],
}
_MATERIALS = {  # linear base colour, metallic, roughness
    "red": ((0.8, 0.15, 0.1), 0.0, 0.3),
    "blue": ((0.1, 0.3, 0.8), 0.0, 0.5),
    "gold": ((1.0, 0.77, 0.34), 1.0, 0.4),
    "stone": ((0.7, 0.65, 0.55), 0.0, 0.7),
    "floor": ((0.6, 0.6, 0.6), 0.0, 0.5),
    "wall": ((0.7, 0.7, 0.7), 0.0, 0.9),
}
_IN_TURN = list(_MATERIALS)[:4]


def _write_models(folder: Path) -> None:
    """A hall of 302 objects and 147,000 triangles, and 5,000 cubes that share four meshes."""
    import trimesh

    materials = {
        name: trimesh.visual.material.PBRMaterial(
            name, baseColorFactor=[*rgb, 1.0], metallicFactor=metal, roughnessFactor=rough
        )
        for name, (rgb, metal, rough) in _MATERIALS.items()
    }

    def finished(mesh: Any, material: str, smooth: bool = False) -> Any:
        if not smooth:
            mesh = trimesh.graph.smooth_shade(mesh.copy(), angle=np.radians(30), facet_minarea=None)
        normals = trimesh.unitize(mesh.vertices) if smooth else mesh.vertex_normals
        visual = trimesh.visual.TextureVisuals(material=materials[material])
        return trimesh.Trimesh(
            mesh.vertices, mesh.faces, vertex_normals=normals, visual=visual, process=False
        )

    room = trimesh.creation.box(extents=(40, 6, 40))
    random = np.random.default_rng(1)
    room.invert()
    is_floor = room.face_normals[:, 1] > 0.5
    placed: list[tuple[Any, Any]] = [
        (finished(room.submesh([np.flatnonzero(mask)], append=True), name), (0, 3, 0))
        for name, mask in (("floor", is_floor), ("wall", ~is_floor))
    ]
    pillar = finished(
        trimesh.creation.cylinder(radius=0.3, segment=[(0, 0, 0), (0, 6, 0)], sections=32), "stone"
    )
    placed += [(pillar, (x, 0, z)) for x in range(-18, 19, 4) for z in range(-18, 19, 4)]
    for number in range(200):
        radius = random.uniform(0.3, 0.7)
        x, z = random.uniform(-19, 19, 2)
        ball = trimesh.creation.uv_sphere(radius=radius, count=(14, 14))
        placed.append((finished(ball, _IN_TURN[number % 4], smooth=True), (x, radius, z)))
    hall = trimesh.Scene()
    for number, (mesh, place) in enumerate(placed):
        hall.add_geometry(
            mesh,
            f"o{number}",
            f"o{number}",
            transform=trimesh.transformations.translation_matrix(place),
        )
    hall.export(str(folder / "hall.glb"), include_normals=True)

    cubes, random = trimesh.Scene(), np.random.default_rng(1)
    cubes.geometry.update(
        {name: finished(trimesh.creation.box(extents=(0.2, 0.2, 0.2)), name) for name in _IN_TURN}
    )
    for number in range(5000):
        matrix = trimesh.transformations.random_rotation_matrix(random.random(3))
        matrix[:3, 3] = random.uniform((-10, -5, -5), (10, 5, 5))
        cubes.graph.update(frame_to=f"cube{number}", matrix=matrix, geometry=_IN_TURN[number % 4])
    cubes.export(str(folder / "cubes.glb"), include_normals=True)


def hall_lights(count: int) -> list[dict[str, Any]]:
    """Past 256 they shrink, so that about as many reach each point. Intensity is in candela."""
    samples = np.random.default_rng(1).random((count, 4))
    positions = samples[:, :3] * (39, 5, 39) + (-19.5, 0.5, -19.5)
    positions[0] = -15.5, 1.5, -13.0  # in view, for when there is only one
    reach = 4.0 * min(1.0, 256 / count) ** (1 / 3)
    return [
        {
            "position": place.tolist(),
            "color": colorsys.hsv_to_rgb(hue, 0.7, 1.0),
            "intensity": 5 * (reach / 4) ** 2,
            "range": reach,
        }
        for place, hue in zip(positions, samples[:, 3], strict=True)
    ]


def write_workloads(folder: Path, sponza: Path | None) -> dict[str, Path]:
    _write_models(folder)
    corners = {
        (-6, 3, 8): (1, 0.6, 0.6),
        (6, 3, 8): (0.6, 1, 0.6),
        (-6, -3, 8): (0.6, 0.6, 1),
        (6, -3, 8): (1, 1, 1),
    }
    workloads = {
        f"hall_{count}": (folder / "hall.glb", _CAMERA, hall_lights(count))
        for count in (1, 16, 64, 256, 4096)
    }
    workloads["cubes"] = (
        folder / "cubes.glb",
        {**_CAMERA, "position": [0.0, 0.0, 16.0], "target": [0.0, 0.0, 0.0]},
        [
            {"position": place, "color": color, "intensity": 60.0, "range": 30.0}
            for place, color in corners.items()
        ],
    )
    if sponza is not None:
        lights = [
            {
                **light,
                "position": np.multiply(light["position"], (0.65, 1.6, 0.3)).tolist(),
                "intensity": 1.5,
                "range": 2.5,
            }
            for light in hall_lights(256)
        ]
        workloads["sponza_256"] = sponza.resolve(), _SPONZA_CAMERA, lights
    for name, (model, camera, lights) in workloads.items():
        (folder / f"{name}.json").write_text(
            json.dumps({"model": str(model), "camera": camera, "lights": lights})
        )
    return {name: folder / f"{name}.json" for name in workloads}


def room_workload(path: Path, settings: dict[str, Any]) -> Workload:
    """`path` is a scene file whose first object is the room. It has one sun, or point lights."""
    source = tomllib.loads(path.read_text())
    lamps = [each for each in source["lights"] if each.get("type", "point") == "point"]
    return {
        "scene": str(path.resolve()),
        "settings": settings,
        "model": str(path.resolve().parent / source["objects"][0]["mesh"]),
        "camera": {"near": 0.05, "far": 100.0, **source["cameras"][0]},
        "sun": source["lights"][0].get("direction"),
        "lights": [{**each, "intensity": each["intensity"] * math.pi} for each in lamps],
    }


def scene_of(workload: Workload) -> Any:
    """But for a room, it lacks what the peers have off: anti-aliasing, tone mapping and shadows."""
    from renderer import Camera, Environment, Light, Object, Scene, Settings, load_scene

    if "scene" in workload:
        settings = {f"settings.{key}": value for key, value in workload["settings"].items()}
        return load_scene(workload["scene"], settings)
    scene = Scene()
    scene.settings = Settings(msaa=1, tonemap="none")
    scene.environment = Environment(color=(0, 0, 0))
    scene.add(Camera(**workload["camera"]))
    scene.add(Object(mesh=workload["model"]))
    for light in workload["lights"]:
        scene.add(Light(**{**light, "intensity": light["intensity"] / math.pi}))
    return scene


def sunlit_sponza(sponza: Path) -> Any:
    from renderer import Camera, Environment, Light, Object, Scene

    scene = Scene()
    scene.environment = Environment(sky=True)
    scene.add(Camera(**_SPONZA_CAMERA))
    scene.add(Object(mesh=sponza))
    scene.add(Light(type="directional", direction=(0.25, -1, 0.28), intensity=4))
    return scene
