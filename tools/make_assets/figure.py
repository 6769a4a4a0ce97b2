"""A skinned artist's mannequin, 1.75 high and facing +Z, that can dance and walk."""

import numpy as np

from renderer.support import geometry
from renderer.support.geometry import Array
from tools.glb import Glb
from tools.make_assets.pieces import turned

_JOINTS: dict[str, tuple[str | None, tuple[float, float, float]]] = {
    "hips": (None, (0, 0.96, 0)),
    "chest": ("hips", (0, 1.14, 0)),
    "head": ("chest", (0, 1.5, 0)),
}
for _side, _x in (("left", 1), ("right", -1)):
    _JOINTS |= {
        f"{_side} arm": ("chest", (0.185 * _x, 1.41, 0)),
        f"{_side} forearm": (f"{_side} arm", (0.185 * _x, 1.12, 0)),
        f"{_side} thigh": ("hips", (0.082 * _x, 0.92, 0)),
        f"{_side} shin": (f"{_side} thigh", (0.082 * _x, 0.5, 0)),
    }
_NAMES = list(_JOINTS)

# Rows of (height, radius), from the top down.
_TORSO = (
    (1.56, 0),
    (1.54, 0.036),
    (1.48, 0.042),
    (1.44, 0.13),
    (1.36, 0.16),
    (1.24, 0.135),
    (1.12, 0.1),
    (1.0, 0.14),
    (0.9, 0.135),
    (0.84, 0),
)
_HEAD = (1.77, 0), (1.75, 0.05), (1.68, 0.088), (1.59, 0.072), (1.54, 0.04), (1.525, 0)
_ARM = (
    (1.46, 0),
    (1.41, 0.05),
    (1.28, 0.044),
    (1.12, 0.033),
    (1.04, 0.037),
    (0.88, 0.021),
    (0.81, 0.032),
    (0.71, 0),
)
_LEG = (
    (0.99, 0),
    (0.9, 0.074),
    (0.74, 0.07),
    (0.5, 0.046),
    (0.37, 0.053),
    (0.1, 0.027),
    (0.03, 0.036),
    (0, 0),
)


def _limb(
    profile: tuple[tuple[float, float], ...],
    upper: str,
    lower: str,
    bend: float,
    flatten: float = 1,
) -> list[Array]:
    """Its vertices pass from one joint to the other around the height `bend`."""
    from scipy.interpolate import PchipInterpolator

    steps = np.linspace(0, len(profile) - 1, 3 * len(profile) - 2)
    heights, radii = PchipInterpolator(np.arange(len(profile)), profile)(steps).T
    mesh = turned(radii.round(6), heights, 16)
    positions = mesh.positions * [1, 1, flatten] + [_JOINTS[upper][1][0], 0, 0]
    if profile is _LEG:
        is_foot = np.clip(1 - positions[:, 1] / 0.08, 0, 1)
        positions[:, 2] += np.maximum(positions[:, 2], 0) * 3 * is_foot
    share = np.clip((positions[:, 1:2] - bend) / 0.12 + 0.5, 0, 1)
    joints = np.tile([_NAMES.index(upper), _NAMES.index(lower), 0, 0], (len(positions), 1))
    weights = np.hstack([share, 1 - share, 0 * share, 0 * share])
    normals = geometry.normalize(mesh.attributes["normal"] / [1, 1, flatten])
    return [mesh.indices, positions, normals, joints * (weights > 0), weights]


def _dance(phase: Array) -> dict[str, tuple[Array | float, ...]]:
    """Each joint's turn about X, Y and Z, in degrees."""
    sway, breath = np.cos(phase), np.sin(phase)
    return {
        "hips": (0, 14 * breath, -4),
        "chest": (-6, 16 * breath, 9 + 5 * sway),
        "head": (-8, -22 * sway, 4),
        "left arm": (-15, 0, 72 - 16 * sway),
        "left forearm": (-25, 0, 12 + 10 * breath),
        "right arm": (-10, 0, -118 - 26 * sway),
        "right forearm": (0, 0, -42 - 12 * breath),
        "right thigh": (0, 0, 7),
        "left thigh": (-34 - 12 * sway, 25, 24),
        "left shin": (72 + 20 * sway, 0, 0),
    }


def _walk(phase: Array) -> dict[str, tuple[Array | float, ...]]:
    turns: dict[str, tuple[Array | float, ...]] = {"chest": (3, 6 * np.sin(phase), 0)}
    for side, lead, out in (("left", phase, 6), ("right", phase + np.pi, -6)):
        turns[f"{side} thigh"] = -24 * np.cos(lead) - 6, 0, 0
        turns[f"{side} shin"] = 8 + 45 * np.maximum(-np.sin(lead + 0.5), 0), 0, 0
        turns[f"{side} arm"] = 22 * np.cos(lead), 0, out
        turns[f"{side} forearm"] = -22 + 10 * np.cos(lead), 0, 0
    return turns


def figure() -> Glb:
    from scipy.spatial.transform import Rotation

    glb = Glb()
    places = np.array([place for _, place in _JOINTS.values()])
    for name, (parent, place) in _JOINTS.items():
        children = [index for index, other in enumerate(_NAMES) if _JOINTS[other][0] == name]
        offset = np.subtract(place, _JOINTS[parent][1] if parent else 0).round(4).tolist()
        glb.add(
            "nodes", name=name, translation=offset, **({"children": children} if children else {})
        )

    limbs = [_limb(_TORSO, "chest", "hips", 1.12, 0.68), _limb(_HEAD, "head", "chest", 0, 1.1)]
    for side in ("left", "right"):
        limbs += [
            _limb(_ARM, f"{side} arm", f"{side} forearm", 1.12),
            _limb(_LEG, f"{side} thigh", f"{side} shin", 0.5),
        ]
    for limb, first in zip(limbs, np.cumsum([0, *(len(limb[1]) for limb in limbs)]), strict=False):
        limb[0] = limb[0] + first
    indices, positions, normals, joints, weights = map(np.concatenate, zip(*limbs, strict=True))
    wood = glb.material("wood", (0.72, 0.5, 0.28), roughness=0.4)
    mesh = glb.mesh(
        indices,
        POSITION=positions,
        NORMAL=normals,
        JOINTS_0=joints,
        WEIGHTS_0=weights,
        material=wood,
    )
    unturned = np.tile(np.eye(3), (len(places), 1, 1))
    binds = geometry.compose(-places, unturned, np.ones(3)).transpose(0, 2, 1)
    skin = glb.add(
        "skins", joints=list(range(len(places))), inverseBindMatrices=glb.accessor(binds)
    )
    glb.add("nodes", name="body", mesh=mesh, skin=skin)

    phase = np.linspace(0, 2 * np.pi, 25)
    for name, seconds, turns in (("dance", 6, _dance(phase)), ("walk", 1.2, _walk(phase))):
        tracks = {}
        for joint, (x, y, z) in turns.items():
            angles = np.column_stack(np.broadcast_arrays(y, x, z, phase)[:3])
            rotation = Rotation.from_euler("YXZ", angles, degrees=True)
            tracks[_NAMES.index(joint), "rotation"] = rotation.as_quat()
        glb.clip(name, phase / (2 * np.pi) * seconds, tracks)
    return glb
