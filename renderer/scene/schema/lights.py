"""The keys of lights, and the types of light."""

from typing import Annotated, Any, NamedTuple

from renderer.scene.schema.common import Animated, Entry, Keyframe, animates, check_order
from renderer.support import limits
from renderer.validation.annotations import (
    Amount,
    Color,
    Direction,
    Flag,
    Fraction,
    ImageSource,
    Layers,
    Loose,
    Numbers,
    Pair,
    Points,
    Positive,
    Vec3,
)
from renderer.validation.table import is_given
from renderer.validation.values import POSITIVE, Choice, Number, NumberArray, Vector

AREA_SIDES = 0.001, 10_000
"""The least and the most, in metres. An area light's radiance is its intensity over its area."""

Angle = Annotated[float, Number(0, 179)]
AngularDiameter = Annotated[float, Number(0, 90)]
Kelvin = Annotated[float, Number(1000, 20_000)]
Radius = Annotated[float, Number(0, 10_000)]
AreaSize = Annotated[Loose[Numbers], Vector(Number(*AREA_SIDES), 2, or_one=True)]


class LightType(NamedTuple):
    """What sets a type of light apart. Code tests these traits, and never the type's name."""

    shadow_resolution: int
    """The default, in texels on a side of each map."""
    distant: bool = False
    """It has only a direction, lights every pixel, and has cascaded shadows by default."""
    local: bool = False
    """It has a position and a range, and is culled into the tiles."""
    cone: bool = False
    """It has a direction, and an inner and an outer angle."""
    area: bool = False
    """It is flat, has a width and a height, and shines from one side."""
    round: bool = False
    """It is a ball or a disc, and has a radius."""


LIGHT_TYPES = {
    "point": LightType(512, local=True, round=True),
    "spot": LightType(1024, local=True, cone=True, round=True),
    "directional": LightType(2048, distant=True),
    "rectangle": LightType(512, local=True, area=True),
    "disc": LightType(512, local=True, area=True, round=True),
}
_TYPE = Choice(
    *LIGHT_TYPES,
    sun="directional",
    **dict.fromkeys(("area", "rect", "square"), "rectangle"),
    **dict.fromkeys(("disk", "ellipse"), "disc"),
)
_TRAITS_BY_SIZE_KEY = {"size": "area", "radius": "round", "angular_diameter": "distant"}


def foreign_size_keys(light_type: str) -> list[str]:
    """Return the keys that give only other types of light their size."""
    traits = LIGHT_TYPES[light_type]
    return [key for key, trait in _TRAITS_BY_SIZE_KEY.items() if not getattr(traits, trait)]


def area_size(light: Any) -> tuple[float, float]:
    """Return a rectangle's or a disc's width and height, in metres."""
    size = (1, 1) if light.size is None else light.size
    width, height = size if light.radius is None else (2 * light.radius,) * 2
    return max(width, AREA_SIDES[0]), max(height, AREA_SIDES[0])  # a spline may overshoot


class LightKeyframe(Keyframe):
    """A light at one time. Each key is interpolated between the keyframes that have it."""

    position: Vec3 | None = None
    direction: Direction | None = None
    rotation: Vec3 | None = None
    color: Color | None = None
    temperature: Kelvin | None = None
    intensity: Amount | None = None
    range: Positive | None = None
    inner_angle: Angle | None = None
    outer_angle: Angle | None = None
    size: AreaSize | None = None
    radius: Radius | None = None
    angular_diameter: AngularDiameter | None = None
    cookie_offset: Pair | None = None


class Light(Animated):
    """A point light, a spot light, a directional light such as the sun, or an area light."""

    rivals = (("direction", "rotation"), ("size", "radius"))

    type: Annotated[str, _TYPE] = "point"
    enabled: Flag = True
    """Off, it gives no light. Neither does one whose parent is hidden."""
    position: Vec3 = (0, 0, 0)
    direction: Direction = (0, 0, -1)
    """The way the light travels."""
    rotation: Vec3 | None = None
    """In place of `direction`: turns the light from -Z."""
    color: Color = (1, 1, 1)
    temperature: Kelvin | None = None
    """Kelvin: multiplies `color` by a black body's. A bulb is 2700, and daylight 6500."""
    intensity: Amount = 1
    """At 1, a white matte surface that faces it reads 1 (from 1 m, unless it is directional)."""
    range: Positive = 10
    """Where a light that is not directional has faded to nothing."""
    inner_angle: Angle | None = None
    """The full angle of a spot's even core. Default: 0.8 of `outer_angle`."""
    outer_angle: Angle = 45
    """The full angle of a spot's cone."""
    size: AreaSize | None = None
    """The width and height of a rectangle or a disc. Default: 1 m."""
    radius: Radius | None = None
    """Of a disc, or of a point or spot light, whose default is 2.5 cm with `soft_shadows`."""
    angular_diameter: AngularDiameter | None = None
    """How wide a directional light looks. Default: the sun's 0.53° with `soft_shadows`."""
    mode: Annotated[str, Choice("mixed", "realtime", "baked")] = "mixed"
    """`mixed`: live light and a baked bounce. `realtime`: no bounce. `baked`: all is baked."""
    static: Flag | None = None
    """Off, bakes leave it out and it is live, whatever its `mode`. Default: on, but off if it is
    animated and there is no `realtime_gi`."""
    shadows: Flag | None = None
    """Default: true for directional and baked lights, false for the rest."""
    shadow_strength: Fraction = 1
    """How much of its light a shadow takes away."""
    shadow_resolution: Annotated[int, Choice(128, 256, 512, 1024, 2048, 4096)] | None = None
    """Texels on a side of each map. Default: 2048 a cascade, 1024 a spot, 512 a cube's face."""
    shadow_bias: Amount = 1
    """Scales the offset that keeps a surface from shadowing itself."""
    shadow_layers: Layers | None = None
    """The rendering layers of the objects that cast its live shadows. Default: those it lights."""
    rendering_layers: Layers | None = None
    """It lights only the objects that have one of these. Default: all."""
    indirect_multiplier: Amount = 1
    """Scales the light that it bounces."""
    cookie: ImageSource | None = None
    """An image that it shines through: across a spot's cone, around a point light as a panorama,
    or tiled across a directional light."""
    cookie_size: Annotated[Loose[Numbers], Vector(POSITIVE, 2, or_one=True)] = (10, 10)
    """Metres across a directional light's cookie, which is centred on its `position`."""
    cookie_offset: Pair = (0, 0)
    """Moves that cookie right and up, in metres."""
    cookie_wrap: Annotated[str, Choice("repeat", "clamp")] = "repeat"
    """What is outside that cookie."""
    keyframes: Loose[tuple[LightKeyframe, ...]] = ()

    def _check(self) -> None:
        check_order(self.keyframes)
        self._check_sizes()
        if self.cookie is not None and LIGHT_TYPES[self.type].area:
            raise ValueError(f"a {self.type} light has no cookie; remove it, or use a spot")
        if self.inner_angle is not None and self.inner_angle > self.outer_angle:
            raise ValueError(
                f"inner_angle ({self.inner_angle:g}) must not be more than "
                f"outer_angle ({self.outer_angle:g})"
            )

    def _check_sizes(self) -> None:
        foreign = foreign_size_keys(self.type)
        used = [key for key in _TRAITS_BY_SIZE_KEY if is_given(self, key) or animates(self, key)]
        for key in used:
            if key in foreign:
                own = " or ".join(each for each in _TRAITS_BY_SIZE_KEY if each not in foreign)
                raise ValueError(f"a {self.type} light has no {key}; use {own}, or another type")
        if len(used) > 1:
            raise ValueError(f"{' and '.join(used)} cannot be used together; keep one")
        if animates(self, "direction") and animates(self, "rotation"):
            raise ValueError("keyframes cannot have both direction and rotation; keep one")


_PER_LIGHT = NumberArray("a number, 0 or more, or one for each light", (-1,), (), low=0)
_COLOR_PER_LIGHT = NumberArray("[r, g, b], or one for each light", (-1, 3), (3,), low=0)


class LightArray(Entry):
    """Many point lights that are set at once. They cast no shadows and are never baked."""

    positions: Points
    """One for each light."""
    colors: Annotated[Any, _COLOR_PER_LIGHT] = (1, 1, 1)
    intensities: Annotated[Any, _PER_LIGHT] = 1
    ranges: Annotated[Any, _PER_LIGHT] = 10

    def _check(self) -> None:
        count = len(self.positions)
        limits.LIGHTS.check(count, "positions")
        for key, dimensions in (("colors", 2), ("intensities", 1), ("ranges", 1)):
            values = getattr(self, key)
            if getattr(values, "ndim", 0) == dimensions and len(values) != count:
                raise ValueError(
                    f"there are {count} positions but {len(values)} {key}; give one, or one for "
                    "each (from Python, add a new LightArray to change their number)"
                )
