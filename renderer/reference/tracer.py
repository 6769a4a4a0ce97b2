"""Path-traces views of a snapshot. Importing this imports numba."""

from typing import NamedTuple

import numpy as np

from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.view import View
from renderer.reference.paths import trace_pixels
from renderer.reference.scene import camera_of, world_of
from renderer.reference.tables import PARTS
from renderer.support.geometry import Floats, Ints
from renderer.support.progress import step

_RAYS_IN_A_PATH = 12  # about, with its shadow rays
_SAMPLES_AT_ONCE = 256  # so that float32's sums stay exact enough, and Ctrl+C is heard


class Picture(NamedTuple):
    """The means of some samples, with the top row first."""

    radiance: Floats
    """(H, W, 3) linear."""
    coverage: Floats
    """(H, W): the share of the samples that met a surface."""
    samples: int

    def merged(self, other: "Picture") -> "Picture":
        share = other.samples / (total := self.samples + other.samples)
        radiance = self.radiance + (other.radiance - self.radiance) * share
        return Picture(radiance, self.coverage + (other.coverage - self.coverage) * share, total)


class Reference:
    """The same samples give the same bytes, on any number of cores."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self._world, self._bvhs = world_of(snapshot)

    def picture(self, view: View, samples: int, first: int = 0) -> Picture:
        """Return the mean of so many samples for each pixel, numbered from `first`."""
        width, height = view.size
        radiance, hits = self._means(view, np.arange(width * height), first, samples, 1)
        return Picture(radiance.reshape(height, width, 3), hits.reshape(height, width), samples)

    def parts(self, view: View, pixel: tuple[int, int], samples: int = 8192) -> dict[str, Floats]:
        """Return the (3,) radiance of each of a pixel's PARTS. It is counted from the top left."""
        number = np.array([pixel[1] * view.size[0] + pixel[0]])
        return dict(
            zip(PARTS, self._means(view, number, 0, samples, len(PARTS))[0][0], strict=True)
        )

    def _means(
        self, view: View, pixels: Ints, first: int, samples: int, parts: int
    ) -> tuple[Floats, Floats]:
        scene = self._world, camera_of(self.snapshot, view), pixels.astype(np.int32)
        means, hits = np.zeros((len(pixels), parts, 3), np.float32), np.zeros(len(pixels), np.int32)
        for done in range(0, samples, _SAMPLES_AT_ONCE):
            count, sums = min(samples - done, _SAMPLES_AT_ONCE), np.zeros_like(means)
            rays = count * _RAYS_IN_A_PATH
            with step(count / samples):
                trace_pixels(
                    len(pixels), *scene, first + done, count, sums, hits, rays=rays, is_tracked=True
                )
            means += sums / samples
        return means, (hits / samples).astype(np.float32)
