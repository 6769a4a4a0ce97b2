"""Traces batches of rays with embreex, to learn a scene's shape. It needs no compiled kernels.

Origins and unit directions are (n, 3) in world space. `reach` is the longest distance in metres:
one for all rays, or (n,).
"""

import importlib
import platform
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from renderer.bake.scene.triangles import Triangles
from renderer.support.errors import RendererError
from renderer.support.geometry import Bools, Floats, Ints, length, normalize
from renderer.support.threads import by_rows

FAR = 1e30
"""Metres: the reach of a ray that has no end."""


class Hits(NamedTuple):
    triangle: Ints
    """-1 for a miss."""
    distance: Floats
    """Metres; the ray's reach for a miss."""


def require(module: str) -> Any:
    """Import a module that some systems lack, or raise RendererError."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise RendererError(
            f"baking needs the {module.partition('.')[0]} package, which may have no wheel for "
            f"{platform.system()} on {platform.machine()} ({error}); install it, or bake elsewhere "
            "and copy the cache, or take the lightmaps and baked probes out"
        ) from None


class Tracer:
    """Its rays pass clear glass, and stop at cut-outs."""

    def __init__(self, triangles: Triangles) -> None:
        self.triangles = (
            triangles if triangles.stops_rays.all() else triangles.subset(triangles.stops_rays)
        )

    @cached_property
    def _scene(self) -> Any:
        scene = require("embreex.rtcore_scene").EmbreeScene(robust=True)
        require("embreex.mesh_construction").TriangleMesh(scene, self.triangles.positions)
        scene.run(*np.ones((2, 1, 3), np.float32))  # builds the BVH, which threads must not race to
        return scene

    def trace(self, origins: Floats, directions: Floats, reach: Floats | float = FAR) -> Hits:
        reaches = np.full(len(origins), reach, np.float32)
        if not len(self.triangles) or not len(origins):
            return Hits(np.full(len(origins), -1, np.int32), reaches)
        origins, directions = (np.ascontiguousarray(each, "f4") for each in (origins, directions))
        return self._trace(origins, directions, reaches)

    def _trace(self, origins: Floats, directions: Floats, reaches: Floats) -> Hits:
        scene = self._scene

        def run(origins: Floats, directions: Floats, reaches: Floats) -> Hits:
            found = scene.run(origins, directions, dists=reaches, output=True)
            return Hits(found["primID"], found["tfar"])

        return by_rows(run, origins, directions, reaches)

    def occluded(self, origins: Floats, directions: Floats, reach: Floats | float = FAR) -> Bools:
        return self.trace(origins, directions, reach).triangle >= 0

    def mutually_visible(self, starts: Floats, ends: Floats) -> Bools:
        lengths = length(spans := ends - starts)
        return ~self.occluded(starts, np.where(lengths[:, None] > 0, normalize(spans), 1), lengths)
