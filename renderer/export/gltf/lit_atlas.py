"""The baked light, and the colour of the surfaces, at each texel of an atlas.

Importing this imports numba.
"""

import numpy as np

from renderer.bake.baker import Baker
from renderer.bake.captures import baked_light
from renderer.bake.surfaces.direct import direct_moments
from renderer.bake.surfaces.sources import group_of
from renderer.bake.transport.lights import LIGHT_SUM
from renderer.bake.transport.materials import POINT
from renderer.evaluation.lights import BAKED
from renderer.export.gltf.atlas import find_texels, lay_out, uvs_of
from renderer.export.gltf.pieces import Piece
from renderer.export.gltf.surface_colors import matte_color, textured
from renderer.indirect.lightmap import Lightmap
from renderer.support.geometry import (
    Floats,
    Ints,
    determinant,
    dot,
    group_sums,
    length,
    luminance,
    normalize,
)
from renderer.support.threads import by_rows, map_chunks

_INSET = 0.002  # towards a triangle's middle, so that no point is exactly on an edge
_STEP = 1.25  # the ratio of two neighbours' light that suggests a shadow's edge, or a wall
_BURIED = 0.1  # of the atlas's median: less light than this may be that inside a solid
_THICKEST_WALL = 32  # texels; a room is wider
_EDGE_PICKS = 16  # samples of each light
_NEIGHBORS = (0, 1), (1, 0), (1, 1), (1, -1)


class LitAtlas:
    def __init__(
        self, baker: Baker, lightmap: Lightmap, pieces: dict[int, Piece], side: int
    ) -> None:
        """`pieces` are those that go in it, by their rows in the instance table."""
        self._baker, self._lightmap, self._pieces = baker, lightmap, pieces
        triangles, snapshot, rows = baker.triangles, baker.scene.snapshot, baker.scene.rows
        _ = baker.charts  # it numbers the triangles
        self._owners = rows[triangles.instances]
        """(triangles,): each one's instance. They are in order."""
        steps = np.where(determinant(snapshot.transforms.world_from_instance[rows]) < 0, -1, 1)
        self._vertices = np.vstack(
            [
                snapshot.drawable(row).mesh.triangles[:, ::step]
                for row, step in zip(rows, steps, strict=True)
            ]
        )
        self.layout = layout = lay_out(
            baker, np.isin(self._owners, [*pieces]), self._vertices, side
        )
        self.uvs = uvs_of(layout)
        self._texels = texels = find_texels(layout)
        self._faces = layout.faces[texels.faces]
        lights = baker.scene.static_lights
        self._live = [
            *map(group_of, lights[(lights["mode"] != BAKED) & lights["color"].any(axis=1), None])
        ]
        self._neighbors = self._find_neighbors()
        self.light = self._baked(self._faces, texels.weights) + self._sharp_direct_light()
        """(texels, 3), as a white matte surface would show it."""
        self._stop_leaks()

    def faces_of(self, row: int) -> Ints:
        """Return an instance's rows in the layout's faces."""
        first, end = np.searchsorted(self._owners, (row, row + 1))
        return np.arange(*np.searchsorted(self.layout.faces, (2 * first, 2 * end)))

    def image(self, values: Ints) -> Ints:
        """Return (height, width, 3), from a value for each of the texels of `light`."""
        return values[self._texels.nearest]

    def _blended(self, key: str, faces: Ints, weights: Floats) -> Floats:
        triangles = self._baker.triangles
        corners = triangles.vertices[key][triangles.records["indices"][faces >> 1]]
        return np.einsum("nk,nk...->n...", weights, corners)

    def _positions(self, faces: Ints, weights: Floats) -> Floats:
        """Return points that are just off their faces."""
        triangles, inset = self._baker.triangles, weights + (1 / 3 - weights) * _INSET
        positions = np.einsum("nk,nkc->nc", inset, triangles.positions[faces >> 1])
        return positions + triangles.face_normals(faces) * 4 * triangles.ray_epsilon

    def _baked(self, faces: Ints, weights: Floats) -> Floats:
        baker, lightmap = self._baker, self._lightmap
        if not lightmap.tree.roots[baker.triangles.sides(faces), 2].all():
            _ = baker.surface_cache  # before the threads, which would each make it

        def sample(faces: Ints, weights: Floats) -> Floats:
            points = np.empty(len(faces), POINT)
            points["face"], points["position"] = faces, self._positions(faces, weights)
            normals = normalize(self._blended("normal", faces, weights)) * (
                1 - 2 * (faces[:, None] & 1)
            )
            normals = np.where(
                normals.any(axis=1, keepdims=True), normals, baker.triangles.face_normals(faces)
            )
            return baked_light(baker, lightmap, points, normals)

        return by_rows(sample, faces, weights).clip(0)

    def _direct(self, faces: Ints, weights: Floats, picks: int) -> Floats:
        """Return the (n, 3) direct light of the lights that a frame shades itself."""
        points = np.empty((len(faces), 1), POINT)
        points["face"][:, 0], points["position"][:, 0] = (
            faces,
            by_rows(self._positions, faces, weights),
        )
        return direct_moments(self._baker.geometry, self._live, points, picks)[:, LIGHT_SUM]

    def _sharp_direct_light(self) -> Floats:
        """Return (texels, 3), from one sample each, and from many at the edges of shadows."""
        faces, weights = self._faces, self._texels.weights
        light = self._direct(faces, weights, 1)
        if len(edges := np.unique(self._steps(light))):
            light[edges] = self._direct(faces[edges], weights[edges], _EDGE_PICKS)
        return light

    def _find_neighbors(self) -> list[Ints]:
        """Return each texel's neighbour in each direction. At its chart's edge, that is itself."""
        texels, (width, height) = self._texels, self.layout.size
        sides, (y, x) = self._baker.triangles.sides(self._faces), np.divmod(texels.rows, width)
        others = (
            texels.nearest[(y + down).clip(0, height - 1), (x + right).clip(0, width - 1)]
            for down, right in _NEIGHBORS
        )
        own = np.arange(len(sides), dtype=np.int32)
        return [np.where(sides == sides[other], other, own) for other in others]

    def _steps(self, light: Floats) -> Ints:
        """Return the (n, 2) pairs of neighbouring texels of which one is much brighter."""
        level, pairs = luminance(light), []
        for other in self._neighbors:
            beside = level[other]
            own = np.flatnonzero(np.maximum(level, beside) > _STEP * np.minimum(level, beside))
            pairs.append(np.column_stack([own, other[own]]))
        return np.vstack(pairs)

    def _stop_leaks(self) -> None:
        """Give neighbours on either side of a wall the same light, since filtering mixes them.

        That is the darker one's, unless it is buried in a solid. The back of a two-sided wall may
        be a room's, so there it must also be nearly black, or have a second wall close behind it.
        """
        tracer, triangles = self._baker.tracer, self._baker.triangles
        level, both = luminance(self.light), self._steps(self.light)
        dark, bright = np.take_along_axis(both, np.argsort(level[both], axis=1), axis=1).T
        starts, ends = (
            self._positions(self._faces[each], self._texels.weights[each])
            for each in (dark, bright)
        )
        directions, reach = normalize(ends - starts + 1e-12), length(ends - starts)
        walls = tracer.trace(starts, directions, reach).triangle
        is_behind = dot(triangles.normals[walls], directions) > 0
        is_shut_in = tracer.occluded(starts, -directions, _THICKEST_WALL * reach)
        is_shut_in |= ~triangles.double_sided[walls] | (level[dark] < _BURIED * np.median(level))
        is_buried = np.isin(dark, dark[(walls >= 0) & is_behind & is_shut_in])
        leaks = np.flatnonzero((walls >= 0) & ~is_buried)
        # Where a texel is given several values the last stays, so the darkest go last.
        leaks = leaks[np.argsort(-level[dark[leaks]])]
        self.light[bright[leaks]] = self.light[dark[leaks]]
        buried = np.flatnonzero((walls >= 0) & is_buried)
        buried = buried[np.argsort(-level[bright[buried]])]
        self.light[dark[buried]] = self.light[bright[buried]]

    def radiance(self) -> Floats:
        """Return (texels, 3): the light times each surface's colour, and its emission."""
        triangles, weights = self._baker.triangles, self._texels.weights
        numbers = triangles.records["material"][self._faces >> 1]
        order = np.argsort(numbers, kind="stable")
        radiance = np.empty_like(self.light)

        def shade(rows: Ints) -> None:
            faces = self._faces[rows]
            material = self._pieces[int(self._owners[faces[0] >> 1])].material
            uvs: Floats = np.empty(0)
            spacings: Floats = np.empty(0)
            if material.textures:
                uvs = self._blended("uv", faces, weights[rows])
                corners = triangles.vertices["uv"][
                    triangles.records["indices"][np.unique(faces >> 1)]
                ]
                spacings = np.sqrt(_uv_areas(corners) / len(rows))
            color = matte_color(material) * self._blended("color", faces, weights[rows])[:, :3]
            radiance[rows] = (
                self.light[rows] * color * textured(material, "base_color", uvs, spacings)
            )
            if any(material.emission):
                radiance[rows] += np.multiply(
                    material.emission, textured(material, "emission", uvs, spacings)
                )

        map_chunks(
            shade,
            [(each,) for each in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)],
        )
        return radiance

    def vertex_light(self, row: int) -> list[Floats]:
        """Return an instance's (vertices, 3) light: its front's, and its back's if it has one.

        What stops no light is not baked, and gets the atlas's median.
        """
        triangles, mesh = self._baker.triangles, self._baker.scene.snapshot.drawable(row).mesh
        own = np.arange(*np.searchsorted(self._owners, (row, row + 1)))
        own, count = own[triangles.stops_rays[own]], len(mesh.positions)
        if not len(own):
            some = self.light[:: 1 + len(self.light) // 10_000]
            return [np.tile(np.median(some, axis=0), (count, 1))]
        near_corners = np.tile(0.1 + 0.7 * np.eye(3, dtype="f4"), (len(own), 1))
        vertices = self._vertices[own].ravel()
        uses = np.bincount(vertices, minlength=count).clip(1)[:, None]
        sides = []
        for side in range(1 + bool(triangles.double_sided[own[0]])):
            points = (2 * own + side).repeat(3), near_corners
            light = self._baked(*points) + self._direct(*points, _EDGE_PICKS)
            sides.append(group_sums(vertices, light, count) / uses)
        return sides


def _uv_areas(corners: Floats) -> Floats:
    """Return the (2,) area that triangles cover in each UV set, from (n, 3, 2, 2) corners."""
    one, other = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    return np.abs(one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]).sum(axis=0) / 2
