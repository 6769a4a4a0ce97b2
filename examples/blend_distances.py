"""A sweep: two reflection probes share a mirror floor, as their blend distance grows."""

import numpy as np
from PIL import Image

from renderer import Renderer, load_scene

scene = load_scene("blend_distance")
pictures = []
with Renderer(size=(240, 160)) as renderer:
    for metres in (0, 0.5, 1.5, 3):
        for probe in scene.reflection_probes:
            probe.blend_distance = metres
        pictures.append(renderer.render(scene).color)

Image.fromarray(np.hstack(pictures)).save("blend_distances.png")
