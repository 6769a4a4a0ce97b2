"""The scene as a reflection probe sees it, and a digest of all that goes into that picture."""

from dataclasses import replace

import numpy as np

from renderer.gpu.context import Gpu
from renderer.probes.assignment import DiffuseLight, sample_points
from renderer.scene import schema
from renderer.scene.expansion import Drawable
from renderer.scene.reflection_boxes import ReflectionBoxes
from renderer.scene.snapshot import Snapshot
from renderer.scene.table import plain
from renderer.support.geometry import Array
from renderer.support.memo import digest

_SETTINGS_THAT_MATTER = (
    "probe_blending",
    "box_projection",
    "probe_selection",
    "reflection_dimming",
    "msaa",
    "anisotropy",
    "shadow_distance",
    "shadow_atlas_size",
    "mixed_lighting",
    "subtractive_shadow_color",
)


def for_capture(snapshot: Snapshot, probes: Array) -> Snapshot:
    """With only the given probes, and those not fading.

    Walls usually lie on a box's faces, where a fading probe would have them reflect the sky. It
    also means that trying out blend distances needs no new capture.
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
        reflection_probes=ReflectionBoxes(
            rows, [boxes.names[i] for i in probes], [boxes.supplied[i] for i in probes]
        ),
    )


def capture_key(gpu: Gpu, rest: Snapshot, light: DiffuseLight) -> str:
    def describe(each: Drawable) -> tuple[object, ...]:
        lightmap = each.lightmap and (each.lightmap.digest, each.lightmap_intensity)
        shader = gpu.shaders.digest(each.material.shader)
        return each.material.digest, shader, each.cast_shadows, each.receive_shadows, lightmap

    inventory, boxes, lights = rest.inventory, rest.reflection_probes, rest.lights.rows
    rows = np.flatnonzero(inventory["static"])
    holders = [inventory.holders[n] for n in np.unique(inventory["holder"][rows]) if n >= 0]
    return digest(
        ["reflections", gpu.name, gpu.shaders.digest(""), light.key, rest.sky.digest],
        [
            rest.digest_of(rows, describe),
            inventory["usage"][rows],
            sample_points(rest.placement)[rows],
        ],
        [
            (plain(each.volume), rest.placement.world_from_node(each.object, each.node))
            for each in holders
        ],
        [(each.normal_bias, each.view_bias, each.sampling_noise) for each in rest.probe_volumes],
        [boxes.rows[key] for key in boxes.rows.dtype.names or () if key != "blend_distance"],
        [sky and sky.digest for sky in boxes.supplied],
        [getattr(rest.settings, key) for key in _SETTINGS_THAT_MATTER],
        [lights[lights["static"]], plain(rest.environment.fog)],
    )
