"""Probe relocation and validity: chooses the place from which each probe is traced.

A probe stays at its lattice point if the surfaces that it lights can see it there. Otherwise it
moves to just above one of them, as with Unity's virtual offset and DDGI's relocation. A probe that
lights no surface and lies inside something is invalid, and takes its neighbours' light.
"""

from typing import Any, NamedTuple

import numpy as np

from renderer.bake.baker import Baker
from renderer.bake.surfaces.attention import HIDDEN
from renderer.bake.volume.connectivity import ProbeGraph
from renderer.bake.volume.samples import SurfaceSamples
from renderer.indirect import harmonics
from renderer.indirect.volume import ALL_MASKS
from renderer.support.geometry import Bools, Floats, Ints
from renderer.support.threads import chunk_slices, map_chunks

_DIRECTIONS = harmonics.fibonacci_sphere(24)
_JITTER = np.array([2.3, 2.9, 2.6])
"""In units of ProbeGraph.tolerance. It moves a probe off any wall through its lattice point."""
_VISIBILITY_SAMPLES = 4  # surface samples from which each probe's visibility is tested
_CLEARANCE = 0.3  # cells between a moved probe and its surface, if there is room
_MAX_BACKS = 0.25  # Unity's rule: the share of back faces above which a probe is in a solid


class Relocation(NamedTuple):
    """One row for each probe."""

    positions: Floats
    """(probes, 3) in world space."""
    relocated: Bools
    is_valid: Bools
    """Whether it is traced."""
    enclosed: Bools
    """Whether it is shut in by double-sided surfaces, where no camera outside can see."""
    masks: Ints
    """One bit for each of the volume's layer masks whose surfaces it sees most."""


def relocate_probes(
    baker: Baker, graph: ProbeGraph, samples: SurfaceSamples, influence: Any, layer_masks: Ints
) -> Relocation:
    """Place the probes. `influence` is sparse (probes, samples): each one's weight in each."""
    tracer, tree, count = baker.tracer, graph.regions.tree, len(graph.points)
    inward = np.where(graph.points < tree.extent, 1, -1)
    positions = tree.world_from_lattice(graph.points + inward * _JITTER * graph.tolerance)
    probes, weights = graph.regions.interpolate(positions)
    in_own_region = probes[np.arange(count), weights.argmax(axis=1)] == np.arange(count)
    positions = positions.astype(np.float32)

    sampled, test_samples = _test_samples(influence)
    starts = samples.positions[test_samples.ravel()]
    ends = positions[sampled].repeat(_VISIBILITY_SAMPLES, 0)
    clear = tracer.mutually_visible(starts, ends)
    visible = clear.reshape(-1, _VISIBILITY_SAMPLES).any(axis=1)
    moving = sampled[~(in_own_region[sampled] & visible) & graph.free[sampled]]
    nearest = samples.take(_strongest(influence[moving]))
    reach = 2 * _CLEARANCE * graph.sizes[moving] * tree.spacing
    hits = tracer.trace(nearest.positions, nearest.normals, reach)
    room = np.minimum(hits.distance, reach)
    positions[moving] = nearest.positions + nearest.normals * room[:, None] / 2

    chunks = [
        (baker, layer_masks, positions[rows]) for (rows,) in chunk_slices(count, len(_DIRECTIONS))
    ]
    found = map_chunks(_test_validity, chunks)
    is_valid, enclosed, masks = map(np.concatenate, zip(*found, strict=True))
    is_valid &= in_own_region
    is_valid[sampled] = True
    relocated = np.isin(np.arange(count), moving)
    return Relocation(positions, relocated, is_valid & graph.free, enclosed, masks)


def _test_samples(influence: Any) -> tuple[Ints, Ints]:
    """Return the probes that light any sample, and a few samples of each, drawn by influence."""
    totals = influence.sum(axis=1)
    sampled = np.flatnonzero(totals > 0)
    row_totals = np.maximum(totals, 1e-300).repeat(np.diff(influence.indptr))
    running = np.cumsum(influence.data / row_totals)
    strata = (np.arange(_VISIBILITY_SAMPLES) + 0.5) / _VISIBILITY_SAMPLES
    marks = np.arange(len(sampled))[:, None] + strata
    return sampled, influence.indices[np.searchsorted(running, marks)]


def _strongest(influence: Any) -> Ints:
    """Return the column of each row's largest entry."""
    rows = np.arange(influence.shape[0]).repeat(np.diff(influence.indptr))
    return influence.indices[np.lexsort((-influence.data, rows))[influence.indptr[:-1]]]


def _test_validity(baker: Baker, layer_masks: Ints, places: Floats) -> tuple[Bools, Bools, Ints]:
    """Return `is_valid`, `enclosed` and `masks` for (n, 3) places, from rays all around each."""
    transfer, triangles, shape = baker.transfer, baker.triangles, (len(places), len(_DIRECTIONS))
    if not len(triangles):
        return np.ones(shape[0], bool), np.zeros(shape[0], bool), np.full(shape[0], ALL_MASKS, "u1")
    directions = np.tile(_DIRECTIONS, (shape[0], 1))
    origins = places.repeat(shape[1], axis=0)
    faces, _, seen = transfer.attention_along(baker.tracer, baker.geometry, origins, directions)
    hit = faces >= 0
    in_view = seen.reshape(shape).mean(axis=1) > HIDDEN
    on_sheet = hit & triangles.double_sided[faces >> 1]
    in_solid = (hit & ~on_sheet & (faces & 1 > 0)).reshape(shape).mean(axis=1) > _MAX_BACKS
    enclosed: Bools = np.all(on_sheet.reshape(shape), axis=1)
    layers = (triangles.layers[faces >> 1] * hit).reshape(shape)
    votes = np.column_stack([((layers & mask) != 0).sum(axis=1) for mask in layer_masks])
    masks = (votes == votes.max(axis=1, keepdims=True)) @ [1, 2, 4, 8]
    return in_view & ~in_solid, enclosed, masks.astype(np.uint8)
