"""Scores the renderer against path-traced references, with a cold cache and default settings.

    python -m tools.accuracy [--sheet SHEET.png] [SCENE.toml ...]

Each scene needs a SCENE.npz beside it, from tools.pathtrace. The score is the mean FLIP error
(Andersson et al., 2020) of the two images, clipped and sRGB-encoded: 0 is identical.
"""

import argparse
import tempfile
import time
from pathlib import Path

import flip_evaluator
import numpy as np
from PIL import Image

from renderer import Renderer, load_scene
from renderer.assets.images import srgb_from_linear
from renderer.bake.cache import cached_in
from renderer.capture.assembly import contact_sheet

TRUTH = Path(__file__).parent / "truth"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenes", nargs="*", type=Path, default=sorted(TRUTH.glob("*.toml")))
    parser.add_argument("--sheet", type=Path, help="write ours, the reference and the error here")
    options = parser.parse_args()
    pictures, labels, errors = [], [], []
    print("| Scene | FLIP | Brightness ratio | Bake and first frame |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as cache, cached_in(Path(cache)), Renderer() as renderer:
        for path in options.scenes:
            reference = np.load(path.with_suffix(".npz"))["radiance"].astype(np.float32)
            renderer.size = reference.shape[1], reference.shape[0]
            start = time.perf_counter()
            ours = renderer.render(load_scene(path)).hdr
            seconds = time.perf_counter() - start
            ratio = ours.clip(0, 1).mean() / reference.clip(0, 1).mean()
            shown = [srgb_from_linear(image).astype(np.float32) for image in (ours, reference)]
            error_map, error, _ = flip_evaluator.evaluate(shown[1], shown[0], "LDR")
            print(f"| {path.stem} | {error:.3f} | {ratio:.3f} | {seconds:.0f} s |", flush=True)
            pictures += [
                Image.fromarray((image * 255).round().astype(np.uint8))
                for image in (*shown, error_map)
            ]
            labels += [f"{path.stem}: ours", "path traced", f"FLIP {error:.3f}"]
            errors.append(error)
    print(f"| mean | {np.mean(errors):.3f} | | |")
    if options.sheet:
        contact_sheet(pictures, labels, 3).save(options.sheet, quality=92)


if __name__ == "__main__":
    main()
