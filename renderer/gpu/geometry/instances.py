"""A snapshot's instances, as the records and batches that draws are made from."""

from dataclasses import dataclass

import numpy as np

from renderer.evaluation.snapshot import Snapshot
from renderer.gpu.device.inputs import ShaderInputs
from renderer.gpu.geometry.batches import Batches
from renderer.support.geometry import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class GpuInstances:
    snapshot: Snapshot
    batches: Batches
    records: Ints
    """(instances, words) int32: INSTANCE records, which numpy gathers faster as words."""
    opaque: Bools
    """(instances,) bool: visible and opaque. `transparent` is the rest of the visible."""
    transparent: Bools
    poses: ShaderInputs
    """The joint matrices and morph weights that the vertex shader reads."""

    @property
    def shadow_time(self) -> float:
        """The time if shadows may change with it though nothing is animated, and else 0."""
        return self.snapshot.time if self.batches.shapes_shadows_in_time else 0


def instance_matrices(records: Ints) -> Floats:
    """Return a writable (instances, 3, 4) view of the world matrices in INSTANCE records."""
    return records.view(np.float32).reshape(len(records), -1, 4)[:, :3]
