"""The harmonics of the light that reaches points in a scene whose surfaces are lit.

Order 2 is off by up to a tenth of a small source's light. But a probe beside a wall is mostly asked
about that wall's normal, so the light at such normals is also summed exactly, and pinned.
"""

from dataclasses import dataclass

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
    surfaces: LitSurfaces,
    lights: Array,
    points: Array,
    normals: Array,
    rays: float,
    workers: Workers,
) -> tuple[Array, Array]:
    """Harmonics, and an estimate of their error. `rays` is the mean number for a probe."""
    points = points.astype(np.float32)
    normals = normals.astype(np.float32)
    look = _Look(surfaces)
    pilot = np.full(len(points), _PILOT_RAYS)
    *_, contrast = _trace(look, points, normals[:, :0], pilot, workers, "Planning rays")
    light, exact, noise, _ = _trace(
        look, points, normals, _share_out(contrast, rays), workers, "Baking probes"
    )
    baked = lights[lights["mode"] == BAKED]
    for rows, toward, color in lamps.arriving(surfaces.texels.tracer, baked, points):
        sample = toward[:, None], np.pi * color[:, None]
        light[rows] += harmonics.project(*sample)
        exact[rows] += _diffuse(normals[rows], *sample)
    return harmonics.pin(light, normals, exact), noise


def _diffuse(normals: Array, directions: Array, flux: Array) -> Array:
    return np.maximum(normals @ np.swapaxes(directions, -1, -2), 0) @ flux / np.float32(np.pi)


def _project_half(samples: list[tuple[Array, Array]], first: int) -> Array:
    """From every other sample. The two halves differ by about the noise of their sum."""
    halves = [(toward[..., first::2, :], flux[:, first::2]) for toward, flux in samples]
    return np.sum([harmonics.project(*half) for half in halves], axis=0)


def _share_out(contrast: Array, rays: float) -> Array:
    """More rays where the view is uneven. A pilot can miss a small light, so none gets few."""
    need = np.minimum(contrast, 4) + 0.25
    counts = np.clip(rays * need / need.mean(), _FEWEST_RAYS, _MOST_RAYS)
    return (2 ** (np.round(2 * np.log2(counts)) / 2) // 2 * 2).astype(int)


def _trace(
    look: "_Look", points: Array, normals: Array, rays: Array, workers: Workers, label: str
) -> list[Array]:
    # A chunk shares its directions, so its probes are taken from all over: neighbours that
    # erred alike could not be averaged.
    shuffled = np.random.default_rng(2).permutation(len(points))
    groups = []
    for count in np.unique(rays).tolist():
        rows = shuffled[rays[shuffled] == count]
        step = max(1, RAYS_AT_ONCE // count)
        groups += [(rows[start : start + step], count) for start in range(0, len(rows), step)]
    chunks = [
        (points[rows], normals[rows], count, seed) for seed, (rows, count) in enumerate(groups)
    ]
    back_in_order = np.argsort(np.concatenate([rows for rows, _ in groups]))
    results = zip(*workers.map(look, chunks, label), strict=True)
    return [np.concatenate(each)[back_in_order] for each in results]


@dataclass(frozen=True, eq=False)
class _Look:
    surfaces: LitSurfaces

    def __call__(self, points: Array, normals: Array, rays: int, seed: int) -> tuple[Array, ...]:
        """Harmonics, the exact light at the normals, the noise, and the contrast of the view."""
        samples = self._samples(points, rays, np.random.default_rng([3, rays, seed]))
        even, odd = _project_half(samples, 0), _project_half(samples, 1)
        exact = np.sum([_diffuse(normals, *sample) for sample in samples], axis=0)
        spread = geometry.luminance(samples[0][1]).std(axis=1) * rays / (4 * np.pi)
        contrast = spread / np.maximum(geometry.luminance(even + odd)[:, 0], 1e-20)
        return even + odd, exact, geometry.length(geometry.luminance(even - odd)[:, :4]), contrast

    def _samples(
        self, points: Array, rays: int, random: np.random.Generator
    ) -> list[tuple[Array, Array]]:
        """Directions and fluxes: all around, and then aimed at whatever is small and bright."""
        surfaces = self.surfaces
        density = np.float32(rays / (4 * np.pi))
        aimed = max(rays // 16, 8) * 2
        directions = harmonics.sphere_directions(rays) @ random_rotation(random)
        every_direction = np.tile(directions, (len(points), 1))
        seen = surfaces.texels.look(np.repeat(points, rays, axis=0), every_direction)
        radiance = surfaces.radiance.take(seen.texel, axis=0)
        missed = np.flatnonzero(seen.texel == SKY)
        radiance[missed] = surfaces.sky.smooth(directions).take(missed % rays, axis=0)
        if surfaces.glow:
            surfaces.glow.add_found(radiance, seen, every_direction, float(density), aimed)

        samples = [(directions, radiance.reshape(len(points), rays, 3) / density)]
        origins = np.repeat(points[:, None], aimed, axis=1)
        if surfaces.sky.has_spots:
            samples.append(surfaces.sky.aim(surfaces.texels.tracer, origins, random))
        if surfaces.glow:
            toward, arriving, aimed_density = surfaces.glow.aim(origins, random)
            samples.append((toward, arriving / (aimed_density + density)[..., None]))
        return samples
