"""Scores the renderer against path-traced references, with a cold cache and default settings.

    python -m tools.accuracy [--preset NAME] [--sheet SHEET.png] [FOLDER or SCENE.toml ...]

Each scene needs a SCENE.npz beside it, as tools.pathtrace writes: `radiance`, linear, of shape
(height, width, 3). A folder stands for all the scenes in it.

The score is the mean FLIP error (Andersson et al., 2020) of the two images, clipped and
sRGB-encoded: 0 is identical.
"""

import argparse
import tempfile
import time
from pathlib import Path

import flip_evaluator
import numpy as np
from PIL import Image

from renderer import InputError, Renderer, RendererError, load_scene
from renderer.bake.cache import cached_in
from renderer.capture.assembly import contact_sheet
from renderer.support.color import srgb_from_linear
from renderer.support.geometry import Array

TRUTH = Path(__file__).parent / "truth"


def find_scenes(paths: list[Path]) -> list[Path]:
    """Each with a reference. What has none is an error, so that no mean leaves a scene out."""
    scenes = []
    for path in paths:
        found = sorted([*path.glob("*.toml"), *path.glob("*.json")]) if path.is_dir() else [path]
        if not found or not path.exists():
            raise InputError(f"{path}: there is no scene here; name a scene or a folder of them")
        scenes += found
    for scene in scenes:
        if not (reference := scene.with_suffix(".npz")).is_file():
            raise InputError(f"{scene}: {reference.name} is missing; make it with tools.pathtrace")
    return scenes


def score(reference: Array, ours: Array) -> tuple[float, list[Array]]:
    """Return the mean error of a linear picture; and it, the reference and the error, as sRGB."""
    shown = [srgb_from_linear(image.astype("f4")).astype("f4") for image in (ours, reference)]
    error_map, error, _ = flip_evaluator.evaluate(shown[1], shown[0], "LDR")
    return error, [*shown, error_map]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenes", nargs="*", type=Path, default=[TRUTH], help="scenes or folders")
    parser.add_argument("--sheet", type=Path, help="write ours, the reference and the error here")
    parser.add_argument("--preset", help="in place of each scene's own settings.preset")
    options = parser.parse_args()
    try:
        report(find_scenes(options.scenes), options.sheet, options.preset)
    except RendererError as error:
        parser.exit(2, f"error: {error}\n")


def report(scenes: list[Path], sheet: Path | None, preset: str | None = None) -> None:
    pictures, labels, errors = [], [], []
    print("| Scene | FLIP | Brightness ratio | Bake and first frame |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as cache, cached_in(Path(cache)), Renderer() as renderer:
        for path in scenes:
            reference = np.load(path.with_suffix(".npz"))["radiance"].astype(np.float32)
            renderer.size = reference.shape[1], reference.shape[0]
            start = time.perf_counter()
            scene = load_scene(path)
            scene.settings.preset = preset or scene.settings.preset
            ours = renderer.render(scene).hdr
            seconds = time.perf_counter() - start
            ratio = ours.clip(0, 1).mean() / reference.clip(0, 1).mean()
            error, shown = score(reference, ours)
            print(f"| {path.stem} | {error:.3f} | {ratio:.3f} | {seconds:.0f} s |", flush=True)
            pictures += [Image.fromarray((image * 255).round().astype(np.uint8)) for image in shown]
            labels += [f"{path.stem}: ours", "path traced", f"FLIP {error:.3f}"]
            errors.append(error)
    print(f"| mean | {np.mean(errors):.3f} | | |")
    if sheet:
        contact_sheet(pictures, labels, 3).save(sheet, quality=92)


if __name__ == "__main__":
    main()
