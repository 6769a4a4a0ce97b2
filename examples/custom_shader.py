"""A custom shader: contours.glsl draws on a model, and Python sets its uniforms."""

from pathlib import Path

import numpy as np
from PIL import Image

from renderer import Material, Renderer, load_scene

HERE = Path(__file__).parent

scene = load_scene(HERE.parent / "scenes/assets/vase.glb")
glaze = scene.add(Material(name="glaze", shader=HERE / "contours.glsl", smoothness=0.8))
scene.objects["model"].material = "glaze"

pictures = []
with Renderer(size=(320, 320)) as renderer:
    for spacing, ink in ((0.1, "#102060"), (0.05, "#a02010"), (0.025, "#106040")):
        glaze.uniforms = {"spacing": spacing, "ink": ink}
        pictures.append(renderer.render(scene).color)

Image.fromarray(np.hstack(pictures)).save("custom_shader.png")
