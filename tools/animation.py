"""Draws the animation in the README, of night falling: `python -m tools.animation`."""

import numpy as np
from PIL import Image

from renderer import Renderer, load_scene
from tools.examples import ROOT

_FRAMES, _MILLISECONDS, _HOLD = 21, 140, 1200

if __name__ == "__main__":
    keyframes = [{"time": n, "scenario": name} for n, name in enumerate(("day", "dusk", "night"))]
    scene = load_scene("lounge", {"settings.keyframes": keyframes, "settings.loop": False})
    with Renderer(size=(800, 450)) as renderer:
        times = np.linspace(0, 2, _FRAMES)
        frames = [Image.fromarray(renderer.render(scene, time=each).color) for each in times]
    first, *rest = frames + frames[-2:0:-1]  # there and back
    durations = 2 * [_HOLD, *[_MILLISECONDS] * (_FRAMES - 2)]
    path = ROOT / "docs/images/lounge.webp"
    # All are key frames: the others would keep blocks of old light.
    first.save(path, save_all=True, append_images=rest, duration=durations, quality=80, kmax=1)
