"""The steps that bake one adaptive probe volume, in order."""

from typing import Any

import numpy as np

from renderer.bake import importance, smoothing
from renderer.bake.baker import Baker
from renderer.bake.connectivity import ProbeGraph, connect
from renderer.bake.direct_light import direct_light
from renderer.bake.fit import fit
from renderer.bake.probes import direct_harmonics, trace_probes
from renderer.bake.relocation import Relocation, relocate_probes
from renderer.bake.sample_filter import filter_samples
from renderer.bake.scene import Triangles
from renderer.bake.surface_samples import sample_surfaces
from renderer.probes.bricks import BrickTree
from renderer.probes.volume import BakedVolume, Probes, weigh_layers
from renderer.scene import schema
from renderer.support.geometry import Array

_PROBE_RAYS = 100  # and as many again that are guided


def bake_volume(
    baker: Baker, volume: schema.ProbeVolume, name: str, tree: BrickTree
) -> BakedVolume:
    radiosity, tracer = baker.radiosity, baker.radiosity.tracer
    layer_masks = _layer_masks(volume, tracer.triangles)
    graph = baker.geometry.keep(f"graph of {name}", tree, lambda: connect(tree, tracer))

    samples, rows = sample_surfaces(baker, tree, graph.min_bias * tree.spacing)
    light, traced = samples.light.copy(), samples.take(rows)
    direct = direct_light(tracer, baker.baked_lights, traced.positions, traced.normals)
    light[rows] = filter_samples(traced, tracer) + direct
    corners, shares = graph.regions.interpolate(samples.positions)
    footprints = _interpolation(graph, corners, shares * samples.areas[:, None])
    weights = importance.fit_weights(samples.accessibility, light, radiosity.dark, footprints)

    influence = footprints.multiply(weights[:, None]).T.tocsr()
    relocation = relocate_probes(baker, graph, samples, influence, layer_masks)
    probes = _trace(baker, graph, relocation)

    shares = weigh_layers(shares, relocation.masks[corners], layer_masks, samples.layers)
    interpolation = _interpolation(graph, corners, shares)
    positions, relocated = relocation.positions, relocation.relocated
    probes = fit(probes, relocated, interpolation, samples._replace(light=light), weights)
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


def _trace(baker: Baker, graph: ProbeGraph, relocation: Relocation) -> Array:
    """Return (probes, 9, 3) harmonics: traced for the valid probes, and dilated for the rest."""
    probes = np.zeros((len(graph.points), 9, 3), np.float32)
    noise, traced = np.zeros(len(probes)), relocation.is_valid
    positions = relocation.positions[traced]
    rays = max(int(_PROBE_RAYS * baker.scene.quality), 32)
    probes[traced], noise[traced] = trace_probes(baker, positions, rays, guided=rays)
    smoothing.denoise(graph, probes, noise, traced)
    probes[traced] += direct_harmonics(baker, positions)
    smoothing.dilate(graph, probes, traced, relocation.enclosed)
    return probes
