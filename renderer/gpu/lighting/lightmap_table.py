"""A baked lightmap on the GPU, in the packing that glsl/lib/lightmap.glsl describes."""

from dataclasses import replace

import numpy as np

from renderer.assets.mesh import Mesh
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.data_textures import DataTexture
from renderer.indirect.lightmap import MAX_GRADIENT, WALL, Lightmap
from renderer.support.geometry import Floats, Ints

_CHART_TEXELS = 4


def upload_lightmap(gpu: Gpu, lightmap: Lightmap) -> DataTexture:
    tree = lightmap.tree
    ten_bits = np.round(lightmap.gradients * (511 / MAX_GRADIENT)).astype(np.int32) & 1023
    texels = np.column_stack(
        [_words(lightmap.colors), ten_bits @ np.array([1, 1 << 10, 1 << 20], "i4")]
    )

    cells, first_cell = tree.cells.copy(), len(texels)
    cells[cells[:, 0] < 0, 1] += first_cell
    cells[cells[:, 0] == WALL, 2] += first_cell + len(cells)
    cells[cells[:, 0] == WALL, 3] = _words(np.array(lightmap.view_bias))
    roots = np.pad(tree.roots + np.array([0, 0, first_cell], "i4"), ((0, 0), (0, 1)))
    charts = np.hstack([_words(tree.frames), roots.reshape(-1, 2, 4)]).reshape(-1, 4)
    table = DataTexture(gpu, "i4")
    table.write(np.vstack([texels, cells, _words(tree.planes), charts]))
    return table


def chart_addresses(lightmap: Lightmap, charts: Ints) -> Ints:
    tree = lightmap.tree
    return len(lightmap.colors) + len(tree.cells) + len(tree.planes) + _CHART_TEXELS * charts


def _words(values: Floats) -> Ints:
    return values.astype(np.float32).view(np.int32)


def with_charts(mesh: Mesh, charts: Ints) -> Mesh:
    """Return the mesh with a `chart` attribute, from the (triangles,) chart of each triangle.

    A flat varying comes from a triangle's last vertex, so only those are ever split.
    `gl_PrimitiveID` would need no attribute, but slows llvmpipe's triangles by a third.
    """
    triangles, count = mesh.triangles.copy(), len(mesh.positions)
    last, of_vertex = triangles[:, 2].astype(np.int64), np.zeros(count, np.int64)
    of_vertex[last] = charts
    taken = np.flatnonzero(of_vertex[last] != charts)
    copies, numbers = np.unique(last[taken] << 32 | charts[taken], return_inverse=True)
    triangles[taken, 2] = count + numbers
    attributes = {
        name: np.vstack([each, each[copies >> 32]]) for name, each in mesh.attributes.items()
    }
    attributes["chart"] = np.append(of_vertex, copies & 0xFFFFFFFF).astype(np.float32)[:, None]
    return replace(mesh, attributes=attributes, indices=triangles.ravel())
