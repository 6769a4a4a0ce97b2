"""A day in a room. The sun crosses its window, the sky follows it, and a lamp comes on at dusk."""

import numpy as np
from PIL import Image

from renderer import Camera, Light, Material, Object, Renderer, Scene

scene = Scene()
scene.settings.preset, scene.settings.tonemap = "realistic", "agx"
scene.settings.bake_quality, scene.settings.lightmap_texels = 0.1, 20_000
scene.settings.exposure = 1
scene.environment.sky, scene.environment.intensity = True, 3
scene.add(Camera(position=(1.7, 1.4, 2.3), target=(-0.7, 1, -1), fov=60))
scene.add(Material(name="plaster", base_color="#e8e2d8", smoothness=0.1))
scene.add(Material(name="wood", base_color="#9a7858", smoothness=0.6))
scene.add(Material(name="cloth", base_color="#406a88", smoothness=0))

BOXES = [  # a material, and two opposite corners
    ("wood", (-2.2, -0.1, -2.2), (2.2, 0, 2.7)),
    ("plaster", (-2.2, 2.7, -2.2), (2.2, 2.8, 2.7)),
    ("plaster", (-2.2, 0, -2.2), (2.2, 2.7, -2)),
    ("plaster", (-2.2, 0, 2.5), (2.2, 2.7, 2.7)),
    ("plaster", (2, 0, -2), (2.2, 2.7, 2.5)),
    ("plaster", (-2.2, 0, -2), (-2, 0.8, 2.5)),  # these four frame the window
    ("plaster", (-2.2, 2.3, -2), (-2, 2.7, 2.5)),
    ("plaster", (-2.2, 0.8, -2), (-2, 2.3, -1.2)),
    ("plaster", (-2.2, 0.8, 1), (-2, 2.3, 2.5)),
    ("cloth", (-1, 0, -1.7), (0.8, 0.45, -1)),
    ("cloth", (-1, 0, -1.95), (0.8, 0.85, -1.7)),
]
for material, low, high in BOXES:
    middle, size = np.add(low, high) / 2, np.subtract(high, low)
    scene.add(Object(mesh="cube", material=material, position=middle, scale=size))

# One second of the animation is one hour of the day. The window faces west, along -X.
hours = np.arange(25)
angles = np.radians(15 * (hours - 12))
to_sun = np.column_stack([-np.sin(angles), 0.7 * np.cos(angles), 0.7 * np.cos(angles) + 0.15])
path = [{"time": hour, "direction": -way} for hour, way in zip(hours, to_sun, strict=True)]
scene.add(Light(type="directional", intensity=3, keyframes=path, interpolation="smooth"))
switch = [{"time": 17.8, "intensity": 0}, {"time": 18.3, "intensity": 0.4}]
scene.add(
    Light(position=(1, 1.7, -1.2), temperature=3400, shadows=True, keyframes=switch, loop=False)
)

with Renderer(size=(320, 200)) as renderer:  # only the first picture traces the bounces
    pictures = [renderer.render(scene, time=hour).color for hour in (10, 15, 17.6, 18.2, 22)]

Image.fromarray(np.hstack(pictures)).save("time_of_day.png")
