"""Matrices from other linear colour spaces to ours, which has the primaries of Rec. 709 and sRGB.

SMPTE RP 177 derives a matrix from chromaticities. White is adapted by the Bradford transform
(Lam, "Metamerism and Colour Constancy", 1985).
"""

import numpy as np
from numpy.typing import ArrayLike

from renderer.support.geometry import Floats

REC_709 = (0.64, 0.33, 0.30, 0.60, 0.15, 0.06, 0.3127, 0.3290)
"""The CIE x and y of red, green, blue and white."""
_XYZ = (1, 0, 0, 1, 0, 0, 1 / 3, 1 / 3)
_CONES_FROM_XYZ = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)


def xyz_from_rgb(chromaticities: ArrayLike) -> Floats:
    """Return the 3×3 matrix under which RGB (1, 1, 1) is the white point at Y = 1."""
    x, y = np.reshape(chromaticities, (4, 2)).T
    xyz = np.array([x, y, 1 - x - y])
    return xyz[:, :3] * np.linalg.solve(xyz[:, :3], xyz[:, 3] / y[3])


RGB_FROM_XYZ = np.linalg.inv(xyz_from_rgb(REC_709))


def conversion(chromaticities: ArrayLike) -> Floats | None:
    """Return the 3×3 matrix to Rec. 709, or None if the chromaticities are those or meaningless.

    Photoshop, for one, writes chromaticities that are all zero.
    """
    given = np.asarray(chromaticities, float)
    if given.shape != (8,) or not (np.abs(given) < 10).all() or given[7] <= 0:
        return None
    if np.allclose(given, _XYZ, atol=1e-3):
        return RGB_FROM_XYZ
    try:
        to_xyz = xyz_from_rgb(given)
    except np.linalg.LinAlgError:
        return None
    ours, theirs = (_CONES_FROM_XYZ @ m.sum(axis=1) for m in (xyz_from_rgb(REC_709), to_xyz))
    adapt = np.linalg.inv(_CONES_FROM_XYZ) @ np.diag(ours / theirs) @ _CONES_FROM_XYZ
    matrix = RGB_FROM_XYZ @ adapt @ to_xyz
    return None if np.allclose(matrix, np.eye(3), atol=2e-3) else matrix
