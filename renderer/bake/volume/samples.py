"""Points all over the static surfaces, to whose baked light a volume is fitted."""

from typing import NamedTuple

import numpy as np

from renderer.bake.baker import Baker
from renderer.bake.surfaces.attention import HIDDEN
from renderer.bake.surfaces.quadtree import REQUEST_SPACING, Requests, build_quadtrees
from renderer.bake.surfaces.receivers import Receivers
from renderer.bake.surfaces.surfels import Surfels, values_at
from renderer.bake.transport.rays import LIFT
from renderer.bake.volume.layout import BrickPlanner
from renderer.indirect.bricks import BrickTree
from renderer.indirect.lightmap import Lightmap
from renderer.support.geometry import Floats, Ints

_SAMPLES = 200_000  # at a bake_quality of 1; a quarter of that if a lightmap lights most surfaces
_CELLS_ACROSS = 3  # the most surfels along the edge of one of the volume's cells
_MOST_BEND = 1.0  # radians that the normal may turn in one surfel's cell
_RAYS = 64  # for each surfel on average, at a bake_quality of 1


class SurfaceSamples(NamedTuple):
    positions: Floats
    """(n, 3) in world space, a little above the surface."""
    normals: Floats
    """(n, 3): as the surface is shaded."""
    layers: Ints
    areas: Floats
    """(n,): the area that each stands for, in faces of the volume's cell there."""
    attention: Floats

    def take(self, rows: Ints) -> "SurfaceSamples":
        return SurfaceSamples._make(column[rows] for column in self)


class SampleSources(NamedTuple):
    """The samples' sources of light: the lightmap for the first `len(sides)`, then a gather."""

    sides: Ints
    """The chart side of each sample that reads the lightmap."""
    receivers: Receivers
    traced: Ints
    """The index in `receivers` of each sample that is gathered."""

    def light(
        self, baker: Baker, samples: SurfaceSamples, lightmap: Lightmap | None, name: str
    ) -> Floats:
        """Return (n, 3) irradiance over π. The direct light is memoised under `name`."""
        light, count = np.empty((len(samples.areas), 3), np.float32), len(self.sides)
        if lightmap is not None:
            places = samples.positions[:count], samples.normals[:count]
            light[:count] = lightmap.sample(self.sides, *places)
        if len(self.traced):
            light[count:] = self.receivers.light(baker, name).light[self.traced]
        return light


def sample_surfaces(
    baker: Baker, planner: BrickPlanner, tree: BrickTree, lightmap: Lightmap | None, lift: float
) -> tuple[SurfaceSamples, SampleSources]:
    """Return samples that are `lift` metres above their surfaces. A lightmap saves tracing them."""
    geometry, transfer, triangles = baker.geometry, baker.transfer, baker.triangles
    faces, positions, _ = planner.surface_points(tree.spacing / _CELLS_ACROSS * REQUEST_SPACING)
    lifted = positions + LIFT * triangles.ray_epsilon * triangles.face_normals(faces)
    coarse = transfer.surfels.find(geometry, faces, lifted)
    effort, budget = values_at(transfer.effort, coarse), _SAMPLES * baker.quality**0.5
    crowding = REQUEST_SPACING**2 * effort.sum() / budget * (1 if lightmap is None else 4)
    sizes = tree.spacing_at(lifted) / _CELLS_ACROSS * np.sqrt(crowding / effort).clip(1)
    requests = Requests(triangles.sides(faces), positions, sizes)
    requests = requests.take(values_at(transfer.attention, coarse) > HIDDEN)
    quadtrees = build_quadtrees(baker.charts, requests, _MOST_BEND, tree.spacing / 4)
    surfels = Surfels.of(geometry, baker.charts, quadtrees)

    faces, points = surfels.origins["face"][:, 0], surfels.origins["position"][:, 0]
    positions = surfels.records["position"] + np.float32(lift) * triangles.face_normals(faces)
    is_kept = ((positions > tree.low) & (positions < tree.high)).all(axis=1)
    # A region's walls have a tolerance, so a point this near one may be found on its other side.
    near = np.flatnonzero(is_kept & surfels.is_parted[surfels.cells])
    for axis in np.vstack([np.eye(3), -np.eye(3)]):
        is_kept[near] &= baker.tracer.mutually_visible(
            positions[near], positions[near] + 0.9 * lift * axis
        )
    # In a gap that is narrower than the lift, a point would land beyond the other surface.
    is_kept &= baker.tracer.mutually_visible(points, positions)

    is_stored = is_kept & (lightmap is not None and lightmap.tree.roots[surfels.sides, 2] > 0)
    traced = np.flatnonzero(is_kept & ~is_stored)
    places = surfels.records[traced], surfels.origins[traced], surfels.sizes[traced]
    rays = _RAYS * max(baker.quality**0.5, 0.5) * len(traced)
    receivers = Receivers.traced(baker, *places, np.sqrt(surfels.records["share"][traced]), rays)
    seen = values_at(transfer.attention, transfer.surfels.find(geometry, faces, points))
    seen[traced] = receivers.attention
    stored, shown = np.flatnonzero(is_stored & (seen > HIDDEN)), seen[traced] > HIDDEN

    areas = np.minimum(surfels.areas / tree.spacing_at(positions) ** 2, 1) + 1e-6
    normals, layers = surfels.records["normal"], triangles.layers[faces >> 1]
    samples = SurfaceSamples(positions, normals, layers, areas, seen)
    sources = SampleSources(surfels.sides[stored], receivers, np.flatnonzero(shown))
    return samples.take(np.append(stored, traced[shown])), sources
