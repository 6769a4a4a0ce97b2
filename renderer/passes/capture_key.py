"""The scene as a reflection probe sees it, and a digest of all that goes into that picture."""

from dataclasses import replace

import numpy as np

from renderer.evaluation.flatten import Drawable
from renderer.evaluation.reflection_probes import ReflectionProbeTable
from renderer.evaluation.snapshot import Snapshot
from renderer.gpu.context import Gpu
from renderer.probes.assignment import BakedLighting, sample_points
from renderer.scene import schema
from renderer.support.geometry import Array
from renderer.support.memo import digest
from renderer.validation.table import plain

_SETTINGS_THAT_MATTER = (
    "probe_blending",
    "box_projection",
    "probe_selection",
    "reflection_dimming",
    "reflection_occlusion",
    "brdf",
    "specular_antialiasing",
    "msaa",
    "anisotropy",
    "soft_shadows",
    "blended_shadows",
    "shadow_distance",
    "shadow_atlas_size",
    "mixed_lighting",
    "subtractive_shadow_color",
)


def for_capture(snapshot: Snapshot, probes: Array) -> Snapshot:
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


def capture_key(gpu: Gpu, rest: Snapshot, baked: BakedLighting) -> str:
    """Return the cache key of the baked probes' captures."""

    def describe(each: Drawable) -> tuple[object, ...]:
        lightmap = each.lightmap and (each.lightmap.digest, each.lightmap_intensity)
        shader = gpu.shaders.digest(each.material.shader)
        return each.material.digest, shader, each.cast_shadows, each.receive_shadows, lightmap

    instances, boxes, lights = rest.instances, rest.reflection_probes, rest.lights.rows
    rows = np.flatnonzero(instances["static"])
    proxy_volumes = [
        instances.proxy_volumes[n] for n in np.unique(instances["proxy_volume"][rows]) if n >= 0
    ]
    return digest(
        ["reflections", gpu.name, gpu.shaders.digest(""), baked.key, rest.sky.digest],
        [
            rest.digest_of(rows, describe),
            instances["usage"][rows],
            sample_points(rest.transforms)[rows],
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
