"""Writing small model files, and looking at what was read from them."""

import struct

import numpy as np

from renderer.assets.library import AssetLibrary

SQUARE = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n"
"""OBJ vertices, anticlockwise from +Z."""
CORNERS = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]
NOTCHED = [(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)]
"""A U with an area of 7."""
ORANGE = [0.604, 0.133, 0.033]
"""sRGB 204, 102, 51 as a linear colour."""


def load(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return AssetLibrary().model(path)


def corners(part, attribute="position"):
    """An attribute at each corner of each primitive, in the order in which they are drawn."""
    return part.mesh.attributes[attribute][part.mesh.indices]


def areas(model):
    """(triangles, 3): each one's normal times its area."""
    points = np.concatenate([corners(each) for each in model.parts if len(each.mesh.triangles)])
    a, b, c = points.reshape(-1, 3, 3).transpose(1, 0, 2)
    return np.cross(b - a, c - a) / 2


def only_warning(model):
    (message,) = model.warnings
    return message


def write_hdr(path, pixels):
    exponent = np.frexp(pixels.max(axis=2, keepdims=True))[1]
    rgbe = np.dstack([np.ldexp(pixels, 8 - exponent), exponent + 128]).astype(np.uint8)
    height, width, _ = rgbe.shape
    rows = [
        bytes([2, 2, 0, width]) + b"".join(bytes([width]) + channel.tobytes() for channel in row.T)
        for row in rgbe
    ]
    path.write_bytes(b"#?RADIANCE\n\n-Y %d +X %d\n" % (height, width) + b"".join(rows))


SCENE = """\
# A café.
version = 1

[materials.steel]   # cold
base_color = "#8090a0"

# The ball.
[[objects]]
name = "ball"
mesh = "sphere"
material = "steel"
position = [0, 1, 0]  # afloat

[[objects]]
name = "café"
light_probes = "Blend Probes"
proxy_volume.probe_position = "CellCenter"
proxy_volume.bounds_mode = "Automatic World"
proxy_volume.data_format = "HalfFloat"

[[lights]]
type = "Spot"
"""


def psd(pixels, compressed=False):
    """An RGB Photoshop file with no layers, from (H, W, channels) uint8 or big-endian uint16."""
    height, width, channels = pixels.shape
    rows = [row.tobytes() for plane in pixels.transpose(2, 0, 1) for row in plane]
    if compressed:  # each row is one literal run
        lengths = np.full(len(rows), len(rows[0]) + 1, ">u2").tobytes()
        rows = [lengths, *(bytes([len(row) - 1]) + row for row in rows)]
    header = channels, height, width, 8 * pixels.itemsize, 3, compressed
    return b"8BPS\0\1" + struct.pack(">6xHIIHH12xH", *header) + b"".join(rows)
