"""Each reflection probe's weight at a point, as reflection_probes.glsl has it, with the reason."""

import numpy as np

from renderer.evaluation.reflection_probes import rounded
from renderer.evaluation.snapshot import Snapshot
from renderer.indirect import selection
from renderer.support.geometry import Floats, Records


def fades(probes: Records, point: Floats, normal: Floats) -> Floats:
    """Return each probe's fade on a surface: 0 on its faces, and 1 past its blend distance."""
    in_box = np.einsum("pij,pj->pi", probes["axes"], point - probes["center"])
    gaps, blend = probes["extent"] - np.abs(in_box), probes["blend_distance"]
    inside = gaps.min(axis=1)
    fade = np.where(
        blend > 0,
        np.clip(inside / np.maximum(blend, 1e-30), 0, 1),
        inside >= -selection.FACE_TOLERANCE,
    )
    # What is in the padding and faces outwards is the far side of a wall, and fades out.
    outwards, padding = np.sign(in_box) * (probes["axes"] @ normal), probes["padding"][:, None]
    beyond = np.clip(11 - 10 * gaps / np.maximum(padding, 1e-9), 0, 1) * (padding > 0)
    return fade * (1 - (beyond * np.clip(4 * outwards - 2, 0, 1)).max(axis=1))


def probe_weights(
    snapshot: Snapshot, row: int, point: Floats, normal: Floats
) -> tuple[Floats, list[str]]:
    """Return the weights and reasons at a point on an instance. The sky has the rest of 1."""
    boxes, settings = snapshot.reflection_probes, snapshot.settings
    fade, weights = fades(boxes.rows, point, normal), np.zeros(len(boxes))
    drawable = snapshot.drawable(row)
    usage = drawable.reflection_probes
    if usage == "off" or not drawable.material.environment_reflections:
        off = "the object's reflection_probes" if usage == "off" else "environment_reflections"
        return weights, [f"{off} is off"] * len(boxes)
    blends = settings.probe_blending and usage != "simple"
    per_pixel = settings.probe_selection == "per_pixel" and usage != "blend_probes"
    if not len(boxes) or (blends and per_pixel):
        for index in boxes.pixel_order:
            weights[index] = min(fade[index], max(1 - weights.sum(), 0))
        pairs = zip(fade, weights, strict=True)
        return weights, [_why(*pair, "higher-ranked probes") for pair in pairs]

    kept = [index for index in selection.select(snapshot, boxes, np.array([row]))[0] if index >= 0]
    kept = kept if blends else kept[:1]
    reasons = [_why_left_out(snapshot, row, index, kept) for index in range(len(boxes))]
    if not blends:
        for index in kept:
            weights[index], reasons[index] = 1, "blending is off, and it ranks first"
        return weights, reasons
    ranked = len(set(boxes.rows["importance"][kept])) > 1
    weights[kept] = fade[kept] if ranked else fade[kept] / max(fade[kept].sum(), 1)
    if ranked:
        weights[kept[1]] = min(fade[kept[1]], 1 - fade[kept[0]])
    for index in kept:
        competitor = "a more important probe" if ranked else "a probe of equal importance"
        reasons[index] = _why(fade[index], weights[index], competitor)
    if usage == "blend_probes" and kept and weights.sum() < 1 - 1e-9:
        weights[kept[0]] += 1e-4
        weights /= weights.sum()
        for index in np.flatnonzero(weights).tolist():
            reasons[index] += ", and the object gives the sky no share"
    return weights, reasons


def _why(fade: float, weight: float, competitor: str) -> str:
    if fade == 0:
        return "the point is outside its box, or on a face, or on the far side of a wall"
    if weight < fade - 1e-9:
        lost = "some" if weight else "all"
        return f"its fade here is {fade:.2f}, but {lost} of that goes to {competitor}"
    if fade < 1:
        return "the point is within its blend distance of a face"
    return "the point is well inside its box"


def _why_left_out(snapshot: Snapshot, row: int, index: int, kept: list[int]) -> str:
    probes, transforms = snapshot.reflection_probes.rows, snapshot.transforms
    bounds = transforms.centers[[row]], transforms.extents[[row]]
    if not selection.overlaps(probes[[index]], *bounds).any():
        return "its box does not overlap the object"
    own, last = probes[index], probes[kept[-1]]
    others = "two others" if len(kept) == 2 else "another, and blending is off"
    if own["importance"] < last["importance"]:
        return f"importance {own['importance']} is below {others}"
    if rounded(own["extent"].prod()) > rounded(last["extent"].prod()):
        return f"its box is larger, with equal importance; it ranks below {others}"
    outside = selection.surface_outside(snapshot, row, probes[[index, kept[-1]]])
    if outside[0] > outside[1]:
        rule = "it holds less of the object's surface"
    else:
        rule = "it comes later in the file"
    return f"{rule}, with equal importance and volume; it ranks below {others}"
