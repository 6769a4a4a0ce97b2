"""The steps that bake one adaptive probe volume, in order."""

from concurrent.futures import Future
from typing import Any

import numpy as np

from renderer.bake.baker import Baker
from renderer.bake.probes import baked_lights, trace_probes
from renderer.bake.scene.triangles import Triangles
from renderer.bake.volume import smoothing
from renderer.bake.volume.connectivity import ProbeGraph, connect
from renderer.bake.volume.fit import fit, fit_weights
from renderer.bake.volume.layout import BrickPlanner
from renderer.bake.volume.relocation import Relocation, relocate_probes
from renderer.bake.volume.samples import sample_surfaces
from renderer.probes.lightmap import Lightmap
from renderer.probes.volume import BakedVolume, Probes, weigh_layers
from renderer.scene import schema
from renderer.support.geometry import Array
from renderer.support.progress import step
from renderer.support.threads import in_background

_FEW_PROBES = 3000  # cost little beside the surface cache, and so get those rays at any quality
_PROBE_RAYS = 160, 80  # at a bake_quality of 1: alone, and beside a lightmap


def start_layout(
    baker: Baker, volume: schema.ProbeVolume, name: str
) -> Future[tuple[BrickPlanner, ProbeGraph]]:
    """Start laying out the volume `name`. Raise InputError if it would have too many probes."""
    shape = volume.center, volume.size, volume.min_spacing, volume.max_probes
    inputs = shape, np.ravel(baker.scene.bounds).tolist()
    planner = BrickPlanner(volume, baker.scene.bounds, baker.detail)
    asked = baker.keep(
        f"bricks of {name}", lambda: volume.min_spacing and planner.plan(name), inputs
    )

    def lay_out() -> ProbeGraph:
        return connect(asked or planner.plan(name), baker.tracer)

    return in_background(lambda: (planner, baker.keep(name, lay_out, inputs)))


def bake_volume(
    baker: Baker,
    volume: schema.ProbeVolume,
    planner: BrickPlanner,
    graph: ProbeGraph,
    lightmap: Lightmap | None,
) -> BakedVolume:
    layer_masks, tree = _layer_masks(volume, baker.triangles), graph.regions.tree
    with step(0.5):
        samples = sample_surfaces(baker, planner, tree, lightmap, graph.min_bias * tree.spacing)
    corners, shares = graph.regions.interpolate(samples.positions)
    footprints = _interpolation(graph, corners, shares * samples.areas[:, None])
    weights = fit_weights(samples, baker.cache.dark, footprints)

    influence = footprints.multiply(weights[:, None]).T.tocsr()
    relocation = relocate_probes(baker, graph, samples, influence, layer_masks)
    with step(0.4):
        probes = _trace(baker, graph, relocation, _PROBE_RAYS[lightmap is not None])

    shares = weigh_layers(shares, relocation.masks[corners], layer_masks, samples.layers)
    interpolation = _interpolation(graph, corners, shares)
    positions, relocated = relocation.positions, relocation.relocated
    probes = fit(probes, relocated, interpolation, samples, weights)
    probes = (graph.constraints @ probes.reshape(-1, 27)).reshape(-1, 9, 3)

    levels = np.round(np.log(graph.sizes) / np.log(3)).astype(np.uint8)
    invalid = graph.free & ~relocation.is_valid
    table = Probes(probes, positions, levels, relocated, invalid, relocation.masks)
    return BakedVolume(graph.regions, table, layer_masks, graph.min_bias)


def _layer_masks(volume: schema.ProbeVolume, triangles: Triangles) -> Array:
    """Return the volume's (4,) masks, or else one for each of the first four layers in use."""
    used = int(np.bitwise_or.reduce(triangles.layers, initial=0))
    lists = volume.layer_masks or [[layer] for layer in range(32) if used >> layer & 1][:4]
    masks = [sum(1 << layer for layer in set(layers)) for layers in lists]
    return np.array(masks + [0] * (4 - len(masks)), np.uint32)


def _interpolation(graph: ProbeGraph, corners: Array, weights: Array) -> Any:
    """Return sparse (points, probes) weights, from (points, 8) probes and their weights.

    A hanging node's weight goes to the free probes that it is a blend of.
    """
    from scipy.sparse import csr_array

    starts, shape = np.arange(0, corners.size + 1, 8), (len(corners), len(graph.points))
    return csr_array((weights.ravel(), corners.ravel(), starts), shape) @ graph.constraints


def _trace(baker: Baker, graph: ProbeGraph, relocation: Relocation, rays: int) -> Array:
    """Return (probes, 9, 3) harmonics: traced for the valid probes, and dilated for the rest."""
    probes = np.zeros((len(graph.points), 9, 3), np.float32)
    (variance, none), traced = np.zeros((2, len(probes)), np.float32), relocation.is_valid
    positions, rays = (
        relocation.positions[traced],
        int(rays * max(baker.quality, np.clip(_FEW_PROBES / len(traced), 0.2, 1))),
    )
    probes[traced], views = trace_probes(baker, positions, rays)
    variance[traced] = views["variance"]
    probes = smoothing.denoiser_of(graph, traced).denoise(
        probes, variance, none, none + baker.cache.dark
    )
    probes[traced] += baked_lights(baker, positions, rays)
    smoothing.dilate(graph, probes, traced, relocation.enclosed)
    return probes
