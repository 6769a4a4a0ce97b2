"""Traces the cube maps of the reflection probes that place themselves.

They show the lightmap, and the scene's static lights with traced shadows. That costs a few rays
for each texel, where the rasteriser would draw the whole scene twelve times for each probe.
"""

import numpy as np

from renderer.assets.images import shrink
from renderer.bake.baker import Baker
from renderer.bake.surfaces.direct import direct_moments
from renderer.bake.surfaces.sources import light_groups
from renderer.bake.transport.materials import NO_FACE, POINT
from renderer.bake.transport.paths import MOST_SEGMENTS, SEGMENT
from renderer.bake.transport.radiance import find_visible, shade_visible
from renderer.evaluation.lights import BAKED
from renderer.evaluation.view import cube_directions
from renderer.indirect.lightmap import Lightmap
from renderer.support.geometry import Floats, Records

_PICKS = 8  # light samples for each texel, from each group of lights


def trace_cube(baker: Baker, lightmap: Lightmap, position: Floats, resolution: int) -> Floats:
    """Return (6, resolution, resolution, 3) radiance, laid out as an OpenGL cube map."""
    geometry, surface_cache, snapshot = baker.geometry, baker.surface_cache, baker.scene.snapshot
    directions = cube_directions(resolution)
    points, pixels = np.empty(len(directions), POINT), np.empty_like(directions)
    points["position"] = position
    sky = np.array(shrink(snapshot.skies.background.pixels, 4 * resolution), np.float32, order="C")
    find_visible(len(points), geometry, sky, directions, points, pixels)
    rows = np.flatnonzero(points["face"] != NO_FACE)
    points, directions = points[rows], directions[rows]

    baked = baked_light(baker, lightmap, points, baker.triangles.face_normals(points["face"]))
    lights = baker.scene.static_lights[baker.scene.static_lights["mode"] != BAKED]
    lights["extent"] *= lights["area"][:, None]  # one shadow ray is then enough
    direct = direct_moments(geometry, light_groups(lights), points[:, None], _PICKS)
    radiance, scratch = np.empty_like(baked), np.empty(MOST_SEGMENTS * len(rows), SEGMENT)
    scene = geometry, baker.unit_geometry, baker.paths.scene, surface_cache.light
    shade_visible(len(rows), *scene, directions, points, direct, baked, scratch, radiance, rays=2)
    pixels[rows] *= radiance
    return pixels.reshape(6, resolution, resolution, 3)


def baked_light(baker: Baker, lightmap: Lightmap, points: Records, normals: Floats) -> Floats:
    """Return the (n, 3) light at POINTs: the lightmap's, or the surface cache's if it has none."""
    sides = baker.triangles.sides(points["face"])
    baked = lightmap.sample(sides, points["position"], normals).astype(np.float32)
    if len(bare := np.flatnonzero(lightmap.tree.roots[sides, 2] == 0)):
        cache, coarse = baker.surface_cache, baker.transfer.surfels.at(baker.geometry, points[bare])
        baked[bare[coarse >= 0]] = (cache.sampled + cache.indirect)[coarse[coarse >= 0]]
    return baked
