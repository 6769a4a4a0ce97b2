"""Cube maps as panoramas. Their faces are +X, -X, +Y, -Y, +Z and -Z, in left-handed axes."""

from dataclasses import dataclass

import numpy as np

from renderer.support.geometry import Array, Floats, dot, panorama_directions

# The column and row of each face, for each layout's number of faces across and down.
_LAYOUTS = {
    (6, 1): [(column, 0) for column in range(6)],
    (1, 6): [(0, row) for row in range(6)],
    (4, 3): [(2, 1), (0, 1), (1, 0), (1, 2), (1, 1), (3, 1)],
    (3, 4): [(2, 1), (0, 1), (1, 0), (1, 2), (1, 1), (1, 3)],
}
FACE_AXES = np.array(
    [
        [[1, 0, 0], [0, 0, 1], [0, -1, 0]],
        [[-1, 0, 0], [0, 0, -1], [0, -1, 0]],
        [[0, 1, 0], [1, 0, 0], [0, 0, -1]],
        [[0, -1, 0], [1, 0, 0], [0, 0, 1]],
        [[0, 0, -1], [1, 0, 0], [0, -1, 0]],
        [[0, 0, 1], [-1, 0, 0], [0, -1, 0]],
    ],
    np.float32,
)
"""(6, 3, 3): each face's forward, right and down, in our right-handed axes."""
_MAX_PANORAMA_ROWS = 2048
_BAND_ROWS = 64


@dataclass(frozen=True)
class ToPanorama:
    """An image edit that turns a strip or cross of six faces into an equirectangular panorama.

    An image of any other shape is returned as it is.
    """

    def __call__(self, pixels: Array) -> Array:
        faces = cube_faces(pixels)
        if faces is None:
            return pixels
        height = min(2 * len(faces[0]), _MAX_PANORAMA_ROWS)
        bands = (slice(row, row + _BAND_ROWS) for row in range(0, height, _BAND_ROWS))
        return np.vstack(
            [_look_up(faces, panorama_directions(height, 2 * height, rows)[0]) for rows in bands]
        )


def cube_faces(pixels: Array) -> Array | None:
    """Return (6, side, side, channels), or None if the image is no strip or cross."""
    height, width = pixels.shape[:2]
    for (across, down), places in _LAYOUTS.items():
        if width * down == height * across:
            side = width // across
            faces = np.stack([pixels[y * side :, x * side :][:side, :side] for x, y in places])
            if down == 4:  # the bottom face of a vertical cross is upside down
                faces[5] = faces[5, ::-1, ::-1]
            return faces
    return None


def _look_up(faces: Array, directions: Floats) -> Array:
    """Return bilinear samples in (..., 3) directions."""
    side, rays = faces.shape[1], directions.astype(np.float32)
    forwards = rays @ FACE_AXES[:, 0].T
    face, along, corners = forwards.argmax(axis=-1), forwards.max(axis=-1), []
    for vectors in (FACE_AXES[:, 2], FACE_AXES[:, 1]):
        at = ((dot(rays, vectors[face]) / along + 1) * side / 2 - 0.5).clip(0)
        low, share = at.astype(np.intp), (at % 1)[..., None]
        corners.append([(low, 1 - share), (np.minimum(low + 1, side - 1), share)])
    texels = faces.reshape(-1, faces.shape[-1])
    result = sum(
        texels.take((face * side + row) * side + column, axis=0) * (down * across)
        for row, down in corners[0]
        for column, across in corners[1]
    )
    return (np.rint(result) if faces.dtype == np.uint8 else np.asarray(result)).astype(faces.dtype)
