"""Scores a Unity scene against a picture that Unity drew of it.

    python -m tools.compare_unity SCENE.unity screenshot.jpg sheet.png
    python -m tools.compare_unity SCENE.unity ReflectionProbe-0.exr sheet.png --probe NAME

A baked probe's file is a strip of six faces. `--probe sky` is for the last one, of the sky alone.
"""

import argparse
from pathlib import Path

import numpy as np
import PIL.Image

from renderer import Renderer, Scene, load_scene
from renderer.api.renderer import context_of
from renderer.api.scene import unwrap
from renderer.assets.cube_maps import FACE_AXES
from renderer.assets.images import Image
from renderer.evaluation.view import View, look_along
from renderer.passes.reflections.capture_key import seen_by
from renderer.passes.view_modes import VIEWS
from renderer.scene_files.overrides import parse_assignments
from renderer.support.color import srgb_from_linear
from renderer.support.geometry import Array

_WIDTH = 648


def screenshot_pair(scene: Scene, path: Path) -> tuple[Array, Array]:
    """Return Unity's picture and ours, as (H, W, 3) sRGB from 0 to 1."""
    theirs = PIL.Image.open(path).convert("RGB")
    size = _WIDTH, round(_WIDTH * theirs.height / theirs.width)
    with Renderer(size) as renderer:
        ours = renderer.render(scene).color[..., :3]
    return np.asarray(theirs.resize(size, PIL.Image.Resampling.LANCZOS)) / 255, ours / 255


def probe_pair(scene: Scene, path: Path, name: str) -> tuple[Array, Array]:
    """As `screenshot_pair`, for what a probe sees. Neither is tone-mapped."""
    theirs, faces = Image.open(path).pixels()[..., :3], []
    side, snapshot = len(theirs), unwrap(scene).snapshot(0.0)
    if name == "sky":
        seen = snapshot.showing(np.zeros(len(snapshot.instances), bool))
        position, near = np.zeros(3), 1.0
    else:
        probe = snapshot.reflection_probes.rows[snapshot.reflection_probes.names.index(name)]
        seen, position, near = (
            seen_by(probe, snapshot.static_part()),
            probe["position"],
            probe["near"],
        )
    with Renderer() as renderer:
        pipeline = context_of(renderer).pipeline
        with pipeline.gpu.current():
            pipeline.prepare(snapshot)
            for forward, _, down in FACE_AXES:
                pose = look_along(position, forward, -down)
                view = View(pose, (-1, 1, -1, 1), float(near), 1000, (side, side))
                drawn = pipeline.draw(seen, view, VIEWS["lit"]).radiance.framebuffer
                pixels = np.frombuffer(drawn.read(components=3, dtype="f4"), "f4")
                faces.append(pixels.reshape(side, side, 3)[::-1])
    return srgb_from_linear(theirs), srgb_from_linear(np.hstack(faces))


def main() -> None:
    import flip_evaluator

    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("scene", "picture", "sheet"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--probe")
    parser.add_argument("--set", action="append", default=[])
    given = parser.parse_args()
    scene = load_scene(given.scene, parse_assignments(given.set))
    if given.probe:
        pair = probe_pair(scene, given.picture, given.probe)
    else:
        pair = screenshot_pair(scene, given.picture)
    PIL.Image.fromarray(np.rint(255 * np.vstack(pair)).astype(np.uint8)).save(given.sheet)
    error = flip_evaluator.evaluate(*(each.astype(np.float32) for each in pair), "LDR")[1]
    print(f"FLIP {error:.3f}")


if __name__ == "__main__":
    main()
