"""Coming from pyrender: the same poses and the same two arrays, with its calls in the comments."""

import numpy as np
import trimesh
from PIL import Image

from renderer import Camera, Environment, Light, Object, Renderer, Scene

mesh = trimesh.creation.torus(0.8, 0.3, major_sections=64)
mesh.visual.face_colors = (200, 90, 40, 255)
pose = trimesh.transformations.rotation_matrix(-0.4, (1, 0, 0))  # +Y up, and -Z forward
pose[:3, 3] = 4 * pose[:3, 2]

# scene = pyrender.Scene(ambient_light=[0.2] * 3, bg_color=[1, 1, 1])
scene = Scene()
scene.environment = Environment(color=(0.2, 0.2, 0.2), background=(1, 1, 1))
# scene.add(pyrender.Mesh.from_trimesh(mesh, poses=[np.eye(4)]))
scene.add(Object(mesh=mesh, instances=[np.eye(4)]))
# scene.add(pyrender.PerspectiveCamera(yfov=np.radians(40)), pose=pose)
scene.add(Camera(fov=40, pose=pose))
# scene.add(pyrender.DirectionalLight(intensity=3), pose=pose): its intensities are π times ours
scene.add(Light(type="directional", intensity=3 / np.pi, direction=-pose[:3, 2]))

# color, depth = pyrender.OffscreenRenderer(480, 320).render(scene)
with Renderer(size=(480, 320)) as renderer:
    frame = renderer.render(scene)
    color, depth = frame.color, frame.depth  # in metres, and 0 where nothing was hit

nearness = np.where(depth > 0, np.interp(depth, (3.3, 4.6), (255, 60)), 0).astype(np.uint8)
Image.fromarray(np.hstack([color, np.dstack([nearness] * 3)])).save("from_pyrender.png")
