"""A path tracer of the frame's own scene and materials, to show where the frame is wrong.

It keeps no light between paths. It is built on bake/transport, whose units it has: light at a
surface is irradiance over π, and so each BRDF and each density of directions here is times π.

- scene, tracer: the tables of a snapshot, and tracing a view of them.
- surface, lobes, sources, paths: the kernel's materials, reflection, direct light and paths.
- error_map: where a frame differs.
"""

from typing import TYPE_CHECKING

from renderer.bake.analysis.tracer import require
from renderer.evaluation.snapshot import Snapshot
from renderer.support.errors import warn

if TYPE_CHECKING:
    from renderer.reference.tracer import Reference


def reference_of(snapshot: Snapshot) -> "Reference":
    """Return a snapshot's path tracer, and warn of what it leaves out. This imports numba."""
    require("numba")
    from renderer.reference.scene import left_out
    from renderer.reference.tracer import Reference

    if missing := left_out(snapshot):
        warn(f"the reference is path-traced without {'; '.join(missing)}")
    return Reference(snapshot)
