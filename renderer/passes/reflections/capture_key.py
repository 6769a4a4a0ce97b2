"""The scene as a reflection probe sees it, and a digest of all that goes into that picture."""

from dataclasses import replace

import numpy as np

from renderer.evaluation.flatten import Drawable
from renderer.evaluation.reflection_probes import ReflectionProbeTable
from renderer.evaluation.snapshot import Snapshot
from renderer.gpu.device.context import Gpu
from renderer.indirect.assignment import BakedLighting, sample_points
from renderer.scene import schema
from renderer.support.geometry import Ints, Records
from renderer.support.memo import digest
from renderer.validation.table import plain

_SETTINGS_THAT_MATTER = (
    "probe_blending",
    "box_projection",
    "probe_selection",
    "reflection_dimming",
    "reflection_occlusion",
    "brdf",
    "light_falloff",
    "color_space",
    "specular_antialiasing",
    "msaa",
    "antialiasing",
    "anisotropy",
    "soft_shadows",
    "blended_shadows",
    "shadow_distance",
    "shadow_atlas_size",
    "mixed_lighting",
    "subtractive_shadow_color",
)


def for_capture(snapshot: Snapshot, probes: Ints) -> Snapshot:
    """Return a snapshot for drawing a probe's faces: with only these probes, and no fading.

    Walls usually lie on a box's faces, where a fading probe would make them reflect the sky. This
    also means that a change of blend distance needs no new capture.
    """
    boxes = snapshot.reflection_probes
    rows = boxes.rows[probes]
    rows["blend_distance"] = 0
    return replace(
        snapshot,
        settings=schema.Settings(
            **{key: getattr(snapshot.settings, key) for key in _SETTINGS_THAT_MATTER}
        ),
        environment=schema.Environment(fog=snapshot.environment.fog),
        reflection_probes=ReflectionProbeTable(
            rows, [boxes.names[i] for i in probes], [boxes.supplied[i] for i in probes]
        ),
    )


def seen_by(probe: Records, scene: Snapshot) -> Snapshot:
    """Return what `for_capture` gave, with one PROBE's culling mask and background."""
    if probe["hidden_layers"]:
        is_hidden = (probe["hidden_layers"] >> scene.instances["layer"] & 1).astype(bool)
        scene = scene.showing(scene.instances["visible"] & ~is_hidden)
    if probe["has_background"]:
        environment = schema.Environment(fog=scene.environment.fog, background=probe["background"])
        scene = replace(scene, environment=environment)
    return scene


def capture_key(gpu: Gpu, rest: Snapshot, baked: BakedLighting) -> str:
    """Return the cache key of the baked probes' captures."""

    def describe(each: Drawable) -> tuple[object, ...]:
        lightmap = each.lightmap and (each.lightmap.digest, each.lightmap_intensity)
        shader = gpu.shaders.digest(each.material.shader)
        shadows = each.cast_shadows, each.two_sided_shadows, each.receive_shadows
        return each.material.digest, shader, shadows, each.reflection_probes, lightmap

    instances, boxes, lights = rest.instances, rest.reflection_probes, rest.lights.rows
    rows = np.flatnonzero(instances["reflection_static"])
    proxy_volumes = [
        instances.proxy_volumes[n] for n in np.unique(instances["proxy_volume"][rows]) if n >= 0
    ]
    return digest(
        ["reflections", gpu.name, gpu.is_software, gpu.shaders.digest(""), baked.key],
        [sky.digest for sky in rest.skies],
        [
            rest.digest_of(rows, describe),
            [instances[column][rows] for column in ("usage", "layer", "shadows_only")],
            sample_points(rest.transforms, rows),
        ],
        [
            (plain(each.volume), rest.transforms.world_from_node(each.object, each.node))
            for each in proxy_volumes
        ],
        [(each.normal_bias, each.view_bias, each.sampling_noise) for each in rest.probe_volumes],
        [boxes.rows[key] for key in boxes.rows.dtype.names or () if key != "blend_distance"],
        [sky and sky.digest for sky in boxes.supplied],
        [getattr(rest.settings, key) for key in _SETTINGS_THAT_MATTER],
        [lights[lights["static"]], plain(rest.environment.fog)],
    )
