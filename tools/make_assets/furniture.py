"""The lounge's furniture, in metres. Each piece stands on the origin and faces +Z."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from renderer.support import geometry
from renderer.support.geometry import Array
from tools.glb import Glb

_BRASS = (0.9, 0.68, 0.36), 1, 0.28
_WALNUT = (0.13, 0.06, 0.03), 0, 0.4


def _surface(glb: Glb, points: Array, material: int, normals: Array | None = None) -> int:
    """Add a (rows, columns, 3) grid as a mesh. From the front, rows run down and columns right."""
    if normals is None:
        normals = np.cross(*np.gradient(points, axis=(0, 1)))
    grid = np.arange(points[..., 0].size).reshape(points.shape[:2])
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    return glb.mesh(
        np.dstack([a, b, c, a, c, d]),
        POSITION=points.reshape(-1, 3).round(5),
        NORMAL=geometry.normalize(normals.reshape(-1, 3)).round(4),
        material=material,
    )


def _cushion(glb: Glb, size: ArrayLike, material: int, edge: float, corner: float) -> int:
    """Add a superellipsoid (Barr, 1981). Exponents near 0 give a box, and 1 an ellipsoid."""

    def shape(edge: float, corner: float) -> Array:
        def power(values: Array, exponent: float) -> Array:
            return np.sign(values.round(9)) * np.abs(values) ** exponent

        ring = power(np.cos(rise), edge)
        x, z = power(np.sin(turn), corner), power(np.cos(turn), corner)
        return np.dstack([ring * x, power(np.sin(rise), edge), ring * z])

    def quarters(count: int) -> Array:
        """Return angles over some right angles, which are closest where the faces are flat."""
        steps = np.linspace(0, count, 8 * count + 1)
        return np.pi / 2 * (steps - 0.92 * np.sin(2 * np.pi * steps) / (2 * np.pi))

    rise, turn = np.meshgrid(np.pi / 2 - quarters(2), quarters(4), indexing="ij")
    half = np.divide(size, 2)
    return _surface(glb, shape(edge, corner) * half, material, shape(2 - edge, 2 - corner) / half)


def _lathe(glb: Glb, profile: ArrayLike, material: int, segments: int = 32) -> int:
    """Add a solid of revolution, from (n, 2) radii and heights that run from the top down."""
    radii, heights = np.transpose(profile)
    turn = np.linspace(0, 2 * np.pi, segments + 1)

    def swept(out: Array, up: Array) -> Array:
        x, z = np.outer(out, np.sin(turn)), np.outer(out, np.cos(turn))
        return np.dstack([x, np.broadcast_to(up[:, None], x.shape), z])

    normals = swept(-np.gradient(heights), np.gradient(radii))
    return _surface(glb, swept(radii, heights), material, normals)


def _rod(
    top: float, bottom: float, height: float, bevel: float = 0.003
) -> list[tuple[float, float]]:
    """Return the profile of a tapered cylinder. Doubled points keep its faces flat."""
    upper = [(0, height), (top - 2 * bevel, height), (top - bevel, height)]
    side = [
        (top, height - bevel),
        (top, height - 1.5 * bevel),
        (bottom, 1.5 * bevel),
        (bottom, bevel),
    ]
    return [*upper, *side, (bottom - bevel, 0), (bottom - 2 * bevel, 0), (0, 0)]


def _smooth(profile: list[tuple[float, float]], count: int = 48) -> Array:
    from scipy.interpolate import PchipInterpolator

    return PchipInterpolator(range(len(profile)), profile)(np.linspace(0, len(profile) - 1, count))


def _place(glb: Glb, name: str, mesh: int, at: ArrayLike, turn: ArrayLike = (0, 0, 0)) -> None:
    rotation = geometry.quaternion_from_rotation(geometry.rotation_from_euler(turn))
    translation = np.asarray(at).round(4).tolist()
    glb.add("nodes", name=name, mesh=mesh, translation=translation, rotation=rotation.tolist())


def _extended(glb: Glb, name: str, color: Any, roughness: float, **extensions: Any) -> int:
    named = {f"KHR_materials_{key}": value for key, value in extensions.items()}
    for extension in named:
        glb.use(extension)
    return glb.material(name, color, 0, roughness, extensions=named)


def _velvet(glb: Glb, name: str, color: Any) -> int:
    fibres = {"sheenColorFactor": np.sqrt(color).round(3).tolist(), "sheenRoughnessFactor": 0.45}
    return _extended(glb, name, color, 0.85, sheen=fibres)


def _seat(places: int, color: Any, pillows: tuple[Any, ...] = ()) -> Glb:
    glb, width = Glb(), 0.68 * places
    cloth, wood = _velvet(glb, "velvet", color), glb.material("walnut", *_WALNUT)
    _place(glb, "base", _cushion(glb, (width + 0.1, 0.14, 0.8), cloth, 0.3, 0.12), (0, 0.25, 0))
    back = _cushion(glb, (width + 0.2, 0.62, 0.15), cloth, 0.2, 0.2)
    _place(glb, "back", back, (0, 0.5, -0.38), (-7, 0, 0))
    arm = _cushion(glb, (0.15, 0.44, 0.86), cloth, 0.3, 0.3)
    leg = _lathe(glb, _rod(0.026, 0.014, 0.21), wood, 12)
    for side in (-1, 1):
        _place(glb, "arm", arm, (side * (width / 2 + 0.07), 0.4, 0))
        for z in (-0.32, 0.32):
            _place(glb, "leg", leg, (side * width / 2, 0, z))
    seat = _cushion(glb, (0.68, 0.17, 0.72), cloth, 0.5, 0.16)
    rest = _cushion(glb, (0.67, 0.2, 0.48), cloth, 0.6, 0.22)
    for x in 0.68 * (np.arange(places) - (places - 1) / 2):
        _place(glb, "seat", seat, (x, 0.39, 0.07))
        _place(glb, "cushion", rest, (x, 0.69, -0.24), (78, 0, 0))
    for side, each in zip((-1, 1), pillows, strict=False):
        pillow = _cushion(glb, (0.44, 0.15, 0.44), _velvet(glb, f"pillow {side}", each), 1.15, 0.25)
        _place(glb, "pillow", pillow, (side * (width / 2 - 0.22), 0.67, -0.02), (68, -28 * side, 0))
    return glb


def sofa() -> Glb:
    return _seat(3, (0.42, 0.11, 0.03), ((0.7, 0.64, 0.52), (0.03, 0.07, 0.12)))


def armchair() -> Glb:
    return _seat(1, (0.03, 0.08, 0.2))


def table() -> Glb:
    """0.4 high, with a carafe and two tumblers on it."""
    glb = Glb()
    stone, brass = (
        glb.material("stone", (0.06, 0.055, 0.05), 0, 0.18),
        glb.material("brass", *_BRASS),
    )
    _place(glb, "top", _lathe(glb, _rod(0.52, 0.51, 0.03), stone, 64), (0, 0.37, 0))
    leg = _lathe(glb, _rod(0.018, 0.011, 0.372), brass, 12)
    for angle in np.radians([45, 135, 225, 315]):
        _place(glb, "leg", leg, (0.4 * np.sin(angle), 0, 0.4 * np.cos(angle)))

    clear = {"transmission": {"transmissionFactor": 1}}
    amber = {
        "thicknessFactor": 0.16,
        "attenuationColor": [0.9, 0.5, 0.12],
        "attenuationDistance": 0.15,
    }
    flask = [(0, 0.36), (0.028, 0.335), (0.012, 0.3), (0.03, 0.29), (0.02, 0.22), (0.06, 0.15)]
    flask += [(0.1, 0.07), (0.075, 0.004), (0, 0)]
    solid = _extended(glb, "amber glass", (1, 1, 1), 0.02, volume=amber, **clear)
    _place(glb, "carafe", _lathe(glb, _smooth(flask), solid), (-0.14, 0.401, -0.02))
    cup = [(0, 0.02), (0.031, 0.022), (0.039, 0.1), (0.042, 0.1), (0.036, 0.002), (0, 0)]
    thin = _extended(glb, "glass", (0.95, 0.98, 0.97), 0.02, **clear)
    tumbler = _lathe(glb, _smooth(cup, 21), thin, 24)
    for x, z in ((0.02, 0.2), (-0.2, 0.24)):
        _place(glb, "tumbler", tumbler, (x, 0.401, z))
    return glb


def lamp() -> Glb:
    """A floor lamp, whose shade opens downwards at (0, 1.55, 0.55) with a radius of 0.2."""
    glb = Glb()
    brass = glb.material("brass", *_BRASS)
    _place(glb, "foot", _lathe(glb, _rod(0.16, 0.16, 0.025), brass), (0, 0, 0))
    bend = np.linspace(np.pi, 0, 25)
    path = np.column_stack([0 * bend, 1.75 + 0.275 * np.sin(bend), 0.275 + 0.275 * np.cos(bend)])
    path, outward = (
        np.vstack([[0, 0, 0], path]),
        np.column_stack([0 * bend, np.sin(bend), np.cos(bend)]),
    )
    around = np.linspace(0, 2 * np.pi, 11)[:, None]
    normals = np.vstack([outward[0], outward])[:, None] * np.cos(around) + np.sin(around) * [
        1,
        0,
        0,
    ]
    _place(glb, "stem", _surface(glb, path[:, None] + 0.011 * normals, brass, normals), (0, 0, 0))
    polar = np.linspace(0, np.pi / 2, 13)
    dome = np.column_stack([np.sin(polar), np.cos(polar)])
    shade = _lathe(glb, np.vstack([0.21 * dome, 0.203 * dome[::-1]]), brass)
    _place(glb, "shade", shade, (0, 1.55, 0.55))
    return glb


def mirror() -> Glb:
    """A round one of diameter 1, centred on the origin."""
    glb, turn = Glb(), np.linspace(0, 2 * np.pi, 13)
    silver = glb.material("silver", (0.92, 0.93, 0.93), 1, 0)
    _place(glb, "glass", _lathe(glb, [(0, 0), (0.5, 0)], silver, 64), (0, 0, 0), (90, 0, 0))
    ring = np.column_stack([0.5 + 0.016 * np.sin(turn), 0.025 * np.cos(turn)])
    _place(
        glb, "frame", _lathe(glb, ring, glb.material("brass", *_BRASS), 64), (0, 0, 0), (90, 0, 0)
    )
    return glb


def curtain() -> Glb:
    """0.6 wide and 3.1 high, in folds that deepen towards the floor."""
    glb = Glb()
    down, across = np.meshgrid(np.linspace(0, 1, 13), np.linspace(-0.5, 0.5, 73), indexing="ij")
    folds = np.sin(2 * np.pi * 6 * across + 1.6 * down * np.sin(9 * across + 1))
    points = np.dstack(
        [across * (0.52 + 0.08 * down), 3.1 - 3.09 * down, folds * (0.025 + 0.025 * down)]
    )
    linen = _velvet(glb, "linen", (0.62, 0.57, 0.48))
    glb.root["materials"][linen]["doubleSided"] = True
    _place(glb, "curtain", _surface(glb, points, linen), (0, 0, 0))
    return glb


def plant() -> Glb:
    """About 1.7 high, in a pot."""
    glb, random = Glb(), np.random.default_rng(5)
    pot = [
        (0, 0.36),
        (0.18, 0.36),
        (0.185, 0.42),
        (0.205, 0.42),
        (0.21, 0.25),
        (0.15, 0.003),
        (0, 0),
    ]
    _place(
        glb,
        "pot",
        _lathe(glb, _smooth(pot, 31), glb.material("clay", (0.6, 0.55, 0.48), 0, 0.7)),
        (0, 0, 0),
    )
    stem = _lathe(glb, _rod(0.008, 0.014, 1.2), glb.material("bark", *_WALNUT), 8)
    along, across = np.meshgrid(np.linspace(0, 1, 11), np.linspace(-1, 1, 5), indexing="ij")
    width = 0.095 * np.sin(np.pi * along**1.25) ** 0.7 + 0.003
    blade = np.dstack([across * width, 0.3 * abs(across) * width - 0.1 * along**2, 0.34 * along])
    leaf = _surface(
        glb, blade, glb.material("leaf", (0.04, 0.15, 0.025), 0, 0.38, doubleSided=True)
    )
    for lean in ((6, 20, 0), (11, 150, 0), (13, 270, 0)):
        _place(glb, "stem", stem, (0, 0.35, 0), lean)
        for number, height in enumerate(np.linspace(0.4, 1.19, 13)):
            at = geometry.rotation_from_euler(lean) @ (0, height, 0) + (0, 0.35, 0)
            rise = 55 * height - 10 + random.normal(0, 9)
            _place(glb, "leaf", leaf, at, (-rise, 137.5 * number + lean[1], random.normal(0, 12)))
    return glb
