"""A product turntable: a model turns under studio light, and the frames become a GIF.

Give it a model of your own: python turntable.py chair.glb
It turns about its own origin. To circle one that is off centre, see `turntable` in docs/capture.md.
"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image

from renderer import Renderer, load_scene

FRAMES = 12
ARMCHAIR = Path(__file__).parents[1] / "scenes/assets/armchair.glb"

scene = load_scene(sys.argv[1] if len(sys.argv) > 1 else ARMCHAIR)
frames = []
with Renderer(size=(320, 320)) as renderer:
    for angle in np.linspace(0, 360, FRAMES, endpoint=False):
        scene.objects["model"].rotation = (0, angle, 0)
        frames.append(renderer.render(scene).color)

first, *rest = map(Image.fromarray, frames)
first.save("turntable.gif", save_all=True, append_images=rest, duration=200, loop=0)
Image.fromarray(np.hstack(frames[:: FRAMES // 3])).save("turntable.png")
