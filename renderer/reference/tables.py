"""The records that the path tracer's kernel reads."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from renderer.bake.transport.compiler import Float32s, VectorRows
from renderer.bake.transport.lights import LightGroup
from renderer.bake.transport.materials import Geometry
from renderer.support.geometry import Bools, Floats, Records

FINISH_SLOTS = (
    *("normal", "smoothness", "clear_coat", "clear_coat_roughness", "sheen_roughness"),
    "anisotropy",
)
NORMAL, SMOOTHNESS, CLEAR_COAT, CLEAR_COAT_ROUGHNESS, SHEEN_ROUGHNESS, ANISOTROPY = range(6)
FINISH = np.dtype(
    [
        *[(name, "f4") for name in ("normal_scale", "ior", "clear_coat", "clear_coat_smoothness")],
        *[(name, "f4") for name in ("anisotropy_strength", "anisotropy_rotation")],
        ("sheen_color", "f4", 3),
        ("sheen_smoothness", "f4"),
        ("textures", "i4", len(FINISH_SLOTS)),  # -1 for none
    ],
    align=True,
)
"""What a bake's MATERIAL leaves out. Each value is the SurfaceMaterial's of that name."""

FOG_MODES = "linear", "exponential", "exponential_squared"
CAMERA = np.dtype(
    [
        *[(name, "f4", 3) for name in ("position", "right", "up", "forward")],
        ("window", "f4", 4),  # these five are as in View
        ("near", "f4"),
        ("far", "f4"),
        ("size", "i4", 2),
        ("orthographic", "?"),
        ("transparent_background", "?"),
        ("fog_by_depth", "?"),
        ("fog_mode", "i4"),  # in FOG_MODES
        ("fog_color", "f4", 3),
        ("fog_start", "f4"),
        ("fog_density", "f4"),  # per metre; 0 for no fog
    ],
    align=True,
)
Camera = Annotated[Any, CAMERA]

PARTS = "direct", "indirect_diffuse", "indirect_specular", "emission", "transmitted", "other"
"""The parts of a pixel's light, as `explain` names them. A path's is set at its first surface."""
DIRECT, DIFFUSE, SPECULAR, EMISSION, TRANSMITTED, OTHER = range(len(PARTS))


class Panoramas(NamedTuple):
    """Each is (H, W, 3) radiance, as in Skies."""

    background: VectorRows
    ambient: VectorRows
    reflected: VectorRows
    totals: Annotated[Floats, "f8", 1]
    """(H W + 1,): the chance that a sample is in an earlier texel of `ambient` and `reflected`."""
    sun_disc: Float32s
    """(6,): the direction to the disc that only the camera sees, and its radiance."""


class World(NamedTuple):
    geometry: Geometry
    finishes: Annotated[Records, FINISH, 1]
    is_hidden: Annotated[Bools, "?", 1]
    """(triangles,): whether it only casts a shadow."""
    suns: LightGroup
    lamps: LightGroup
    emitters: LightGroup
    """Each of these three may have no node."""
    sky: Panoramas
