"""Warnings about a scene's lighting. Each names the entry that it concerns."""

from collections.abc import Iterator

import numpy as np

from renderer.evaluation.framing import centering_position
from renderer.evaluation.instance_table import USAGES
from renderer.evaluation.lights import BAKED
from renderer.evaluation.snapshot import Snapshot
from renderer.indirect import selection
from renderer.indirect.assignment import DiffuseSource, diffuse_sources, sample_points
from renderer.indirect.proxy import PROXY_USAGE, proxy_grid
from renderer.indirect.tetrahedra import group_positions
from renderer.support.geometry import Bools, determinant
from renderer.validation.fields import KeyPath
from renderer.validation.problems import Problem

_MAP_DISTANCE = 1e5  # metres; float32 values there are a centimetre apart
_TOO_TALL = 50  # metres: few buildings are taller, and a chair in centimetres is


def lint_lighting(snapshot: Snapshot) -> list[Problem]:
    """Return the fallbacks, and set-ups that are valid but probably not meant."""
    return [
        *fallbacks(snapshot),
        *_reflection_boxes(snapshot),
        *_crowded_objects(snapshot),
        *_distant_groups(snapshot),
        *_proxy_volumes_of_one_probe(snapshot),
        *_overbright_materials(snapshot),
        *_unused_light_sizes(snapshot),
        *_lost_bounces(snapshot),
        *_wrong_unit(snapshot),
    ]


def _objects(snapshot: Snapshot, rows: Bools, key: str, message: str) -> Iterator[Problem]:
    instances = snapshot.instances
    for index in np.unique(instances["object"][rows & instances["visible"]]).tolist():
        yield Problem(("objects", index, key), f"'{instances.names[index]}' {message}")


def _in_map_coordinates(snapshot: Snapshot) -> Iterator[Problem]:
    """Yield only the first model far from the origin: a survey's tiles all need one offset."""
    instances, transforms = snapshot.instances, snapshot.transforms
    is_far = instances["visible"] & (np.abs(transforms.centers).max(axis=1) > _MAP_DISTANCE)
    for index in np.unique(instances["object"][is_far]).tolist():
        if position := centering_position(instances.flattened[index].model):
            yield Problem(
                ("objects", index, "position"),
                f"'{instances.names[index]}' is too far from the origin to be drawn precisely; "
                f"move it there, with all around it: position = {position} does so, if it is not "
                "rotated or scaled",
            )
            return


def _wrong_unit(snapshot: Snapshot) -> Iterator[Problem]:
    """Yield the tallest object, if it is huge, and is either as modelled or like most others."""
    instances, transforms = snapshot.instances, snapshot.transforms
    is_lit = np.array([each.material.shader != "unlit.glsl" for each in snapshot.drawables.items])
    if not len(instances) or 2 * transforms.bounds[1][1] < _TOO_TALL:
        return
    rows = np.flatnonzero(instances["visible"] & is_lit[instances["drawable"]])  # no sky domes
    if not len(rows):
        return
    tallest = rows[transforms.extents[rows, 1].argmax()]
    index, height = int(instances["object"][tallest]), 2 * transforms.extents[tallest, 1]
    is_unscaled = np.isclose(abs(determinant(transforms.world_from_object[index])), 1)
    is_typical = 2 * np.median(transforms.extents[rows].max(axis=1)) > _TOO_TALL
    if height > _TOO_TALL and (is_unscaled or is_typical):
        yield Problem(
            ("objects", index, "scale"),
            f"'{instances.names[index]}' is {height:,.0f} m tall, so its unit may be wrong, and "
            "lamps, ranges and the camera's far plane would not suit it; scale it by 0.01 for "
            "centimetres, 0.001 for millimetres or 0.0254 for inches",
        )


def fallbacks(snapshot: Snapshot) -> Iterator[Problem]:
    """Yield what the scene asks for and cannot get. Every command reports these."""
    instances = snapshot.instances
    yield from _in_map_coordinates(snapshot)
    yield from _objects(
        snapshot,
        (instances["usage"] == PROXY_USAGE) & (instances["proxy_volume"] < 0),
        "light_probes",
        "asks for a proxy volume and finds none, so it uses blend_probes; give it or a parent a "
        "proxy_volume, or name an object that has one in proxy_volume_override",
    )
    if not snapshot.probe_volumes:
        yield from _objects(
            snapshot,
            instances["usage"] == USAGES.index("adaptive_volume"),
            "light_probes",
            "asks for an adaptive volume, so it uses blend_probes; add [[probe_volumes]]",
        )
    if snapshot.probe_volumes or snapshot.light_probe_groups:
        return
    for index in dict.fromkeys(proxy_volume.object for proxy_volume in instances.proxy_volumes):
        yield Problem(
            ("objects", index, "proxy_volume"),
            f"'{instances.names[index]}' has a proxy volume, but the scene has no light probes to "
            "fill it, so it is not used; add [[light_probe_groups]] or [[probe_volumes]]",
        )
    has_baked_lightmap = snapshot.settings.lightmaps and snapshot.lightmappable.any()
    if not (has_baked_lightmap or snapshot.drawables.lightmapped.any()):
        lights = snapshot.lights.rows
        for row in np.flatnonzero((lights["mode"] == BAKED) & lights["color"].any(axis=1)).tolist():
            yield Problem(
                ("lights", row, "mode"),
                f"'{snapshot.lights.describe(row)}' is baked, but there are no probes to hold its "
                'light; add [[probe_volumes]], or use mode = "mixed"',
            )


def _reflection_boxes(snapshot: Snapshot) -> Iterator[Problem]:
    boxes = snapshot.reflection_probes
    for index, (name, probe) in enumerate(zip(boxes.names, boxes.rows, strict=True)):
        half = probe["extent"].min()
        if probe["blend_distance"] > half:
            yield Problem(
                ("reflection_probes", index, "blend_distance"),
                f"'{name}' never reaches full weight: its blend distance is over half of its box; "
                f"use {half:g} or less",
            )
        if (np.abs(probe["axes"] @ (probe["position"] - probe["center"])) > probe["extent"]).any():
            yield Problem(
                ("reflection_probes", index, "offset"),
                f"the capture point of '{name}' is outside its box; use a smaller offset",
            )


def _crowded_objects(snapshot: Snapshot) -> Iterator[Problem]:
    probes, transforms = snapshot.reflection_probes.rows, snapshot.transforms
    if snapshot.settings.probe_selection != "per_object" or len(probes) <= 2:
        return
    counts = np.zeros(len(transforms.centers), int)
    for index in range(len(probes)):
        counts += selection.overlaps(probes[[index]], transforms.centers, transforms.extents)[:, 0]
    yield from _objects(
        snapshot,
        counts > 2,
        "mesh",
        "is in more than two reflection probes, and only two reach it; split it up, or set "
        'settings.probe_selection = "per_pixel"',
    )


def _proxy_volumes_of_one_probe(snapshot: Snapshot) -> Iterator[Problem]:
    instances, found = snapshot.instances, dict[int, None]()
    for number, (index, _, volume) in enumerate(instances.proxy_volumes):
        if (
            isinstance(volume.resolution, str)
            and max(proxy_grid(snapshot.transforms, number).resolution) == 1
        ):
            found[index] = None
    for index in found:
        yield Problem(
            ("objects", index, "proxy_volume"),
            f"the proxy volume of '{instances.names[index]}' has one probe at this density, so the "
            "light does not vary across it; raise its density, or give it "
            "a resolution such as [4, 2, 2]",
        )


def _overbright_materials(snapshot: Snapshot) -> Iterator[Problem]:
    for material in dict.fromkeys(each.material for each in snapshot.drawables.items):
        if material.shader == "lit.glsl" and max(material.base_color) > 1:
            yield Problem(
                ("materials", material.name, "base_color"),
                f"'{material.name}' reflects more light than reaches it; use numbers from 0 to 1, "
                'or "#rrggbb"',
            )


def _unused_light_sizes(snapshot: Snapshot) -> Iterator[Problem]:
    """Yield the lights whose size could only soften a shadow, and does not."""
    if snapshot.settings.soft_shadows:
        return
    lights = snapshot.lights.rows
    sized = ~lights["area"] & lights["extent"].any(axis=1) & (lights["mode"] != BAKED)
    for row in np.flatnonzero(sized).tolist():
        yield Problem(
            ("lights", row, "angular_diameter" if lights["distant"][row] else "radius"),
            f"'{snapshot.lights.describe(row)}' has a size, but its live shadows are hard; set "
            'settings.soft_shadows = true, or use mode = "baked"',
        )


def _lost_bounces(snapshot: Snapshot) -> Iterator[Problem]:
    """Yield the animated light that a bake leaves out, or takes as it is at time 0."""
    settings = snapshot.settings
    is_baked = bool(snapshot.probe_volumes or (settings.lightmaps and snapshot.lightmappable.any()))
    is_baked = is_baked or any(each.colors is None for each in snapshot.light_probe_groups)
    if settings.realtime_gi or not is_baked:
        return
    remedy = "set settings.realtime_gi = true"
    lights, message = snapshot.lights, "is animated, so its light does not bounce"
    for row in np.flatnonzero(lights.rows["loses_bounce"]).tolist():
        path: KeyPath = "lights", row
        meant = 'mode = "realtime"'
        if row >= lights.entry_count:
            path, meant = ("settings", "realtime_gi"), "static = false on its object"
        yield Problem(
            path, f"'{lights.describe(row)}' {message}; {remedy}, or {meant} if that is meant"
        )
        if row >= lights.entry_count:  # a model may have thousands
            break
    if snapshot.environment.keyframes:
        yield Problem(
            ("environment", "keyframes"),
            f"the baked light keeps the environment as it is at time 0; {remedy}",
        )


def _distant_groups(snapshot: Snapshot) -> Iterator[Problem]:
    if not snapshot.light_probe_groups:
        return
    instances, transforms = snapshot.instances, snapshot.transforms
    sources = diffuse_sources(instances, True, bool(snapshot.probe_volumes)).of_instance
    use_no_group = DiffuseSource.AMBIENT, DiffuseSource.ADAPTIVE_VOLUME
    users = np.flatnonzero(instances["visible"] & ~np.isin(sources, use_no_group))
    points = sample_points(transforms, users)
    extents = transforms.extents[users]
    for index, group in enumerate(snapshot.light_probe_groups):
        positions = group_positions(group)
        path = "light_probe_groups", index
        low, high = positions.min(axis=0), positions.max(axis=0)
        margin = extents + max(1.0, (high - low).max() / 4)
        near = ((points >= low - margin) & (points <= high + margin)).all(axis=1)
        if not len(users):
            yield Problem(
                path,
                'no object uses this light probe group; set light_probes = "blend_probes" on one',
            )
        elif len(positions) > 1 and not near.any():
            yield Problem(
                path,
                "this light probe group misses every object that uses probes; "
                "move it to enclose them",
            )
