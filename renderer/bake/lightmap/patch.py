"""Redoes the lightmap around static things that have moved, before anything else is planned anew.

Only the receivers on and near them are traced again. They are lit by the last surface cache, whose
surfels move along. So contact shadows follow a move, while farther bounces wait for the next bake.
"""

from dataclasses import replace

import numpy as np

from renderer.bake.baker import Baker
from renderer.bake.lightmap.steps import LitLightmap
from renderer.bake.scene.static import BakeScene
from renderer.bake.surfaces.receivers import Receivers, SurfelLight
from renderer.bake.surfaces.transfer import Transfer
from renderer.indirect.lightmap import Lightmap, placements
from renderer.indirect.moved import carried_along
from renderer.support.geometry import (
    Floats,
    Records,
    determinant,
    length,
    normalize,
    transform_points,
)
from renderer.support.memo import Memos, digest

_REACH = 1.0  # how far from the moved objects' box to trace again, in half-diagonals of that box


class _MovedBaker(Baker):
    """Traces the scene as it is now, but takes an earlier bake's light and moves its surfels."""

    def __init__(self, scene: BakeScene, kept: Memos, before: Baker, motions: Floats) -> None:
        """`motions` is (instances, 4, 4), from each one's old place in the world to its new one."""
        super().__init__(scene, kept)
        self.triangles.records["chart"] = before.triangles.records["chart"]
        self.transfer = _moved_transfer(before, scene, motions)
        self.first_bounce, self.sources = before.first_bounce, before.sources
        self.surface_cache = before.surface_cache


def patched_lightmap(last: LitLightmap, scene: BakeScene, kept: Memos) -> Lightmap | None:
    """Return None unless the same instances are there, and only their transforms have changed."""
    before, receivers = last.baker, last.plan.receivers
    old, new = (placements(each.snapshot, each.rows) for each in (before.scene, scene))
    is_alike = np.array_equal(old["mesh"], new["mesh"]) and determinant(old["matrix"]).all()
    if not (is_alike and np.array_equal(before.scene.lightmapped, scene.lightmapped)):
        return None
    moved = np.flatnonzero((old["matrix"] != new["matrix"]).any(axis=(1, 2)))
    if not len(moved) or not determinant(new["matrix"]).all():
        return None
    motions = new["matrix"] @ np.linalg.inv(old["matrix"])
    baker = _MovedBaker(scene, kept, before, motions)

    origins = receivers.gather.origins()
    owners = baker.triangles.instances[origins["face"][:, 0] >> 1]
    is_near = np.isin(owners, moved)
    for each in (before.scene, scene):
        center, extent = each.snapshot.transforms.bounds_of(each.rows[moved])
        gaps = np.maximum(np.abs(receivers.surfels["position"] - center) - extent, 0)
        is_near |= length(gaps) < _REACH * length(extent)
    rows = np.flatnonzero(is_near)
    origins, matrices = origins[rows], motions[owners[rows]]
    for column in origins["position"].transpose(1, 0, 2):
        column[:] = transform_points(matrices, column)
    places = _moved(receivers.surfels[rows], matrices), origins, receivers.denoiser.sizes[rows]
    rays = receivers.rays * len(rows) / len(is_near)
    near = Receivers.traced(baker, *places, np.ones(len(rows), np.float32), rays)

    lit = SurfelLight(*(each.copy() for each in last.light))
    patch = near.light(baker, "patch", may_correct=False)  # the surface cache is from before
    # The fit works where things were, and `carried_along` then turns its gradients forward.
    patch.gradients[:] = np.einsum("ni,nij->nj", patch.gradients, normalize(matrices[:, :3, :3]))
    for whole, part in zip(lit, patch, strict=True):
        whole[rows] = part
    return carried_along(last.plan.lightmap(lit), scene.snapshot)


def _moved_transfer(before: Baker, scene: BakeScene, motions: Floats) -> Transfer:
    transfer, triangles = before.transfer, before.triangles
    surfels, quadtrees = transfer.surfels, transfer.surfels.quadtrees
    owners = np.zeros(len(quadtrees.tree.frames), int)
    owners[triangles.records["chart"]] = triangles.instances
    tree = replace(quadtrees.tree, frames=quadtrees.tree.frames @ np.linalg.inv(motions)[owners])
    records = _moved(surfels.records, motions[owners[surfels.sides >> 1]])
    surfels = replace(surfels, quadtrees=quadtrees._replace(tree=tree), records=records)
    return replace(transfer, key=digest(transfer.key, scene.geometry_key), surfels=surfels)


def _moved(surfels: Records, matrices: Floats) -> Records:
    """Return (n,) SURFELs, each transformed by its own of (n, 4, 4) matrices."""
    moved = surfels.copy()
    for name in ("position", "test_point"):
        moved[name] = transform_points(matrices, surfels[name])
    moved["normal"] = normalize(np.einsum("nij,nj->ni", matrices[:, :3, :3], surfels["normal"]))
    return moved
