"""All the lights of a scene as one array in world space: its own, its models' and its arrays'."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from renderer.assets.material import Sampler, Texture
from renderer.assets.model import Attachment
from renderer.evaluation.flatten import layer_mask
from renderer.evaluation.instance_table import InstanceTable
from renderer.evaluation.keyframes import Tracks, at_time
from renderer.evaluation.sky import PanoramaSun
from renderer.evaluation.transforms import WorldTransforms
from renderer.evaluation.view import look_along
from renderer.scene import schema
from renderer.scene.data import SceneData, label
from renderer.scene.schema.lights import LIGHT_TYPES, area_size
from renderer.support import geometry, limits
from renderer.support.color import black_body
from renderer.support.errors import warn
from renderer.support.geometry import Floats, Index, Ints, Records

MIXED, REALTIME, BAKED = range(3)
_MODES = {"mixed": MIXED, "realtime": REALTIME, "baked": BAKED}
LEAST_SQUARED_DISTANCE = 2**-14
"""Square metres: it keeps the inverse square finite at a lamp."""
_ALL_LAYERS = 0xFFFF_FFFF
_SUN_DIAMETER = 0.53  # degrees
_LAMP_RADIUS = 0.025  # metres: a light bulb's

LIGHT = np.dtype(
    [
        ("position", "f4", 3),
        ("direction", "f4", 3),  # the way the light travels
        ("right", "f4", 3),  # along the width of an area light or a cookie
        ("extent", "f4", 2),  # half its width and height in metres; for a sun, 1 m away
        ("color", "f4", 3),  # times intensity
        ("range", "f4"),
        ("cos_inner", "f4"),  # of half angles
        ("cos_outer", "f4"),
        ("shadow_strength", "f4"),  # 0 without shadows
        ("shadow_bias", "f4"),
        ("shadow_resolution", "i4"),
        ("shadow_layers", "u4"),  # a bit mask of the rendering layers that cast its shadows
        ("unlit_layers", "u4"),  # and one of those that it does not light
        ("indirect_multiplier", "f4"),
        ("cookie", "i4"),  # its number in Lights.cookies from 1, or 0
        ("cookie_hash", "u4"),  # of the image, for the keys of caches
        ("cookie_scale", "f4", 2),  # UV in a metre, or for a spot in a unit of slope
        ("cookie_offset", "f4", 2),
        ("distant", "?"),  # these five are the traits of its LightType
        ("local", "?"),
        ("cone", "?"),
        ("area", "?"),
        ("round", "?"),
        ("mode", "u1"),
        ("static", "?"),
        ("built_in_falloff", "?"),
        ("moves", "?"),  # it has keyframes, or a parent that may move
        ("loses_bounce", "?"),  # bakes leave it out only because it moves
    ]
)


@dataclass(frozen=True, eq=False)
class Lights:
    rows: Records
    """(lights,) of LIGHT."""
    names: list[str]
    """The names of the first rows. The remaining rows belong to the `arrays`."""
    arrays: list[tuple[str, int]]
    """The name and length of each light array, and of each light that `instances` repeat."""
    entry_count: int = 0
    """How many of the first rows are the scene's own `lights`."""
    cookies: tuple[Texture, ...] = ()

    def describe(self, row: Index) -> str:
        if row < len(self.names):
            return self.names[row]
        row -= len(self.names)
        for name, count in self.arrays:
            if row < count:
                return f"{name}[{row}]"
            row -= count
        raise IndexError(row)

    def with_sun(self, sun: PanoramaSun, soft_shadows: bool) -> "Lights":
        """Return these lights, and one more for a panorama's sun."""
        remedy = "remove one, or turn settings.panorama_sun off"
        limits.DIRECTIONAL_LIGHTS.check(len(self.suns) + 1, "the scene, with its panorama", remedy)
        angle = sun.angular_diameter * soft_shadows
        light = schema.Light(type="directional", direction=-sun.toward, angular_diameter=angle)
        row = np.array(_row(light, False, LightDefaults(soft_shadows)), LIGHT)
        rows = np.insert(self.rows, len(self.names), row)
        rows["color"][len(self.names)] = sun.color
        return replace(self, rows=rows, names=[*self.names, "the panorama's sun"])

    def tinted(self, row: int, factors: Floats) -> "Lights":
        """Return these lights, with one's colour multiplied."""
        lights = replace(self, rows=self.rows.copy())
        lights.rows["color"][row] *= factors
        lights.rows["shadow_strength"][row] *= factors.any()
        return lights

    @cached_property
    def has_layers(self) -> bool:
        return bool(self.rows["unlit_layers"].any())

    @cached_property
    def suns(self) -> Ints:
        """The rows of the directional lights, brightest first."""
        rows = np.flatnonzero(self.rows["distant"])
        if len(rows) < 2:
            return rows
        return rows[np.argsort(-geometry.luminance(self.rows["color"][rows]), kind="stable")]


def reach_of(lights: Any) -> Floats:
    """Return how far from their centres some LIGHTs, or one, can be seen, in metres.

    An area light's range is measured from the nearest point of the rectangle around it.
    """
    return lights["range"] + lights["area"] * geometry.length(lights["extent"])


class LightDefaults(NamedTuple):
    """The settings that decide what a light's keys mean."""

    soft_shadows: bool = False
    realtime_gi: bool = False
    built_in_falloff: bool = False


def _extent(light: Any, soft_shadows: bool) -> tuple[float, float]:
    traits, radius = LIGHT_TYPES[light.type], light.radius
    if traits.area:
        width, height = area_size(light)
        return width / 2, height / 2
    if traits.distant:
        angle = light.angular_diameter
        radius = math.tan(
            math.radians(_SUN_DIAMETER * soft_shadows if angle is None else angle) / 2
        )
    elif radius is None:
        radius = _LAMP_RADIUS * soft_shadows
    return max(radius, 0), max(radius, 0)


def casts_shadows(light: Any) -> bool:
    by_default = LIGHT_TYPES[light.type].distant or light.mode == "baked"
    return by_default if light.shadows is None else light.shadows


def _cookie_texture(scene: SceneData, light: schema.Light) -> Texture:
    traits = LIGHT_TYPES[light.type]
    wrap: Any = light.cookie_wrap if traits.distant else "clamp"
    across: Any = wrap if traits.distant or traits.cone else "repeat"  # a panorama goes all round
    return Texture(scene.assets.image(light.cookie), Sampler(across, wrap))


def _cookie_placement(light: Any) -> tuple[Any, Any]:
    """Return a LIGHT's cookie_scale and cookie_offset."""
    if light.cookie is None:
        return 0, 0
    if LIGHT_TYPES[light.type].distant:
        return np.divide(1, light.cookie_size), light.cookie_offset
    return 0.5 / max(math.tan(math.radians(light.outer_angle / 2)), 1e-6), 0


def _row(
    light: Any, movable: bool, defaults: LightDefaults, cookie: tuple[int, int] = (0, 0)
) -> tuple[Any, ...]:
    """Return a light's LIGHT record, in its parent's space. `cookie` is its number and hash."""
    traits, direction = LIGHT_TYPES[light.type], light.direction
    right: Any = 0, 0, 0
    if light.rotation is not None:
        axes = geometry.rotation_from_euler(light.rotation)
        direction, right = -axes[:, 2], axes[:, 0]
    elif traits.area or light.cookie is not None:
        right = look_along(light.position, direction)[:3, 0]
    size = math.hypot(*direction) or 1.0
    inner = 0.8 * light.outer_angle if light.inner_angle is None else light.inner_angle
    moves, mode = bool(movable or light.keyframes), _MODES[light.mode]
    static = (not moves or defaults.realtime_gi) if light.static is None else light.static
    loses_bounce = light.static is None and not static and mode != REALTIME
    if mode == BAKED and not static:
        mode = REALTIME
    elif (
        mode == BAKED and defaults.realtime_gi and (light.keyframes or (moves and not light.static))
    ):
        mode = MIXED  # a lightmap's cells could not follow its shadows
    color, intensity = light.color, light.intensity * light.enabled
    if light.temperature is not None:
        color = color * black_body(light.temperature)
    color = [max(channel * intensity, 0) for channel in color]  # a spline may overshoot
    layers = layer_mask(light.rendering_layers or ()) or _ALL_LAYERS
    return (
        light.position,
        [component / size for component in direction],
        right,
        _extent(light, defaults.soft_shadows),
        color,
        max(light.range * (light.enabled or mode == BAKED), 1e-6),  # so that no tile lists it
        math.cos(math.radians(inner / 2)),
        math.cos(math.radians(light.outer_angle / 2)),
        light.shadow_strength * casts_shadows(light) * (any(color) or mode == BAKED),
        light.shadow_bias,
        light.shadow_resolution or traits.shadow_resolution,
        layer_mask(light.shadow_layers or ()) or layers,
        layers ^ _ALL_LAYERS,
        light.indirect_multiplier,
        *cookie,
        *_cookie_placement(light),
        traits.distant,
        traits.local,
        traits.cone,
        traits.area,
        traits.round,
        mode,
        static,
        defaults.built_in_falloff,
        moves,
        loses_bounce,
    )


class _RepeatedLight(NamedTuple):
    """A light of a model whose object has `instances`."""

    name: str
    owner: int
    node: int
    copies: int
    row: Records
    """One `LIGHT`, in the node's space."""
    driven: Attachment | None
    """Its source, if clips may change or hide it."""


class LightEvaluator:
    """Keeps the lights in their parents' spaces at time 0, so an edit redoes only one row."""

    def __init__(self, scene: SceneData, instances: InstanceTable, defaults: LightDefaults) -> None:
        self.defaults = defaults
        objects = {name: index for index, name in enumerate(instances.names)}
        self._entries = list(scene.lights)
        self._names = [label(self._entries, index, "lights") for index in range(len(self._entries))]
        self._parents = [(objects.get(entry.parent or "", -1), -1) for entry in self._entries]
        self._movable = [
            owner >= 0 and bool(instances.movable[owner]) for owner, _ in self._parents
        ]
        self._repeated: list[_RepeatedLight] = []
        self._driven: dict[int, Attachment] = {}
        for owner, flat in enumerate(instances.flattened):
            copies = 0 if instances.hidden[owner] else int(instances.copies[owner])
            for source, light in flat.lights if flat.model.lights and copies else ():
                node, is_animated = source.node, bool(flat.clip and source.animate)
                movable = bool(instances.movable[owner] or flat.moving_nodes[node] or is_animated)
                driven = source if is_animated or flat.switches_nodes else None
                name = f"{instances.names[owner]}/{light.name}"
                # A distant light has no position, so copies would only multiply its light.
                if copies > 0 and LIGHT_TYPES[light.type].local:
                    row = np.array(_row(light, movable, defaults), LIGHT)
                    row["loses_bounce"] &= scene.objects[owner].static is not False
                    self._repeated.append(_RepeatedLight(name, owner, node, copies, row, driven))
                    continue
                if driven:
                    self._driven[len(self._entries)] = driven
                self._entries.append(light)
                self._names.append(name)
                self._parents.append((owner, node))
                self._movable.append(movable)
        self._index = {entry: index for index, entry in enumerate(self._entries)}
        self._parented = [index for index, (owner, _) in enumerate(self._parents) if owner >= 0]
        self._hidden = [each for each in self._parented if instances.hidden[self._parents[each][0]]]
        owners = {each: scene.objects[self._parents[each][0]] for each in self._parented}
        self._never_static = [each for each, owner in owners.items() if owner.static is False]
        self._tracks = {
            i: Tracks(entry) for i, entry in enumerate(self._entries) if entry.keyframes
        }
        with_cookies = [(i, e) for i, e in enumerate(self._entries) if e.cookie is not None]
        textures = {index: _cookie_texture(scene, entry) for index, entry in with_cookies}
        self._textures = tuple(dict.fromkeys(textures.values()))
        self._cookies = {
            index: (self._textures.index(each) + 1, int(each.digest[:8], 16))
            for index, each in textures.items()
        }
        self._rows = self._evaluate(range(len(self._entries)), 0.0)

    @property
    def animated(self) -> bool:
        return bool(self._tracks)

    @property
    def follows_objects(self) -> bool:
        return bool(self._parented or self._repeated)

    def refresh(self, entries: Iterable[schema.Light]) -> list[int]:
        """Take up the edits to some of the scene's lights, and return their rows."""
        indices = [self._index[entry] for entry in entries]
        self._rows[indices] = self._evaluate(indices, 0.0)
        return indices

    @property
    def varying(self) -> Ints:
        """The rows that change with the time, or as objects move."""
        repeats = len(self._rows) + np.arange(sum(light.copies for light in self._repeated))
        return np.concatenate([np.array([*self._tracks, *self._parented], int), repeats])

    def _evaluate(self, indices: Iterable[int], time: float) -> Records:
        now = ((at_time(self._entries[i], time, self._tracks.get(i)), i) for i in indices)
        movable, cookies = self._movable, self._cookies
        rows = [_row(light, movable[i], self.defaults, cookies.get(i, (0, 0))) for light, i in now]
        return np.array(rows, LIGHT)

    def lights(self, scene: SceneData, transforms: WorldTransforms, time: float) -> Lights:
        arrays = list(scene.light_arrays)
        counts = [len(array.positions) for array in arrays]
        suns = int(np.count_nonzero(self._rows["distant"]))
        limits.DIRECTIONAL_LIGHTS.check(suns, "the scene")
        others = len(self._rows) + sum(counts)
        self._limit_repeats(limits.LIGHTS.maximum - (others - suns))
        total = others + sum(light.copies for light in self._repeated)
        limits.LIGHTS.check(total - suns, "the scene")

        rows = np.empty(total, LIGHT)
        # As bytes: numpy copies a structured array one field at a time.
        rows.view(np.uint8)[: self._rows.nbytes] = self._rows.view(np.uint8)
        rows.view(np.uint8)[self._rows.nbytes :] = 0
        if self._tracks:
            rows[list(self._tracks)] = self._evaluate(self._tracks, time)
        for index, source in self._driven.items():
            rows[index] = self._as_posed(rows[index], source, transforms, self._parents[index][0])
        if self._parented:
            world = [transforms.world_from_node(*self._parents[index]) for index in self._parented]
            _transform(rows, self._parented, np.array(world))
        start = len(self._rows)
        for light in self._repeated:
            copies = slice(start, start + light.copies)
            rows[copies] = light.row
            if light.driven:
                rows[copies] = self._as_posed(light.row, light.driven, transforms, light.owner)
            world_from_copies = transforms.world_from_node_copies(light.owner, light.node)
            _transform(rows, copies, world_from_copies[: light.copies])
            start += light.copies
        for array, count in zip(arrays, counts, strict=True):
            _fill(rows[start : start + count], array)
            start += count
        rows["built_in_falloff"][len(self._rows) :] = self.defaults.built_in_falloff
        rows["loses_bounce"][self._never_static] = False
        if hidden := self._hidden:
            rows["color"][hidden] = 0
            rows["shadow_strength"][hidden] *= rows["mode"][hidden] == BAKED

        names = [label(arrays, index, "light_arrays") for index in range(len(arrays))]
        runs = [(light.name, light.copies) for light in self._repeated]
        runs += zip(names, counts, strict=True)
        return Lights(rows, self._names, runs, len(scene.lights), self._textures)

    def _as_posed(
        self, still: Any, source: Attachment, transforms: WorldTransforms, owner: int
    ) -> tuple[Any, ...]:
        """Return a model's LIGHT with the values and the visibility that its clips now give."""
        pose = transforms.posed[owner].pose
        light = schema.Light(**source.keys_at(pose.values), enabled=not pose.hidden[source.node])
        return _row(light, bool(still["moves"]), self.defaults)

    def _limit_repeats(self, room: int) -> None:
        """Warn and keep one copy of each repeated light, if all would not fit in `room` lights."""
        wanted = sum(light.copies for light in self._repeated)
        if wanted > max(room, len(self._repeated)):
            warn(
                f"`instances` would repeat the models' lights {wanted:,} times, which passes the "
                f"limit of {limits.LIGHTS.maximum:,}, so only each first instance has them; use "
                "fewer, or hide the lights in `nodes`"
            )
            self._repeated = [light._replace(copies=1) for light in self._repeated]


def _transform(rows: Records, chosen: list[int] | slice, world: Floats) -> None:
    """Move the chosen lights into the world, each by its own of the (N, 4, 4) matrices."""
    rows["position"][chosen] = geometry.transform_points(world, rows["position"][chosen])
    turned = np.einsum("nij,nj->ni", world[:, :3, :3], rows["direction"][chosen])
    rows["direction"][chosen] = forward = geometry.normalize(turned)
    if rows["right"][chosen].any():
        right = np.einsum("nij,nj->ni", world[:, :3, :3], rows["right"][chosen])
        right -= forward * geometry.dot(right, forward)[:, None]  # an uneven scale shears it
        rows["right"][chosen] = geometry.normalize(right)


def _fill(rows: Records, array: schema.LightArray) -> None:
    rows["position"] = array.positions
    rows["color"] = np.multiply(array.colors, np.expand_dims(array.intensities, -1))
    rows["range"] = np.maximum(array.ranges, 1e-6)
    rows["mode"], rows["local"] = REALTIME, True
