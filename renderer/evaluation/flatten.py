"""Flattens one object into the parts of its model, with the settings that each part inherits."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from renderer.assets.clips import NO_NODE, Clip, Playback, default_clips
from renderer.assets.material import Sampler, SurfaceMaterial, Texture
from renderer.assets.mesh import Mesh
from renderer.assets.model import Attachment, Model, Nodes, Part
from renderer.evaluation.keyframes import Tracks
from renderer.evaluation.particles import Emitter, emitter_model
from renderer.scene import schema
from renderer.scene.data import SceneData
from renderer.scene.schema.objects import DrawSettings
from renderer.support.geometry import Bools
from renderer.validation.table import copy_of, given_keys

_EMPTY = Model(Nodes.flat([]), [])
# 9729 is GL_LINEAR. Mip levels would mix a lightmap's charts.
_LIGHTMAP_SAMPLER = Sampler("clamp", "clamp", minify=9729)


class Drawable(NamedTuple):
    """All that instances must have in common to be drawn in one call."""

    mesh: Mesh
    material: SurfaceMaterial
    skinned: bool
    cast_shadows: bool
    two_sided_shadows: bool
    receive_shadows: bool
    reflection_probes: str
    lightmap: Texture | None
    lightmap_intensity: float


class DrawableSpec(NamedTuple):
    """A drawable whose material is not yet resolved, so a material's edit rebuilds little."""

    drawable: Drawable
    material_name: str | None
    """Of the scene's material that replaces the part's own."""
    changes: schema.Material | None
    """The object's overrides of some of the material's keys."""
    at_time: Callable[[float], SurfaceMaterial] | None = None
    """The part's own material at a time in seconds, if its model's clips change it."""


class PartSettings(NamedTuple):
    """The settings of one part of one object."""

    spec: DrawableSpec
    visible: bool
    shadows_only: bool
    static: bool | None
    reflection_static: bool | None
    animated: bool
    layer: int
    layers: int
    light_probes: str | None
    anchor: str | None
    volume_override: str | None
    volume_node: int | None
    """The node whose proxy volume the part uses: -1 for the object's own, or None."""


@dataclass(frozen=True, eq=False)
class FlattenedObject:
    model: Model
    clip: Playback | None
    clip_speed: float
    tracks: Tracks | None
    pieces: list[PartSettings]
    volumes: dict[int, schema.ProxyVolume]
    """Its proxy volumes by node, with -1 for the object's own."""
    visible_lights: list[Attachment]

    @cached_property
    def moving_nodes(self) -> Bools:
        """(nodes,) bool: whether its clips move each node."""
        return _moving_nodes(self.model, self.clip)

    @cached_property
    def switches_nodes(self) -> bool:
        """Whether any node of its model is ever hidden."""
        channels = self.clip.channels if self.clip else ()
        return not self.model.nodes.visible.all() or any(e.path == "visible" for e in channels)

    @cached_property
    def lights(self) -> list[tuple[Attachment, schema.Light]]:
        return [(each, schema.Light(**each.keys)) for each in self.visible_lights]


def flatten_object(scene: SceneData, entry: schema.Object) -> FlattenedObject:
    if entry.particles is not None:
        model = emitter_model(scene, entry.particles)
    else:
        model = _EMPTY if entry.mesh is None else scene.assets.model(entry.mesh)
    clip = _playback(model, entry.clip)
    moving = _moving_nodes(model, clip) if clip else None

    own = {key: getattr(entry, key) for key in DrawSettings.model_fields}
    own["volume_node"] = None if entry.proxy_volume is None else -1
    volumes = {} if entry.proxy_volume is None else {-1: copy_of(entry.proxy_volume)}
    by_node = _node_settings(entry, model.nodes, own, volumes) if entry.nodes else {}
    pieces = [
        _part_settings(scene, entry, part, by_node.get(part.node, own), _moves(part, moving))
        for part in model.parts
    ]
    if clip and model.animated_materials:
        pieces = _with_animated_materials(pieces, model, clip, entry.clip_speed)
    keys = [by_node.get(part.node, own) for part in model.parts]
    if extra := [
        (n, name) for n, each in enumerate(keys) for name in each["extra_materials"] or ()
    ]:
        model = replace(model, parts=[*model.parts, *(model.parts[n] for n, _ in extra)])
        pieces += [_drawn_again(pieces[number], name) for number, name in extra]
    tracks = Tracks(entry) if entry.keyframes else None
    lights = [each for each in model.lights if by_node.get(each.node, own)["visible"]]
    return FlattenedObject(model, clip, entry.clip_speed, tracks, pieces, volumes, lights)


def _drawn_again(piece: PartSettings, material_name: str) -> PartSettings:
    spec = DrawableSpec(piece.spec.drawable._replace(cast_shadows=False), material_name, None)
    is_shown = piece.visible and not piece.shadows_only
    return piece._replace(spec=spec, visible=is_shown, static=False, reflection_static=False)


def _with_animated_materials(
    pieces: list[PartSettings], model: Model, clip: Playback, speed: float
) -> list[PartSettings]:
    pose_at = lru_cache(1)(lambda time: model.pose(clip, time * speed))
    at_time = {
        still: lru_cache(2)(lambda time, animate=animate: animate(pose_at(time).values))
        for still, animate in model.animated_materials.items()
    }
    specs = [
        each.spec._replace(at_time=at_time.get(each.spec.drawable.material)) for each in pieces
    ]
    return [each._replace(spec=spec) for each, spec in zip(pieces, specs, strict=True)]


def layer_mask(layers: Iterable[int]) -> int:
    return sum(1 << layer for layer in set(layers))


def _playback(model: Model, wanted: str | Sequence[str] | bool) -> Playback | None:
    """Return what an object's `clip` key plays, or None if it plays nothing."""
    if wanted is False or not model.clips:
        return None
    if wanted is True:
        skins = {part.skin for part in model.parts if part.skin}
        return Playback.of(default_clips(model.clips, [skin.joints for skin in skins]))
    by_name = {clip.name: clip for clip in reversed(model.clips)}  # the first of each name
    return Playback.of(
        [by_name[name] for name in ([wanted] if isinstance(wanted, str) else wanted)]
    )


def _moving_nodes(model: Model, clip: Clip | None) -> Bools:
    driven = np.zeros(len(model.nodes.names), bool)
    driven[[each.node for each in (clip.channels if clip else ()) if each.node != NO_NODE]] = True
    return model.nodes.with_descendants(driven)


def _moves(part: Part, moving: Bools | None) -> bool:
    if moving is None:
        return isinstance(part.mesh, Emitter)
    return bool(moving[part.node] or (part.skin and moving[part.skin.joints].any()))


def _node_settings(
    entry: schema.Object, nodes: Nodes, own: dict[str, Any], volumes: dict[int, schema.ProxyVolume]
) -> dict[int, dict[str, Any]]:
    """Return each node's keys: the object's, with the overrides of the node and its ancestors."""
    settings: dict[int, dict[str, Any]] = {}
    for node in np.concatenate(nodes.levels).tolist():
        settings[node] = settings.get(nodes.parents[node], own)
        if override := entry.nodes.get(nodes.names[node]):
            settings[node] = {**settings[node], **given_keys(override)}
            if override.proxy_volume is not None:
                volumes[node] = copy_of(override.proxy_volume)
                settings[node].update(
                    volume_node=node, proxy_volume_override=override.proxy_volume_override
                )
    return settings


def _part_settings(
    scene: SceneData, entry: schema.Object, part: Part, keys: dict[str, Any], animated: bool
) -> PartSettings:
    mesh, material = part.in_variant(entry.variant)
    image, intensity = material.lightmap, material.lightmap_intensity
    if keys["lightmap"] is not None:
        image, intensity = scene.assets.image(keys["lightmap"]), 1
    lightmap = None if image is None else Texture(image, _LIGHTMAP_SAMPLER, uv_set=1)
    drawable = Drawable(
        mesh,
        material,
        part.skin is not None,
        keys["cast_shadows"],
        keys["two_sided_shadows"],
        keys["receive_shadows"],
        keys["reflection_probes"],
        lightmap,
        keys["lightmap_intensity"] * intensity,
    )
    is_emitter = isinstance(part.mesh, Emitter)
    return PartSettings(
        DrawableSpec(
            drawable,
            keys["material"],
            next((entry.materials[key] for key in material.keys if key in entry.materials), None),
        ),
        keys["visible"],
        keys["shadows_only"],
        False if is_emitter else keys["static"],
        False if is_emitter else keys["reflection_static"],
        animated,
        keys["layer"],
        layer_mask(keys["rendering_layers"]),
        keys["light_probes"],
        keys["anchor"],
        keys["proxy_volume_override"],
        keys["volume_node"],
    )
