"""The places whose light the texels are made from."""

from typing import NamedTuple

import numpy as np

from renderer.bake.lightmap.walls import Walls
from renderer.bake.surfaces.surfels import Surfels
from renderer.bake.transport.materials import Geometry
from renderer.support.geometry import Floats, Ints


class LightmapSamples(NamedTuple):
    """One row for each sample. The undocumented fields are as in Surfels and SURFEL."""

    surfels: Ints
    """The index of the surfel that gives the sample its light."""
    cells: Ints
    """The leaf, or the part of one, that it is in."""
    positions: Floats
    sides: Ints
    test_points: Floats
    normals: Floats
    weights: Floats
    """Its attention times its share of the cell, or 0 if it is inside something."""


def samples_of(
    geometry: Geometry, surfels: Surfels, walls: Walls, weights: Floats
) -> LightmapSamples:
    """Return a sample for each surfel, and one for each part of a split cell that has none."""
    cells = walls.tree.locate(surfels.sides, surfels.origins["position"][:, 0]).cells
    inner = surfels.find(geometry, walls.faces, walls.inside)
    parts = walls.tree.locate(surfels.sides[inner], walls.inside).cells
    bare = np.flatnonzero((inner >= 0) & ~np.isin(parts, cells))
    rows = np.append(np.arange(len(surfels)), inner[bare]).astype(np.int32)
    positions = np.vstack([surfels.records["position"], walls.inside[bare]])
    cells, sides = np.append(cells, parts[bare]), surfels.sides[rows]
    test_points = surfels.records["test_point"].take(rows, axis=0)
    normals = surfels.records["normal"].take(rows, axis=0)
    return LightmapSamples(rows, cells, positions, sides, test_points, normals, weights[rows])
