"""Turns a scene that is being edited into snapshots, redoing only what the edits touched.

Objects are flattened into their models' parts (flatten.py), those are expanded to one row for each
instance (instance_table.py), and the rows get world matrices (transforms.py). That gives the rest
snapshot, at time 0. A later time updates only what is animated.
"""

import math
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from renderer.assets.material import SurfaceMaterial
from renderer.assets.tangents import with_tangents_for
from renderer.evaluation.flatten import Drawable, DrawableSpec, FlattenedObject, flatten_object
from renderer.evaluation.instance_table import USAGES, build_instance_table
from renderer.evaluation.keyframes import table_at_time
from renderer.evaluation.lights import LightDefaults, LightEvaluator, Lights
from renderer.evaluation.materials import resolve_effects, resolve_material
from renderer.evaluation.panorama_sun import without_sun
from renderer.evaluation.particles import Emitter
from renderer.evaluation.reflection_probes import reflection_probe_table
from renderer.evaluation.sky import Skies, make_sky, skies_for, sunset_tint
from renderer.evaluation.snapshot import Drawables, Snapshot
from renderer.evaluation.transforms import WorldTransforms, compute_transforms, update_transforms
from renderer.scene import schema
from renderer.scene.data import MEMBERSHIP, SceneData
from renderer.scene.references import find_problems
from renderer.scene.schema.common import animates
from renderer.scene.schema.world import with_preset
from renderer.support.edits import edited
from renderer.support.errors import InputError
from renderer.support.memo import Memos
from renderer.validation.problems import by_cause, describe_cause
from renderer.validation.table import Table, copy_of, is_observed

T = TypeVar("T")

_TRANSFORM_KEYS = ("position", "rotation", "scale")
_STRUCTURE_KEYS = {MEMBERSHIP, "name", "parent", "keyframes", "interpolation", "loop"}
_STRUCTURE_KEYS |= {"cookie", "cookie_wrap", "type", "files"}
_UNDRAWN = (schema.Light, schema.LightArray, schema.Camera)
_DEFAULT_VOLUMES = (schema.ProbeVolume(),)
_BOUNCED_KEYS = "base_color", "emission"  # a bake follows these; others would need new paths
_MAX_TIME = 1e9  # seconds
_DEFAULT_TO_SUN = (0.36, 0.8, 0.48)


class Evaluator:
    def __init__(self, scene: SceneData) -> None:
        self._scene = scene
        self._revisions = Counter[type]()
        self._memos = Memos()
        self._flattened: dict[schema.Object, FlattenedObject] = {}
        self._materials: dict[tuple[schema.Material, SurfaceMaterial | None], SurfaceMaterial] = {}
        self._objects: list[schema.Object] = []
        self._index: dict[schema.Object, int] = {}
        self._transforms = compute_transforms(build_instance_table(scene, []), [], 0.0)
        self._light_evaluator = LightEvaluator(scene, self._transforms.instances, LightDefaults())
        self._rest: Snapshot | None = None
        self._rest_lights: tuple[object, Lights] | None = None
        self._edited_lights: list[int] = []
        """The rows that have been edited since `_rest_lights` was made."""

    def snapshot(self, time: float) -> Snapshot:
        if self._scene.changes or self._rest is None:
            self._rest = self._apply_changes(list(self._scene.changes))
            self._scene.changes.clear()  # only now: after an error, they are tried again
        rest = self._rest
        if not time:
            return rest
        return self._memos.get("moment", (rest, time), lambda: self._at(rest, float(time)))

    def _apply_changes(self, changes: list[tuple[Table, str]]) -> Snapshot:
        """Return the new rest snapshot, given the keys that have been assigned."""
        if self._rest and all(isinstance(table, schema.Camera) for table, _ in changes):
            return self._rest
        self._revisions.update({type(table) for table, _ in changes})
        self._check([change for change in changes if not self._is_only_motion(*change)])
        if self._scene.assets.has_grown or any(key == MEMBERSHIP for _, key in changes):
            self._scene.release_unused_assets()
        edited = {table for table, _ in changes}
        self._materials = {key: m for key, m in self._materials.items() if key[0] not in edited}
        instances = self._transforms.instances
        self._update_objects([(t, key) for t, key in changes if isinstance(t, schema.Object)])
        lights = [(table, key) for table, key in changes if isinstance(table, schema.Light)]
        restructured = any(key in _STRUCTURE_KEYS for _, key in lights)
        settings = self._settings()
        is_built_in = settings.light_falloff == "built_in"
        defaults = LightDefaults(
            bool(settings.soft_shadows), bool(settings.realtime_gi), is_built_in
        )
        restructured |= defaults != self._light_evaluator.defaults
        if restructured or self._transforms.instances is not instances:
            self._light_evaluator = LightEvaluator(
                self._scene, self._transforms.instances, defaults
            )
        elif lights:
            self._edited_lights += self._light_evaluator.refresh({light for light, _ in lights})
        return self._assemble()

    def _is_only_motion(self, table: Table, key: str) -> bool:
        """Return whether a change leaves all references and the instance table as they are."""
        if not isinstance(table, schema.Object):
            return isinstance(table, _UNDRAWN) and key not in _STRUCTURE_KEYS
        if key == "instances" and table in self._index and table.instances is not None:
            copies = int(self._transforms.instances.copies[self._index[table]])
            return copies == len(table.instances)
        return key in _TRANSFORM_KEYS

    def _check(self, changes: list[tuple[Table, str]]) -> None:
        if not changes:
            return
        self._scene.assets.forget_rewritten()
        # Taking a name away can break any entry that used it.
        renamed = any(
            key == "name"
            or (key == MEMBERSHIP and not is_observed(table) and getattr(table, "name", ""))
            for table, key in changes
        )
        if problems := find_problems(self._scene, None if renamed else {t for t, _ in changes}):
            raise InputError("\n".join(map(describe_cause, by_cause(problems))))

    def _update_objects(self, changes: list[tuple[schema.Object, str]]) -> None:
        if rebuilt := {entry for entry, key in changes if not self._is_only_motion(entry, key)}:
            objects, known = list(self._scene.objects), self._flattened
            flattened = [
                flatten_object(self._scene, e) if e in rebuilt else known[e] for e in objects
            ]
            instances = build_instance_table(self._scene, flattened)
            self._transforms = compute_transforms(instances, objects, 0.0)
            self._objects = objects
            self._flattened = dict(zip(objects, flattened, strict=True))
            self._index = {entry: index for index, entry in enumerate(objects)}
            for entry in rebuilt:
                self._forget_materials(entry)
        elif changes:
            moved = {self._index[entry] for entry, key in changes if key != "instances"}
            reposed = {self._index[entry] for entry, key in changes if key == "instances"}
            self._transforms = update_transforms(
                self._transforms, self._objects, list(moved), list(reposed), 0.0
            )

    def _forget_materials(self, entry: schema.Object) -> None:
        if own := set(entry.materials.values()):
            self._materials = {key: m for key, m in self._materials.items() if key[0] not in own}

    def _settings(self) -> schema.Settings:
        revision = self._revisions[schema.Settings]
        return self._memos.get(
            "Settings", revision, lambda: table_at_time(with_preset(self._scene.settings), 0)
        )

    def _assemble(self) -> Snapshot:
        scene, transforms = self._scene, self._transforms

        def cached(kind: type, compute: Callable[[], T]) -> T:
            return self._memos.get(kind.__name__, self._revisions[kind], compute)

        environment = cached(
            schema.Environment, lambda: table_at_time(copy_of(scene.environment), 0)
        )
        settings = self._settings()
        lights, skies = self._lighting("rest", environment, self._own_lights(transforms, 0.0))
        inputs = transforms.instances, self._revisions[schema.Material], scene.may_glow
        snapshot = Snapshot(
            0.0,
            settings,
            environment,
            skies,
            self._memos.get("drawables", inputs, self._drawables),
            transforms,
            lights,
            cached(schema.ReflectionProbe, lambda: reflection_probe_table(scene)),
            cached(schema.LightProbeGroup, lambda: copy_of(tuple(scene.light_probe_groups))),
            cached(schema.ProbeVolume, lambda: copy_of(tuple(scene.probe_volumes))),
            cached(schema.Effect, lambda: resolve_effects(scene, 0)),
        )
        is_animated = self._moves_light(snapshot) or self._changes_materials(_BOUNCED_KEYS)
        varies = bool(scene.scenarios or (settings.realtime_gi and is_animated))
        volumes = _DEFAULT_VOLUMES if _needs_volume(snapshot) else snapshot.probe_volumes
        return replace(snapshot, probe_volumes=volumes, light_varies=varies)

    def _moves_light(self, rest: Snapshot) -> bool:
        follows = self._light_evaluator.follows_objects and rest.instances.animated
        return bool(self._light_evaluator.animated or follows or rest.environment.keyframes)

    def _changes_materials(self, keys: Collection[str] = ()) -> bool:
        """Return whether any material is animated; if `keys` are given, in one of those."""
        entries = [entry for entry, _ in self._materials if entry.keyframes]
        entries = [e for e in entries if not keys or any(animates(e, key) for key in keys)]
        return bool(entries) or self._transforms.instances.animates_materials

    def _at(self, rest: Snapshot, time: float) -> Snapshot:
        """Return the rest snapshot with its animations advanced to `time`."""
        transforms, instances = rest.transforms, rest.instances
        if instances.animated:
            moved = [i for i in instances.animated if instances.flattened[i].tracks]
            reposed = [i for i in instances.animated if instances.flattened[i].clip]
            transforms = update_transforms(transforms, self._objects, moved, reposed, time)
        light: dict[str, Any] = {}
        if self._moves_light(rest):
            environment = table_at_time(rest.environment, time)
            own = self._own_lights(transforms, time if self._light_evaluator.animated else 0)
            lights, skies = self._lighting("now", environment, own)
            light = {"lights": lights, "skies": skies, "environment": environment}
        drawables = rest.drawables
        if self._changes_materials():
            drawables = self._drawables(time)
        if self._changes_materials(_BOUNCED_KEYS):
            light["drawables"] = self._drawables(time, _BOUNCED_KEYS)
        now: dict[str, Any] = light | {
            "drawables": drawables,
            "settings": table_at_time(rest.settings, time),
        }
        if any(each.material.animated_uniforms for each in rest.effects):
            now["effects"] = resolve_effects(self._scene, time)
        if (light and rest.settings.realtime_gi) or animates(rest.settings, "scenario"):
            rest = replace(rest, **light if rest.settings.realtime_gi else {}, is_passing=True)
        return replace(rest, time=time, transforms=transforms, at_rest=rest, **now)

    def _own_lights(self, transforms: WorldTransforms, time: float) -> Lights:
        """Return the lights of the scene and its models, before the sky has any say."""
        evaluator = self._light_evaluator
        whole = evaluator, self._revisions[schema.LightArray]
        follows = evaluator.follows_objects and transforms
        is_rest = transforms is self._transforms and not time

        def evaluate() -> Lights:
            lights = evaluator.lights(self._scene, transforms, time)
            if self._rest_lights and self._rest_lights[0] == whole:
                rows = np.append(evaluator.varying, np.array(self._edited_lights, int))
                edited(self._rest_lights[1], lights, rows)
            if is_rest:
                self._rest_lights, self._edited_lights = (whole, lights), []
            return lights

        inputs = whole, self._revisions[schema.Light], follows, time
        return self._memos.get("rest lights" if is_rest else "moving lights", inputs, evaluate)

    def _lighting(
        self, slot: str, environment: schema.Environment, own: Lights
    ) -> tuple[Lights, Skies]:
        """Return the lights and skies. A sky may follow a sun, tint it, or supply one."""
        image, settings = self._scene.assets.image, self._settings()
        sun, hdri = _followed_sun(environment, own), environment.hdri
        to_sun = _DEFAULT_TO_SUN if sun is None else tuple((-own.rows["direction"][sun]).tolist())
        splits_sun = settings.panorama_sun and hdri is not None

        def make_skies() -> Skies:
            panorama = None if hdri is None else image(hdri)
            sky = make_sky(environment, panorama, np.array(to_sun), bool(settings.sunsets))
            return skies_for(environment, without_sun(sky) if splits_sun else sky, image)

        def make_lights() -> Lights:
            if (taken := skies.background.sun) is not None:
                return own.with_sun(taken, bool(settings.soft_shadows))
            if sun is not None and settings.sunsets and (tint := sunset_tint(to_sun[1])).min() < 1:
                return own.tinted(sun, tint)
            return own

        inputs = environment, to_sun, settings.sunsets, splits_sun
        at_rest = self._memos.peek("rest skies", inputs)
        skies = at_rest or self._memos.get(f"{slot} skies", inputs, make_skies)
        causes = own, skies.background, settings.sunsets, settings.soft_shadows
        return self._memos.get(f"{slot} lights and sky", causes, make_lights), skies

    def _drawables(self, time: float = 0, keys: Collection[str] | None = None) -> Drawables:
        """Return the drawables with their materials at `time`. `keys` limits what is animated."""
        known, made = self._materials, dict[Any, SurfaceMaterial]()

        def resolved(entry: schema.Material, base: SurfaceMaterial | None) -> SurfaceMaterial:
            if (key := (entry, base)) not in made:
                same = None if time and entry.keyframes else known.get(key)
                made[key] = same or resolve_material(
                    self._scene, table_at_time(entry, time, keys), base
                )
            return made[key]

        def finish(spec: DrawableSpec) -> Drawable:
            material = spec.drawable.material
            if spec.at_time and keys is not None:
                now = spec.at_time(time)
                material = spec.at_time(0).changed(**{key: getattr(now, key) for key in keys})
            elif spec.at_time:
                material = spec.at_time(time)
            if spec.material_name:
                material = resolved(self._scene.materials[spec.material_name], None)
            if spec.changes is not None:
                material = resolved(spec.changes, material)
            if isinstance(spec.drawable.mesh, Emitter) and not material.transparent:
                mode, is_cut = spec.drawable.material.alpha_mode, material.alpha_mode == "mask"
                material = material.changed(
                    alpha_mode="blend" if is_cut else mode, alpha_clip=is_cut
                )
            mesh = with_tangents_for(spec.drawable.mesh, material)
            return spec.drawable._replace(mesh=mesh, material=material)

        drawables = Drawables([finish(spec) for spec in self._transforms.instances.specs])
        self._materials = known if time else made
        return drawables


def check_time(time: float) -> None:
    if not math.isfinite(time) or abs(time) > _MAX_TIME:
        raise InputError(
            f"the time must be a finite number of seconds, within {_MAX_TIME:,.0f} of 0, not {time}"
        )


def _needs_volume(snapshot: Snapshot) -> bool:
    """Return whether some things have a lightmap, while others have no probes to match it."""
    if snapshot.probe_volumes or snapshot.light_probe_groups or not snapshot.settings.lightmaps:
        return False
    refuses = np.isin(snapshot.instances["usage"], [*map(USAGES.index, ("off", "blend_probes"))])
    others = snapshot.instances["visible"] & ~snapshot.lightmappable & ~refuses
    return bool(snapshot.lightmappable.any() and others.any())


def _followed_sun(environment: schema.Environment, lights: Lights) -> int | None:
    """Return the row of the light that a procedural sky follows."""
    air, suns = environment.atmosphere, lights.suns.tolist()
    if not suns or (environment.sky is None and air is None):
        return None
    return next((row for row in suns if air and lights.describe(row) == air.sun), suns[0])
