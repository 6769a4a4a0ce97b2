import argparse
import tempfile
from pathlib import Path

from renderer.bake.cache import cached_in
from renderer.support import progress
from tools.benchmark import bakes, frames, growth, python_time

BENCHMARKS = {
    each.__name__: each
    for each in (
        frames.frames,
        frames.reflections,
        python_time.python_time,
        bakes.bakes,
        growth.memory,
        growth.scaling,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        "python -m tools.benchmark",
        epilog="\n".join(f"{name:<13}{each.__doc__}" for name, each in BENCHMARKS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", help="default: all of them")
    parser.add_argument("--sponza", type=Path, help="Crytek's Sponza as glTF, which is not shipped")
    parser.add_argument("--filament", help="a Python that has open3d==0.19.0 and trimesh")
    parser.add_argument("--pygfx", help="a Python that has pygfx, gltflib and trimesh")
    options = parser.parse_args()
    if unknown := set(options.names) - BENCHMARKS.keys():
        parser.error(f"there is no benchmark {unknown.pop()}; choose from {', '.join(BENCHMARKS)}")
    progress.listener.set(lambda *_: None)
    for name in options.names or BENCHMARKS:
        print(f"\n## {name}", flush=True)
        with tempfile.TemporaryDirectory() as folder, cached_in(Path(folder)):
            BENCHMARKS[name](options, Path(folder))
