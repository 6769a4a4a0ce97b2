"""Meshes from memory: a surface from numpy arrays, with vertex colours, and a ring from trimesh."""

import numpy as np
import trimesh

from renderer import Camera, Light, Material, Object, Renderer, Scene, mesh_from_arrays

SIDE = 120
z, x = np.meshgrid(*[np.linspace(-3, 3, SIDE)] * 2, indexing="ij")
radius = np.hypot(x, z)
height = 0.5 * np.cos(4 * radius) * np.exp(-0.6 * radius)
grid = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
ripple = mesh_from_arrays(
    vertices=np.dstack([x, height, z]).reshape(-1, 3),
    faces=np.dstack([a, b, c, a, c, d]).reshape(-1, 3),  # anticlockwise, seen from above
    colors=np.clip((0.15, 0.35, 0.5) + height.reshape(-1, 1) * (1.6, 0.4, -0.8), 0, 1),
)

scene = Scene()
scene.add(Camera(position=(3.5, 3.5, 6), target=(0, 0, 0), fov=28))
scene.add(Light(type="directional", direction=(0.7, -0.8, -0.3)))
scene.add(Material(name="gold", base_color="#ffd080", metallic=1, smoothness=0.7))
scene.add(Object(mesh=ripple))
ring = trimesh.creation.torus(0.75, 0.1, major_sections=64)
scene.add(Object(mesh=ring, material="gold", position=(0, 0.55, 0), rotation=(75, 0, 0)))

with Renderer(size=(960, 400)) as renderer:
    renderer.render(scene).save("numpy_mesh.png")
