"""A time of day: the sun crosses a colonnade, the sky follows it, and the exposure follows both."""

import numpy as np
from PIL import Image

from renderer import Camera, Light, Material, Object, Renderer, Scene

scene = Scene()
scene.settings.auto_exposure = scene.settings.soft_shadows = scene.settings.ssao = True
scene.settings.exposure, scene.settings.tonemap = 0.3, "agx"
scene.environment.sky = True
scene.add(Camera(position=(-7, 1.6, 9), target=(0, 2.2, 0), fov=45, far=2000))
scene.add(Material(name="sand", base_color="#887058", smoothness=0.1))
scene.add(Object(mesh="plane", material="sand", scale=2000))
columns = [(x, 0.5, z) for x in (-6, -2, 2, 6) for z in (-3, 3)]  # in the scaled object's space
scene.add(Object(mesh="cylinder", scale=(0.5, 3.5, 0.5), instances=columns))
scene.add(Object(mesh="cube", position=(0, 3.7, 0), scale=(7.2, 0.4, 4.2)))
sun = scene.add(Light(type="directional", intensity=2))

pictures = []
with Renderer(size=(320, 200)) as renderer:
    for hour in (7.5, 12, 17.7):
        angle = np.radians(15 * (hour - 6))  # from the east
        to_sun = np.array([-np.cos(angle), 0.8 * np.sin(angle), 0.6 * np.sin(angle) - 0.3])
        sun.direction = -to_sun
        sun.color = np.exp(-np.array([0.04, 0.09, 0.18]) / to_sun[1])  # more air, redder light
        pictures.append(renderer.render(scene).color)

Image.fromarray(np.hstack(pictures)).save("time_of_day.png")
