"""Traces one ray. It passes the holes of cut-outs, and goes straight through glass, tinted."""

from typing import Annotated, Any

import numpy as np

from renderer.bake.analysis.tracer import Hits, Tracer
from renderer.bake.scene.triangles import Triangles
from renderer.bake.transport.compiler import Float32Rows, Float32s, function, inlined, kernel, local
from renderer.bake.transport.embree import RAY_HIT, Bvh, intersect, occluded
from renderer.bake.transport.materials import Geometry, permeability
from renderer.bake.transport.vectors import Vec3, dot, length, max_component, store, vec3, vector
from renderer.support.geometry import Floats, Ints, Records

HIT = np.dtype([("triangle", "i4"), ("distance", "f4"), ("tint", "f4", 3)], align=True)
"""The triangle is -1 for a miss. The tint is what the glass on the way lets through."""
Hit = Annotated[Any, HIT]

LIFT = 4
"""How far above its surface a ray starts, in multiples of Geometry.epsilon."""
_MAX_LAYERS = 32  # of leaves or panes; a ray that has passed so many stops at the next


@function
def _pass_through(
    scene: Geometry, hit: Hit, origin: Vec3, direction: Vec3, is_shadow: bool
) -> None:
    """Tint a hit by the permeable triangles before it, or move it to one that stops the ray."""
    ray, near, far = local(RAY_HIT), 0.0, hit.distance - LIFT * scene.epsilon
    for layer in range(_MAX_LAYERS + 1):
        if not intersect(scene.permeable, ray, origin, direction, near, far):
            return
        near, triangle = ray.far * (1 + 1e-6) + scene.epsilon, scene.triangles[ray.triangle]
        if is_shadow and not scene.materials[triangle.material].casts_shadows:
            continue
        weights = vec3(1 - ray.u - ray.v, ray.u, ray.v)
        passes, tint = permeability(scene, ray.triangle, weights, dot(triangle.normal, direction))
        if not passes or layer == _MAX_LAYERS:
            hit.triangle, hit.distance = ray.triangle, ray.far
            return
        store(hit.tint, tint * hit.tint)


@inlined
def trace(scene: Geometry, hit: Hit, origin: Vec3, direction: Vec3, reach: float) -> bool:
    """Find the nearest surface that stops a ray, and return whether there is one."""
    ray = local(RAY_HIT)
    intersect(scene.opaque, ray, origin, direction, 0, reach)
    hit.triangle, hit.distance = ray.triangle, ray.far
    store(hit.tint, 1)
    if scene.permeable:
        _pass_through(scene, hit, origin, direction, False)
    return hit.triangle >= 0


@function
def face_of(scene: Geometry, hit: Hit, direction: Vec3) -> int:
    return 2 * hit.triangle + (dot(scene.triangles[hit.triangle].normal, direction) > 0)


@function
def transmittance(
    scene: Geometry, origin: Vec3, direction: Vec3, reach: float, is_shadow: bool
) -> Vec3:
    """Return the share of the light at a ray's end that gets to its origin.

    A shadow ray ignores what casts no shadows.
    """
    if occluded(scene.opaque, origin, direction, reach):
        return vector(0)
    if not scene.permeable:
        return vector(1)
    hit = local(HIT)
    hit.triangle, hit.distance = -1, reach
    store(hit.tint, 1)
    _pass_through(scene, hit, origin, direction, is_shadow)
    return vector(hit.tint) * (1.0 if hit.triangle < 0 else 0.0)


@function
def sees(scene: Geometry, start: Vec3, end: Vec3) -> bool:
    distance = length(end - start)
    if not distance > 0:
        return True
    return max_component(transmittance(scene, start, (end - start) / distance, distance, False)) > 0


@kernel
def _trace_rays(
    start: int,
    stop: int,
    scene: Geometry,
    origins: Float32Rows,
    directions: Float32Rows,
    reaches: Float32s,
    hits: Annotated[Records, HIT, 1],
) -> None:
    for row in range(start, stop):
        trace(scene, hits[row], origins[row], directions[row], reaches[row])


def build_bvhs(triangles: Triangles) -> list[Bvh]:
    """Return a Geometry's opaque Bvh, and its permeable one."""
    is_permeable = triangles.having("has_holes") | ~triangles.having("casts_shadows")
    mesh, has_area = (triangles.vertices, triangles.records["indices"]), triangles.areas > 0
    return [Bvh(*mesh, each & has_area) for each in (~is_permeable, is_permeable)]


class KernelTracer(Tracer):
    """Traces batches of these rays, for code in numpy."""

    def __init__(self, triangles: Triangles, scene: Geometry) -> None:
        self.triangles, self._geometry = triangles, scene

    def _trace(self, origins: Floats, directions: Floats, reaches: Floats) -> Hits:
        hits = np.empty(len(origins), HIT)
        _trace_rays(len(hits), self._geometry, origins, directions, reaches, hits)
        return Hits(hits["triangle"], hits["distance"])

    def land(self, origins: Floats, directions: Floats) -> tuple[Ints, Floats, Floats]:
        """Return the face that each ray hits or a negative, a point just above it, and how far."""
        triangle, distances = self.trace(origins, directions)
        faces, distances = 2 * triangle, distances * (triangle >= 0)
        if len(self.triangles):
            faces += np.einsum("nc,nc->n", self.triangles.normals[triangle], directions) > 0
        short_of_hit = (distances[:, None] - 2 * LIFT * self.triangles.ray_epsilon).clip(0)
        return faces, origins + directions * short_of_hit, distances
