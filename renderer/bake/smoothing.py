"""Passes over a volume's baked probes: less noise, no holes, and no seams between levels."""

import numpy as np

from renderer.probes.bricks import Level, coordinates_of, find
from renderer.probes.volume import BakedVolume, LevelProbes
from renderer.support import geometry
from renderer.support.geometry import Array

_AXES = np.eye(3, dtype=int)
_DENOISING_PASSES = 3
_DILATIONS = 8
_GRAZING = 0.02  # spacings; neighbours along a wall may lie this far behind its rounded plane


def denoise(level: Level, probes: LevelProbes, noise: Array) -> None:
    """Draws each probe towards the middle of two opposite neighbours that it can see.

    That keeps every linear gradient. A bend that is larger than the noise is kept as well.
    """
    triples = []
    for axis in _AXES:
        before, after = (_visible_neighbours(level, probes, sign * axis) for sign in (-1, 1))
        rows = np.flatnonzero((before >= 0) & (after >= 0))
        triples.append((rows, before[rows], after[rows]))
    variance = noise.astype(float) ** 2
    for rows, before, after in triples:  # one probe's estimate of its noise is itself noisy
        variance[rows] = (variance[rows] + variance[before] + variance[after]) / 3
    values = probes.harmonics
    for rows, before, after in triples * _DENOISING_PASSES:
        bend = (values[before] + values[after]) / 2 - values[rows]
        squared = (geometry.luminance(bend)[:, :4].astype(float) ** 2).sum(axis=1)
        trust = variance[rows] / (variance[rows] + 0.25 * squared + 1e-40)
        values[rows] += (0.6 * trust)[:, None, None].astype(np.float32) * bend


def _visible_neighbours(level: Level, probes: LevelProbes, step: Array) -> Array:
    each = np.arange(len(level.probes))
    other = find(level.probes, coordinates_of(level.probes) + step)
    offsets = probes.offsets / level.spacing
    sees = probes.clearance(each, step + offsets[other]) > -_GRAZING
    is_seen = probes.clearance(other, offsets - step) > -_GRAZING
    return np.where(sees & is_seen & probes.valid & probes.valid[other], other, -1)


def dilate(level: Level, probes: LevelProbes, fallback: Array) -> None:
    """Fills buried probes from their neighbours, so that what strays among them is not black."""
    filled = probes.valid.copy()
    coordinates = coordinates_of(level.probes)
    probes.harmonics[~filled] = fallback
    for _ in range(_DILATIONS):
        rows = np.flatnonzero(~filled)
        others = find(level.probes, coordinates[rows, None] + np.vstack([_AXES, -_AXES]))
        known = (others >= 0) & filled[others]
        reached = known.any(axis=1)
        weights = known[reached] / known[reached].sum(axis=1, keepdims=True)
        probes.harmonics[rows[reached]] = np.einsum(
            "nk,nkic->nic", weights, probes.harmonics[others[reached]]
        )
        filled[rows[reached]] = True


def stitch(volume: BakedVolume) -> None:
    """Gives each probe on the rim of its level the coarser level's light, so the two meet."""
    tree, toward_cells = volume.tree, geometry.BOX_CORNERS - 0.5
    for number in reversed(range(len(tree.levels) - 1)):
        level, probes = tree.levels[number], volume.probes[number]
        cells = level.cells_around_probes
        centers = tree.low + (cells + 0.5) * level.spacing
        in_volume = ((centers > tree.low) & (centers < tree.high)).all(axis=2)
        probe, cell = np.nonzero(in_volume & (find(level.bricks, cells // 3) < 0))
        in_sight = probes.valid[probe] & (probes.clearance(probe, toward_cells[cell]) > 0)
        rim, first = np.unique(probe[in_sight], return_index=True)
        # From within the coarser level's own ground: elsewhere its probes do not know the walls.
        beyond = centers[rim, cell[in_sight][first]]
        half = 0.499 * level.spacing
        points = volume.places(number)[rim].clip(beyond - half, beyond + half)
        probes.harmonics[rim] = volume.sample(points, finest=number + 1)
