import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tools.benchmark.suite import BENCHMARKS, run

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        "python -m tools.benchmark",
        epilog="\n".join(f"{name:<15}{each.__doc__}" for name, each in BENCHMARKS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", help="default: all of them")
    parser.add_argument("--sponza", type=Path, help="Crytek's Sponza as glTF, which is not shipped")
    parser.add_argument("--room", type=Path, help="a scene file with a sun and a probe volume")
    parser.add_argument("--rooms", type=Path, nargs="+", default=[], help="several such files")
    parser.add_argument("--rounds", type=int, default=3, help="of ours and a peer in turn")
    parser.add_argument("--cache", type=Path, help="a folder that keeps bakes between runs")
    parser.add_argument("--filament", help="a Python that has open3d==0.19.0 and trimesh")
    parser.add_argument("--pygfx", help="a Python that has pygfx, gltflib and trimesh")
    parser.add_argument("--bpy", help="a Python that has bpy==4.5.* and OpenEXR")
    options = parser.parse_args()
    if unknown := set(options.names) - BENCHMARKS.keys():
        parser.error(f"there is no benchmark {unknown.pop()}; choose from {', '.join(BENCHMARKS)}")
    for name in options.names or BENCHMARKS:
        print(f"\n## {name}", flush=True)
        # A process for each, or one's memory would count against the next.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            process.submit(run, name, options).result()
