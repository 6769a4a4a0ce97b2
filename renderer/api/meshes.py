"""Meshes from arrays."""

import numpy as np
from numpy.typing import ArrayLike

from renderer.assets.mesh import Mesh
from renderer.assets.model import DEFAULT_MATERIAL, Model
from renderer.assets.trimeshes import triangle_mesh, vertex_colors
from renderer.support.errors import InputError
from renderer.support.geometry import Floats

_PLACE = "mesh_from_arrays"
_ARGUMENTS = {  # of each attribute, with the widths that it may have
    "position": ("vertices", [3]),
    "normal": ("normals", [3]),
    "uv0": ("uvs", [2]),
    "color": ("colors", [3, 4]),
}


def mesh_from_arrays(
    vertices: ArrayLike,
    faces: ArrayLike | None = None,
    *,
    normals: ArrayLike | None = None,
    uvs: ArrayLike | None = None,
    colors: ArrayLike | None = None,
) -> object:
    """Return a value for `Object.mesh`, which any number of objects can share.

    `faces` are triangles, anticlockwise from the front; with none, it is a point cloud. Without
    `normals`, gentle edges are smooth and the rest sharp. v = 0 is a texture's top row. `colors`
    are linear floats or sRGB uint8, with or without alpha.
    """
    given = {"position": vertices, "normal": normals, "uv0": uvs, "color": colors}
    try:
        attributes = {
            name: np.atleast_2d(np.asarray(v, float)) for name, v in given.items() if v is not None
        }
        triangles = None if faces is None else np.asarray(faces)
    except (TypeError, ValueError) as error:
        raise InputError(f"{_PLACE}: expected arrays of numbers ({error})") from None
    _check_shapes(attributes)
    material = DEFAULT_MATERIAL
    if colors is not None:
        material = material.changed(base_color=(1.0, 1.0, 1.0))
        if np.asarray(colors).dtype == np.uint8:
            attributes["color"] = vertex_colors(attributes["color"])
    if triangles is None:
        points = Mesh.build(_PLACE, attributes, np.arange(len(attributes["position"])), "points")
        return Model.of(
            points, material if normals is not None else material.changed(shader="unlit.glsl")
        )
    if triangles.shape[1:] != (3,) or triangles.dtype.kind not in "iu":
        raise InputError(
            f"{_PLACE}: faces must be N×3 integers, not {triangles.dtype} of shape "
            f"{triangles.shape}"
        )
    count = len(attributes["position"])
    if len(wrong := triangles[(triangles < 0) | (triangles >= count)]):
        raise InputError(
            f"{_PLACE}: a face uses vertex {wrong[0]}, but there are {count}; count them from 0"
        )
    return Model.of(triangle_mesh(_PLACE, attributes, triangles), material)


def _check_shapes(attributes: dict[str, Floats]) -> None:
    count = len(attributes["position"])
    for name, values in attributes.items():
        argument, widths = _ARGUMENTS[name]
        if values.shape not in [(count, width) for width in widths]:
            rows = "N" if name == "position" else count
            wanted = " or ".join(f"{rows}×{width}" for width in widths)
            raise InputError(f"{_PLACE}: {argument} must be {wanted}, not of shape {values.shape}")
