"""The baked light at points all over the static surfaces, which a volume is fitted to."""

from typing import NamedTuple

import numpy as np

from renderer.bake.baker import Baker
from renderer.bake.surfaces.attention import HIDDEN
from renderer.bake.surfaces.lighting import light_surfels
from renderer.bake.surfaces.quadtree import REQUEST_SPACING, Requests, build_quadtrees
from renderer.bake.surfaces.surfels import Surfels
from renderer.bake.transport.rays import LIFT
from renderer.bake.volume.layout import BrickPlanner
from renderer.probes.bricks import BrickTree
from renderer.probes.lightmap import Lightmap
from renderer.support.geometry import Array

_SAMPLES = 200_000  # at a bake_quality of 1; a quarter of that if a lightmap lights most surfaces
_CELLS_ACROSS = 3  # of the surfels along one of the volume's cells, at most
_MOST_BEND = 1.0  # radians in one of them
_RAYS = 64  # for the mean surfel, at a bake_quality of 1


class SurfaceSamples(NamedTuple):
    positions: Array
    """(n, 3) in world space, a little above the surface."""
    normals: Array
    """(n, 3): as the surface is shaded."""
    layers: Array
    areas: Array
    """(n,): the area that each stands for, in faces of the volume's cell there."""
    light: Array
    """(n, 3): as a white surface would show it."""
    attention: Array

    def take(self, rows: Array) -> "SurfaceSamples":
        return SurfaceSamples(*(column[rows] for column in self))


def sample_surfaces(
    baker: Baker, planner: BrickPlanner, tree: BrickTree, lightmap: Lightmap | None, lift: float
) -> SurfaceSamples:
    """Return samples that are `lift` metres above their surfaces. A lightmap saves tracing them."""
    geometry, cache, triangles = baker.geometry, baker.cache, baker.triangles
    faces, positions, _ = planner.surface_points(tree.spacing / _CELLS_ACROSS * REQUEST_SPACING)
    lifted = positions + LIFT * triangles.ray_epsilon * triangles.face_normals(faces)
    cached = cache.transfer.surfels.find(geometry, faces, lifted)
    effort, budget = cache.of(cache.effort, cached), _SAMPLES * baker.quality**0.5
    crowding = REQUEST_SPACING**2 * effort.sum() / budget * (1 if lightmap is None else 4)
    sizes = _cell_sizes(tree, lifted) / _CELLS_ACROSS * np.sqrt(crowding / effort).clip(1)
    requests = Requests(triangles.sides(faces), positions, sizes)
    requests = requests.take(cache.of(cache.attention, cached) > HIDDEN)
    surfels = Surfels(
        geometry,
        baker.charts,
        build_quadtrees(baker.charts, requests, _MOST_BEND, tree.spacing / 4),
    )

    faces, points = surfels.origins["face"][:, 0], surfels.origins["position"][:, 0]
    positions = surfels.records["position"] + np.float32(lift) * triangles.face_normals(faces)
    is_inside = ((positions > tree.low) & (positions < tree.high)).all(axis=1)
    # A region's walls have a tolerance, so a point this near one may be found on its other side.
    near = np.flatnonzero(is_inside & surfels.is_parted[surfels.cells])
    for axis in np.vstack([np.eye(3), -np.eye(3)]):
        is_inside[near] &= baker.tracer.mutually_visible(
            positions[near], positions[near] + 0.9 * lift * axis
        )
    # In a gap that is narrower than the lift, a point would land beyond the other surface.
    rows = np.flatnonzero(is_inside & baker.tracer.mutually_visible(points, positions))
    faces = faces[rows]
    points = points[rows]
    positions = positions[rows]
    sides = surfels.sides[rows]
    normals, light = surfels.records["normal"][rows], np.zeros((len(rows), 3), np.float32)
    seen = cache.of(cache.attention, cache.transfer.surfels.find(geometry, faces, points))
    is_stored = np.zeros(len(rows), bool)
    if lightmap is not None:
        is_stored = lightmap.tree.roots[sides, 2] > 0
        light[is_stored] = lightmap.sample(
            sides[is_stored], positions[is_stored], normals[is_stored]
        )
    traced = rows[~is_stored]
    places = surfels.records[traced], surfels.origins[traced], surfels.sizes[traced]
    effort = np.sqrt(surfels.records["share"][traced])
    lit = light_surfels(baker, *places, effort, _RAYS * max(baker.quality**0.5, 0.5) * len(traced))
    light[~is_stored], seen[~is_stored] = lit.light, lit.attention
    areas = np.minimum(surfels.areas[rows] / _cell_sizes(tree, positions) ** 2, 1) + 1e-6
    samples = SurfaceSamples(positions, normals, triangles.layers[faces >> 1], areas, light, seen)
    return samples.take(np.flatnonzero(seen > HIDDEN))


def _cell_sizes(tree: BrickTree, positions: Array) -> Array:
    return tree.cells.sizes[tree.find_cells(tree.lattice_from_world(positions))] * tree.spacing
