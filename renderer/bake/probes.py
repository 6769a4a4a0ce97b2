"""The harmonics of the light that reaches points in a scene whose surfaces are lit."""

from functools import partial

import numpy as np

from renderer.bake import lamps
from renderer.bake.sampling import random_rotation
from renderer.bake.surfaces import LitSurfaces
from renderer.bake.texels import SKY
from renderer.bake.workers import RAYS_AT_ONCE, Workers
from renderer.probes import harmonics
from renderer.scene.lights import BAKED
from renderer.support import geometry
from renderer.support.geometry import Array

_PILOT_RAYS = 128
_FEWEST_RAYS, _MOST_RAYS = 128, 16384


def bake_probes(
    surfaces: LitSurfaces, lights: Array, points: Array, rays: float, workers: Workers
) -> tuple[Array, Array]:
    """Harmonics, and an estimate of their error. `rays` is the mean number for a probe."""
    points = points.astype(np.float32)
    _, _, contrast = _trace(
        surfaces, points, np.full(len(points), _PILOT_RAYS), workers, "Planning rays"
    )
    result, noise, _ = _trace(
        surfaces, points, _share_out(contrast, rays), workers, "Baking probes"
    )
    baked = lights[lights["mode"] == BAKED]
    for rows, toward, color in lamps.arriving(surfaces.texels.tracer, baked, points):
        result[rows] += harmonics.project(toward[:, None], np.pi * color[:, None])
    return result, noise


def _share_out(contrast: Array, rays: float) -> Array:
    """More rays where the view is uneven. A pilot can miss a small light, so none gets few."""
    need = np.minimum(contrast, 4) + 0.25
    counts = np.clip(rays * need / need.mean(), _FEWEST_RAYS, _MOST_RAYS)
    return (2 ** (np.round(2 * np.log2(counts)) / 2) // 2 * 2).astype(int)


def _trace(
    surfaces: LitSurfaces, points: Array, rays: Array, workers: Workers, label: str
) -> tuple[Array, Array, Array]:
    # A chunk shares its directions, so its probes are taken from all over: neighbours that
    # erred alike could not be averaged.
    shuffled = np.random.default_rng(2).permutation(len(points))
    groups = []
    for count in np.unique(rays).tolist():
        rows, step = shuffled[rays[shuffled] == count], max(1, RAYS_AT_ONCE // count)
        groups += [(rows[start : start + step], count) for start in range(0, len(rows), step)]
    chunks = [(points[rows], count, seed) for seed, (rows, count) in enumerate(groups)]
    results = (
        np.zeros((len(points), 9, 3), "f4"),
        np.zeros(len(points), "f4"),
        np.zeros(len(points), "f4"),
    )
    for found, (rows, _) in zip(
        workers.map(partial(_look_around, surfaces), chunks, label), groups, strict=True
    ):
        for result, values in zip(results, found, strict=True):
            result[rows] = values
    return results


def _look_around(
    surfaces: LitSurfaces, points: Array, rays: int, seed: int
) -> tuple[Array, Array, Array]:
    random = np.random.default_rng([3, rays, seed])
    directions = harmonics.sphere_directions(rays) @ random_rotation(random)
    every_direction, density = np.tile(directions, (len(points), 1)), rays / (4 * np.pi)
    seen = surfaces.texels.look(np.repeat(points, rays, axis=0), every_direction)
    radiance = surfaces.radiance.take(seen.texel, axis=0)
    missed = np.flatnonzero(seen.texel == SKY)
    radiance[missed] = surfaces.sky.smooth(directions).take(missed % rays, axis=0)
    aimed = max(rays // 16, 8) * 2
    if surfaces.glow:
        surfaces.glow.add_found(radiance, seen, every_direction, density, aimed)
    radiance = radiance.reshape(len(points), rays, 3)

    samples = [(directions, radiance / np.float32(density))]
    origins = np.repeat(points[:, None], aimed, axis=1)
    if surfaces.sky.has_spots:
        samples.append(surfaces.sky.aim(surfaces.texels.tracer, origins, random))
    if surfaces.glow:
        toward, arriving, aimed_density = surfaces.glow.aim(origins, random)
        samples.append((toward, arriving / (aimed_density + np.float32(density))[..., None]))
    even, odd = (
        np.sum([harmonics.project(d[..., half::2, :], flux[:, half::2]) for d, flux in samples], 0)
        for half in (0, 1)
    )
    brightness = geometry.luminance(radiance)
    contrast = brightness.std(axis=1) / np.maximum(geometry.luminance(even + odd)[:, 0], 1e-20)
    return even + odd, geometry.length(geometry.luminance(even - odd)[:, :4]), contrast
