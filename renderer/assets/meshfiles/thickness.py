"""How thick solid glass is, in formats that do not say."""

import numpy as np

from renderer.assets.mesh import Mesh
from renderer.assets.meshfiles.welding import distinct_rows
from renderer.support.geometry import dot, length


def mean_chord(mesh: Mesh) -> float:
    """Return 4 × volume / surface area (Cauchy's formula), or 0 if it is open or inside out."""
    corners = distinct_rows(list(mesh.positions.T))[1][mesh.triangles].astype(np.int64)
    ends = np.roll(corners, 1, axis=1)
    if not np.array_equal(np.sort(corners << 32 | ends, None), np.sort(ends << 32 | corners, None)):
        return 0.0
    a, b, c = (mesh.positions - mesh.bounds[0])[mesh.triangles].astype(float).transpose(1, 0, 2)
    areas = np.cross(b - a, c - a) / 2
    return max(4 * float(dot(a, areas).sum() / 3 / (length(areas).sum() + 1e-30)), 0.0)
