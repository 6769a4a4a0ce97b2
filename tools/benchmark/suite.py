"""The benchmarks by name."""

import argparse
import tempfile
from pathlib import Path

from renderer.bake.cache import cached_in
from renderer.support import progress
from tools.benchmark import bakes, frames, growth, loading, python_time, relighting, time_to_light

BENCHMARKS = {
    each.__name__: each
    for each in (
        frames.frames,
        frames.rooms,
        frames.edges,
        frames.reflections,
        python_time.python_time,
        time_to_light.time_to_light,
        time_to_light.lamps,
        time_to_light.export,
        relighting.relighting,
        relighting.viewer_edits,
        bakes.bakes,
        bakes.lightmaps,
        bakes.realistic,
        growth.memory,
        growth.scaling,
        loading.loading,
    )
}


def run(name: str, options: argparse.Namespace) -> None:
    """With a cold cache unless one is given, and no progress lines among the results."""
    progress.listener.set(lambda *_: None)
    with tempfile.TemporaryDirectory() as folder, cached_in(options.cache or Path(folder)):
        BENCHMARKS[name](options, Path(folder))
