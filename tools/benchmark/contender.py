"""Times one renderer on one workload, in a process of its own, and prints JSON.

    python -m tools.benchmark.contender ours|filament|pygfx WORKLOAD.json [PICTURE.png]

A frame includes reading the picture back, and the camera moves a little before each one.
"""

import json
import os
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from tools.benchmark.workloads import Workload, scene_of

Draw = Callable[[Any], Any]

SIZE = 1280, 720
_WARM_UPS, _FRAMES, _ROOM_FRAMES = 3, 15, 5
_FILAMENT_EXPOSURE = 1 / 38400  # of its default camera, which Open3D cannot change


def ours(workload: Workload, report: dict[str, Any]) -> Draw:
    from renderer import Renderer
    from renderer.api.renderer import context_of

    scene, renderer = scene_of(workload), Renderer(SIZE)

    def draw(eye: Any) -> Any:
        scene.cameras[0].position = eye
        if report.get("profiling"):
            report["passes"] = context_of(renderer).gpu.times = {}
        return renderer.render(scene).color

    return draw


def filament(workload: Workload, _: object) -> Draw:
    """Through Open3D 0.19. It keeps at most 256 lights. A sunlit room has shadows and sky light.

    Its point lights cast no shadows.
    """
    os.environ.setdefault("EGL_PLATFORM", "surfaceless")
    import open3d

    renderer = open3d.visualization.rendering.OffscreenRenderer(*SIZE)
    scene = renderer.scene
    view = renderer.scene.view
    camera = workload["camera"]
    if "sun" in workload:
        scene.add_model("model", open3d.io.read_triangle_model(workload["model"]))
    elif workload["model"].endswith("cubes.glb"):
        _add_each_node(open3d, scene, workload["model"])
    else:
        model = open3d.io.read_triangle_model(workload["model"])
        for part in model.meshes:
            part.mesh.paint_uniform_color([1, 1, 1])  # or it draws at half the albedo
        scene.add_model("model", model)
    switches = [view.set_ambient_occlusion, view.set_antialiasing, view.set_post_processing]
    if workload.get("sun"):
        scene.set_lighting(scene.LightingProfile.SOFT_SHADOWS, workload["sun"])
    else:
        scene.set_background([0, 0, 0, 1])
        switches += [scene.show_skybox, view.set_shadowing]
        switches += [scene.scene.enable_sun_light, scene.scene.enable_indirect_light]
    for switch in switches:
        switch(False)
    view.set_sample_count(1)
    for number, light in enumerate(workload["lights"]):
        lumens = 4 * np.pi * light["intensity"] / _FILAMENT_EXPOSURE
        scene.scene.add_point_light(
            str(number), light["color"], light["position"], lumens, light["range"], False
        )

    def draw(eye: Any) -> Any:
        renderer.setup_camera(
            camera["fov"], camera["target"], eye, [0, 1, 0], camera["near"], camera["far"]
        )
        return np.asarray(renderer.render_to_image())

    return draw


def _add_each_node(open3d: Any, scene: Any, path: str) -> None:
    """Open3D's own loader merges meshes, and these are meant to be separate objects."""
    import trimesh

    source = trimesh.load_scene(path, process=False)
    utility = open3d.utility
    for node in source.graph.nodes_geometry:
        matrix, name = source.graph[node]
        shape = source.geometry[name]
        mesh = open3d.geometry.TriangleMesh(
            utility.Vector3dVector(np.array(shape.vertices)),
            utility.Vector3iVector(np.array(shape.faces, np.int32)),
        )
        mesh.vertex_normals = utility.Vector3dVector(np.array(shape.vertex_normals))
        pbr = shape.visual.material
        material = open3d.visualization.rendering.MaterialRecord()
        material.shader = "defaultLit"
        material.base_color = pbr.baseColorFactor / 255
        material.base_metallic, material.base_roughness = pbr.metallicFactor, pbr.roughnessFactor
        scene.add_geometry(node, mesh.paint_uniform_color([1, 1, 1]), material, False)
        scene.set_geometry_transform(node, matrix)


def pygfx(workload: Workload, _: object) -> Draw:
    """On Vulkan, through Mesa's lavapipe."""
    import pygfx as gfx
    from rendercanvas.offscreen import RenderCanvas

    canvas = RenderCanvas(size=SIZE, pixel_ratio=1)
    scene = gfx.Scene()
    lens = workload["camera"]
    renderer = gfx.WgpuRenderer(canvas, pixel_scale=1, pixel_filter="nearest", ppaa="none")
    scene.add(gfx.load_gltf(workload["model"], quiet=True, remote_ok=False).scene)
    for light in workload["lights"]:
        lamp = gfx.PointLight(
            gfx.Color.from_physical(*light["color"]),
            light["intensity"],
            distance=light["range"],
            decay=2,
        )
        lamp.local.position = light["position"]
        scene.add(lamp)
    aspect = SIZE[0] / SIZE[1]  # its fov spans the mean of the width and the height
    fov = 2 * np.degrees(np.arctan(np.tan(np.radians(lens["fov"]) / 2) * (1 + aspect) / 2))
    camera = gfx.PerspectiveCamera(fov, aspect, depth_range=(lens["near"], lens["far"]))
    canvas.request_draw(lambda: renderer.render(scene, camera))

    def draw(eye: Any) -> Any:
        camera.local.position = eye
        camera.look_at(lens["target"])
        return np.asarray(canvas.draw())

    return draw


def _process_age() -> float:
    ticks = int(Path("/proc/self/stat").read_text().rpartition(")")[2].split()[19])
    return time.clock_gettime(time.CLOCK_BOOTTIME) - ticks / os.sysconf("SC_CLK_TCK")


def megabytes(field: str, process: int | str = "self") -> float:
    """VmRSS is now, VmHWM the peak, and Pss shares common pages fairly between processes."""
    text = Path(f"/proc/{process}/{'smaps_rollup' if field == 'Pss' else 'status'}").read_text()
    return int(text.partition(f"\n{field}:")[2].split()[0]) / 1024


def main(name: str, path: str, picture: str | None = None) -> None:
    output = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # native libraries log to standard output
    workload, times = json.loads(Path(path).read_text()), []
    report: dict[str, Any] = {}
    draw = {"ours": ours, "filament": filament, "pygfx": pygfx}[name](workload, report)
    for left in reversed(range(_WARM_UPS + (_ROOM_FRAMES if "sun" in workload else _FRAMES))):
        start = time.perf_counter()
        image = draw(np.add(workload["camera"]["position"], (0.002 * left, 0, 0)))
        times.append(1000 * (time.perf_counter() - start))
        report.setdefault("first_image_s", _process_age())
    report.update(
        frame_ms=statistics.median(times[_WARM_UPS:]), peak_mb=megabytes("VmHWM"), profiling=True
    )
    draw(workload["camera"]["position"])
    if picture:
        from PIL import Image

        Image.fromarray(np.ascontiguousarray(image[..., :3])).save(picture)
    print(json.dumps(report), file=output, flush=True)
    os._exit(0)  # Filament can hang on its way out


if __name__ == "__main__":
    main(*sys.argv[1:])
