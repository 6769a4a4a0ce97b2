"""The steps that plan one adaptive probe volume and light it, in order."""

from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np

from renderer.bake.baker import Baker
from renderer.bake.probes import shade_probes, trace_probes
from renderer.bake.scene.triangles import Triangles
from renderer.bake.surfaces.denoiser import Denoiser
from renderer.bake.surfaces.indirect import Gather
from renderer.bake.volume import smoothing
from renderer.bake.volume.connectivity import ProbeGraph, connect
from renderer.bake.volume.fit import fit, fit_weights
from renderer.bake.volume.layout import BrickPlanner
from renderer.bake.volume.relocation import Relocation, relocate_probes
from renderer.bake.volume.samples import SampleSources, SurfaceSamples, sample_surfaces
from renderer.evaluation.flatten import layer_mask
from renderer.indirect.bricks import BrickTree
from renderer.indirect.lightmap import Lightmap
from renderer.indirect.volume import BakedVolume, Probes, weigh_layers
from renderer.scene import schema
from renderer.support.geometry import Floats, Ints
from renderer.support.progress import step
from renderer.support.threads import in_background

_FEW_PROBES = 3000  # a volume this small is cheap, so it gets _PROBE_RAYS at a low bake_quality too
_PROBE_RAYS = 160, 80  # for each probe at a bake_quality of 1: without a lightmap, and with one


class VolumePlan(NamedTuple):
    graph: ProbeGraph
    relocation: Relocation
    layer_masks: Ints
    gather: Gather
    """From the valid probes."""
    denoiser: Denoiser
    samples: SurfaceSamples
    sources: SampleSources
    footprints: Any
    """Sparse (samples, probes): area times interpolation weight."""
    interpolation: Any
    """Sparse (samples, probes), as a frame blends them."""


def start_layout(baker: Baker, volume: schema.ProbeVolume, name: str) -> Future[ProbeGraph]:
    """Start laying out the volume `name`. Raise InputError if it would have too many probes."""
    bounds = baker.scene.bounds
    inputs = volume.center, volume.size, volume.min_spacing, volume.max_probes, bounds

    def bricks() -> BrickTree:
        return BrickPlanner(volume, bounds, baker.detail).plan(name)

    def graph() -> ProbeGraph:
        return connect(asked or bricks(), baker.tracer)

    # Only a given spacing can be too fine, so only its bricks are made at once, to fail early.
    slot = f"bricks of {name}"
    asked = baker.plan(slot, BrickTree, bricks, inputs) if volume.min_spacing else None
    return in_background(lambda: baker.plan(name, ProbeGraph, graph, inputs))


def bake_volume(
    baker: Baker,
    volume: schema.ProbeVolume,
    name: str,
    graph: ProbeGraph,
    lightmap: Lightmap | None,
) -> BakedVolume:
    tree = graph.regions.tree
    layout = tree.low, tree.high, tree.spacing, graph.points, volume.min_spacing, volume.layer_masks
    inputs = baker.plan_key, baker.scene.lightmapped, layout
    with step(0.85):
        plan = baker.plan(
            f"plan of {name}", VolumePlan, lambda: _plan(baker, volume, graph, lightmap), inputs
        )
    graph, relocation, samples = plan.graph, plan.relocation, plan.samples
    light = plan.sources.light(baker, samples, lightmap, f"direct around {name}")
    weights = fit_weights(samples, light, baker.surface_cache.dark, plan.footprints)
    traced = _light(baker, plan, f"direct in {name}")
    harmonics = fit(traced, relocation.relocated, plan.interpolation, samples, light, weights)
    harmonics = (graph.constraints @ harmonics.reshape(-1, 27)).reshape(-1, 9, 3)

    levels = np.round(np.log(graph.sizes) / np.log(3)).astype(np.uint8)
    flags = relocation.relocated, graph.free & ~relocation.is_valid, relocation.masks
    table = Probes(harmonics, relocation.positions, levels, *flags)
    return BakedVolume(graph.regions, table, plan.layer_masks, graph.min_bias)


def _plan(
    baker: Baker, volume: schema.ProbeVolume, graph: ProbeGraph, lightmap: Lightmap | None
) -> VolumePlan:
    layer_masks, tree = _layer_masks(volume, baker.triangles), graph.regions.tree
    planner, lift = BrickPlanner(volume, baker.scene.bounds, baker.detail), graph.min_bias
    with step(0.5):
        samples, sources = sample_surfaces(baker, planner, tree, lightmap, lift * tree.spacing)
    corners, shares = graph.regions.interpolate(samples.positions)
    footprints = _interpolation(graph, corners, shares * samples.areas[:, None])
    influence = footprints.multiply(samples.attention[:, None]).T.tocsr()
    relocation = relocate_probes(baker, graph, samples, influence, layer_masks)

    is_valid, least = relocation.is_valid, np.clip(_FEW_PROBES / len(graph.points), 0.2, 1)
    rays = int(_PROBE_RAYS[lightmap is not None] * max(baker.quality, least))
    with step(0.4):
        gather = trace_probes(baker, relocation.positions[is_valid], rays)
    shares = weigh_layers(shares, relocation.masks[corners], layer_masks, samples.layers)
    of_probes = graph, relocation, layer_masks, gather, smoothing.denoiser_of(graph, is_valid)
    interpolation = _interpolation(graph, corners, shares)
    return VolumePlan(*of_probes, samples, sources, footprints, interpolation)


def _layer_masks(volume: schema.ProbeVolume, triangles: Triangles) -> Ints:
    """Return the volume's (4,) masks, or else one for each of the first four layers in use."""
    used = int(np.bitwise_or.reduce(triangles.layers, initial=0))
    lists = volume.layer_masks or [[layer] for layer in range(32) if used >> layer & 1][:4]
    masks = [*map(layer_mask, lists)]
    return np.array(masks + [0] * (4 - len(masks)), np.uint32)


def _interpolation(graph: ProbeGraph, corners: Ints, weights: Floats) -> Any:
    """Return sparse (points, probes) weights, from (points, 8) probes and their weights.

    A hanging node's weight goes to the free probes that it is a blend of.
    """
    from scipy.sparse import csr_array

    starts, shape = np.arange(0, corners.size + 1, 8), (len(corners), len(graph.points))
    return csr_array((weights.ravel(), corners.ravel(), starts), shape) @ graph.constraints


def _light(baker: Baker, plan: VolumePlan, name: str) -> Floats:
    """Return (probes, 9, 3) harmonics: gathered for the valid probes, and dilated for the rest."""
    harmonics = np.zeros((len(plan.graph.points), 9, 3), np.float32)
    (variance, none), traced = np.zeros((2, len(harmonics)), np.float32), plan.relocation.is_valid
    harmonics[traced], variance[traced], lamps = shade_probes(baker, plan.gather, name)
    harmonics = plan.denoiser.denoise(harmonics, variance, none, none + baker.surface_cache.dark)
    harmonics[traced] += lamps
    smoothing.dilate(plan.graph, harmonics, traced, plan.relocation.enclosed)
    return harmonics
