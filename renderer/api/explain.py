"""Why a pixel has its colour. The parts are measured, by drawing it with one term at a time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from renderer.assets.material import SurfaceMaterial
from renderer.assets.material_parameters import DEFAULT_VALUES, reflectance_of
from renderer.evaluation import incidence
from renderer.evaluation.lights import BAKED, reach_of
from renderer.evaluation.snapshot import Drawables, Snapshot
from renderer.evaluation.view import View
from renderer.indirect.assignment import (
    BakedLighting,
    DiffuseSource,
    diffuse_sources,
    sample_points,
)
from renderer.indirect.weights import probe_weights
from renderer.passes.view_modes import ViewMode
from renderer.pipeline import Pipeline
from renderer.scene.schema.world import with_keys
from renderer.support.digits import shortened
from renderer.support.errors import InputError
from renderer.support.geometry import Floats, length

if TYPE_CHECKING:
    from renderer.reference.tracer import Reference

Report = dict[str, Any]

_TERMS = ("direct", "indirect_diffuse", "indirect_specular", "emission")
_ALL_TERMS = (1, 1, 1, 1, 1)
_FEATURES = {
    "clear_coat": ("clear_coat",),
    "specular": ("specular", "specular_color", "specular_texture", "specular_color_texture"),
    "sheen": ("sheen_color",),
    "iridescence": ("iridescence",),
    "anisotropy": ("anisotropy_strength",),
    "transmission": ("transmission",),
    "volume": ("thickness",),
}
"""Each optional feature of a material, and the keys whose defaults turn it off."""
_MAX_SHADOWS_MEASURED = 8
_MAX_LISTED = 12
_listed = partial(shortened, digits=6)


def explain_pixel(
    pipeline: Pipeline, snapshot: Snapshot, view: View, pixel: tuple[int, int]
) -> Report:
    (x, y), (width, height) = pixel, view.size
    if not (0 <= x < width and 0 <= y < height):
        raise InputError(
            f"pixel {x},{y} is outside the picture; use 0,0 to {width - 1},{height - 1}"
        )

    def measure(
        terms: Iterable[float], scene: Snapshot = snapshot, effects: bool = False
    ) -> Floats:
        drawables = scene.drawables
        may_read_others = drawables.has_custom_shaders and drawables.transparent.any()
        alone = None if effects or may_read_others or drawables.refracting.any() else pixel
        mode = ViewMode("", tuple(terms), with_sky=True, with_effects=effects, only_pixel=alone)
        drawn = pipeline.draw(scene, view, mode).radiance.framebuffer
        pipeline.gpu.before_read()
        return np.frombuffer(drawn.read((x, height - 1 - y, 1, 1), 3, dtype="f4"), "f4")

    def measure_direct(scene: Snapshot) -> Floats:
        return measure((1, 0, 0, 0, 0), scene) - unlit

    baked = pipeline.prepare(snapshot)
    total, unlit = measure(_ALL_TERMS), measure(np.zeros(5))
    parts: dict[str, Floats] = {
        name: measure(terms) - unlit for name, terms in zip(_TERMS, np.eye(4, 5), strict=True)
    }
    if snapshot.drawables.glass.any():
        parts["transmitted"] = total - measure((1, 1, 1, 1, 0))
    parts["other"] = unlit
    gap = total - np.sum(list(parts.values()), axis=0)
    if np.abs(gap).max() > 0.005 * np.abs(total).max():
        parts["nonlinear"] = gap
    if snapshot.effects:
        parts["effects"] = measure(_ALL_TERMS, effects=True) - total
    listed = {name: _listed(value) for name, value in parts.items()}
    report = {"pixel": [x, y], "color": _listed(total + parts.get("effects", 0)), "parts": listed}
    if snapshot.effects:
        report["effects"] = {each.material.name: each.injection_point for each in snapshot.effects}

    surfaces = pipeline.draw_geometry(snapshot, view)
    row = int(surfaces.instance[y, x])
    if row < 0:
        return {**report, "object": None}
    point = view.unproject(x + 0.5, y + 0.5, float(surfaces.depth[y, x]))
    normal = surfaces.normal[y, x]
    material = snapshot.drawable(row).material
    probes_alone = parts["indirect_specular"]
    if snapshot.settings.mirrors or snapshot.settings.screen_reflections:
        plain = with_keys(snapshot.settings, mirrors=0, screen_reflections=False)
        probes_alone = measure((0, 0, 1, 0, 0), replace(snapshot, settings=plain)) - unlit
    placed = pipeline.with_placed_probes(snapshot)
    weights, reasons = probe_weights(placed, row, point, normal)
    probes = zip(placed.reflection_probes.names, weights.round(4).tolist(), reasons, strict=True)
    kind, detail = _diffuse_source(snapshot, baked, row, point)
    return {
        **report,
        "object": snapshot.instances.describe(row),
        "material": material.name,
        "shader": str(material.shader),
        "features": {
            name: _listed(total - measure(_ALL_TERMS, without))
            for name, without in _without_each_feature(snapshot, material)
        },
        "position": _listed(point),
        "normal": _listed(normal),
        "depth": round(float(surfaces.depth[y, x]), 5),
        "reflection_probes": [{"name": n, "weight": w, "reason": why} for n, w, why in probes],
        "environment_weight": round(max(1 - float(weights.sum()), 0), 4),
        "probes_alone": _listed(probes_alone),
        "diffuse_source": {"kind": kind, "detail": detail},
        "lights": _lights(snapshot, row, point, normal, measure_direct),
    }


def with_reference(report: Report, reference: "Reference", view: View) -> Report:
    """Return a report with the path tracer's value of each part."""
    parts = reference.parts(view, report["pixel"])
    color = _listed(np.sum(list(parts.values()), axis=0))
    return report | {
        "reference": {"color": color, "parts": {k: _listed(v) for k, v in parts.items()}}
    }


def _without_each_feature(
    snapshot: Snapshot, material: SurfaceMaterial
) -> Iterator[tuple[str, Snapshot]]:
    """Yield each feature that a material uses, and the scene with it turned off."""
    for name, keys in _FEATURES.items():
        kept = {s: each for s, each in material.textures.items() if f"{s}_texture" not in keys}
        defaults = {key: DEFAULT_VALUES[key] for key in keys if key in DEFAULT_VALUES}
        plain = material.changed(textures=kept, **defaults)
        if plain.digest != material.digest:
            if name == "specular":  # the specular workflow's 1 would leave a white mirror
                plain = plain.changed(reflectance=reflectance_of(material.ior))
            items = [
                each._replace(material=plain) if each.material is material else each
                for each in snapshot.drawables.items
            ]
            yield name, replace(snapshot, drawables=Drawables(items))


def _diffuse_source(
    snapshot: Snapshot, baked: BakedLighting, row: int, point: Floats
) -> tuple[str, str]:
    """Return where a point's diffuse light comes from: its kind, and a detail."""
    instances = snapshot.instances
    if (lightmap := snapshot.drawable(row).lightmap) is not None:
        return "lightmap", lightmap.image.name
    if baked.lightmap is not None and baked.lightmap.numbers.of_instances(snapshot)[row] >= 0:
        return "baked_lightmap", "baked on its surface; the texels view shows how finely"
    sources = diffuse_sources(instances, baked.probes is not None, bool(baked.volumes))
    source = sources.of_instance[row]
    if source == DiffuseSource.ADAPTIVE_VOLUME:
        for volume in sorted(baked.volumes, key=lambda each: each.spacing):
            if share := volume.coverage(point[None])[0]:
                spacing = volume.tree.spacing_at(point[None])[0]
                return "adaptive_volume", f"probes {spacing:.3g} m apart, with weight {share:.2f}"
        return "environment", "the point is outside every probe volume"
    if source == DiffuseSource.BLENDED_PROBE and baked.probes is not None:
        probes, weights = baked.probes.weights(sample_points(snapshot.transforms, np.array([row])))
        each = zip(baked.probes.positions[probes[0]], weights[0], strict=True)
        shares = [f"{weight:.2f} of {_numbers(place)}" for place, weight in each if weight > 0.005]
        return "blend_probes", ", ".join(shares)
    if source == DiffuseSource.AMBIENT:
        return "environment", "its ambient probe"
    proxy_volume = instances.proxy_volumes[instances["proxy_volume"][row]]
    return "proxy_volume", f"that of '{instances.names[proxy_volume.object]}'"


def _lights(
    snapshot: Snapshot,
    row: int,
    point: Floats,
    normal: Floats,
    measure_direct: Callable[[Snapshot], Floats],
) -> list[Report]:
    """Return the lights on an instance's point, brightest first. `irradiance` has no shadows."""
    rows, reaching = snapshot.lights.rows, []
    in_range = length(rows["position"] - point) < reach_of(rows)
    near, layers = in_range | rows["distant"], int(snapshot.instances["layers"][row])
    for index in np.flatnonzero(near & (rows["mode"] != BAKED)).tolist():
        passed = incidence.filter_color(snapshot.lights, index, point, layers)
        if (arriving := incidence.irradiance(rows[index], point, normal) * passed).any():
            reaching.append((index, arriving))
    reaching.sort(key=lambda each: -each[1].sum())

    casting = [index for index, _ in reaching if rows["shadow_strength"][index] > 0]
    visibility = {}
    for index in casting[:_MAX_SHADOWS_MEASURED]:
        alone = rows.copy()
        alone["color"] *= np.where(np.arange(len(rows)) == index, 1, 0)[:, None].astype("f4")
        faint = alone.copy()
        faint["shadow_strength"][index] = 1e-6  # no visible shadow, but the same shader variant
        shadowed, clear = (
            measure_direct(replace(snapshot, lights=replace(snapshot.lights, rows=each))).sum()
            for each in (alone, faint)
        )
        visibility[index] = round(float(np.clip(shadowed / clear, 0, 1)), 2) if clear > 0 else None
    return [
        {
            "name": snapshot.lights.describe(index),
            "irradiance": _listed(irradiance),
            "visibility": visibility.get(index, None if index in casting else 1.0),
        }
        for index, irradiance in reaching
    ]


def _numbers(values: Any) -> str:
    return "(" + ", ".join(f"{round(value, 4) + 0.0:.3g}" for value in values) + ")"


def sections(report: Report) -> list[tuple[str, list[tuple[str, str]]]]:
    """Return a report for people to read: titled lists of labels and values."""
    labels = {
        "transmitted": "through glass",
        "other": "sky, fog, unlit",
        "nonlinear": "not additive",
    }
    values = report["parts"] | {"total": report["color"]}
    traced = report.get("reference")
    true = traced["parts"] | {"total": traced["color"]} if traced else {}
    parts = [
        (
            labels.get(name, name.replace("_", " ")),
            _numbers(value) + (f", path-traced {_numbers(true[name])}" if name in true else ""),
        )
        for name, value in values.items()
        if name in (*_TERMS, "total") or any(value) or any(true.get(name, ()))
    ]
    effects = [
        (
            name,
            f"runs {point.replace('_', ' ')}" + ", so it is not in this total" * ("after" in point),
        )
        for name, point in report.get("effects", {}).items()
    ]
    color = ("Colour, in linear light", [*parts, *effects])
    title = "Pixel {},{}".format(*report["pixel"])
    if report["object"] is None:
        return [(title, [("object", "none: it shows the background")]), color]
    surface = [(key, report[key]) for key in ("object", "material", "shader")]
    surface += [(key, _numbers(report[key])) for key in ("position", "normal")]
    by_weight = sorted(
        report["reflection_probes"],
        key=lambda probe: (-probe["weight"], "overlap" in probe["reason"]),
    )
    probes = [(probe["name"], f"{probe['weight']:.2f}: {probe['reason']}") for probe in by_weight]
    lights = [
        (light["name"], _numbers(light["irradiance"]) + _shadow(light["visibility"]))
        for light in report["lights"]
    ]
    source = report["diffuse_source"]
    environment = "environment", f"{report['environment_weight']:.2f}"
    alone, overruled = report["probes_alone"], []
    if not np.allclose(alone, report["parts"]["indirect_specular"], rtol=0.02):
        overruled = [("mirror or screen", f"comes first; the probes alone give {_numbers(alone)}")]
    features = [
        (name.replace("_", " "), _numbers(value)) for name, value in report["features"].items()
    ]
    return [
        (title, surface),
        color,
        *([("What each feature of the material adds", features)] if features else []),
        ("Reflections", [*overruled, *_abridged_rows(probes), environment]),
        ("Diffuse light", [(source["kind"], source["detail"])]),
        ("Lights that reach it", _abridged_rows(lights) or [("none", "")]),
    ]


def _shadow(visibility: float | None) -> str:
    if visibility is None:
        return ", before its shadow"
    return f", {1 - visibility:.0%} in shadow" if visibility < 1 else ""


def _abridged_rows(rows: list[tuple[str, str]]) -> list[tuple[str, str]]:
    more = len(rows) - _MAX_LISTED
    if more <= 0:
        return rows
    return [*rows[:_MAX_LISTED], ("...", f"and {more} more, which --json lists")]
