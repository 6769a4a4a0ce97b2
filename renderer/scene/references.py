"""Checks across a scene's entries: the names and files that they refer to must exist."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from renderer.assets.model import Model
from renderer.scene import schema
from renderer.scene.data import EntryList, SceneData
from renderer.scene.schema.objects import DrawSettings
from renderer.support import limits
from renderer.support.errors import InputError, suggest
from renderer.validation.fields import KeyPath
from renderer.validation.problems import Problem
from renderer.validation.table import Table

_IMAGE_KEYS = ("hdri", "reflection_hdri", "lightmap", "texture", "cookie")
_LIMITS = {"reflection_probes": limits.REFLECTION_PROBES, "probe_volumes": limits.PROBE_VOLUMES}


def find_problems(scene: SceneData, only: set[Table] | None = None) -> list[Problem]:
    """Return the broken references of the whole scene, or of only some of its tables."""
    problems: list[Problem] = []
    for title, limit in _LIMITS.items():
        problems += _attempt((title,), limit.check, len(getattr(scene, title)), "the scene")
    refused: dict[object, str] = {}
    if only is None or scene.environment in only:
        problems += _files(scene, ("environment",), scene.environment)
    if (air := scene.environment.atmosphere) and air.sun:
        problems += _name(("environment", "atmosphere", "sun"), air.sun, "light", scene.lights)
    for title in schema.COLLECTIONS:
        entries: EntryList[Any] = getattr(scene, title)
        for index, entry in enumerate(entries):
            if only is None or entry in only:
                path = (title, entry.name if title == "materials" else index)
                problems += _entry(scene, path, entry, entries)
                if isinstance(entry, schema.Object):
                    problems += _object(scene, path, entry, refused)
    return problems


def _attempt(path: KeyPath, action: Callable[..., object], *arguments: Any) -> Iterator[Problem]:
    try:
        action(*arguments)
    except InputError as error:
        yield Problem(path, str(error))


def _entry(
    scene: SceneData, path: KeyPath, entry: Any, siblings: EntryList[Any]
) -> Iterator[Problem]:
    if entry.name and siblings[entry.name] is not entry:
        yield Problem((*path, "name"), f"'{entry.name}' is also used further on; rename one")
    yield from _files(scene, path, entry)
    if parent := getattr(entry, "parent", None):
        yield from _name((*path, "parent"), parent, "object", scene.objects)


def _name(
    path: KeyPath, name: str, what: str, known: EntryList[Any] | list[str]
) -> Iterator[Problem]:
    if name not in known:
        names: Iterable[str] = known if isinstance(known, list) else known.names()
        yield Problem(path, f"there is no {what} '{name}'; {suggest(name, names)}")


def _files(scene: SceneData, path: KeyPath, table: Table) -> Iterator[Problem]:
    for key in table.model_fields_set:
        if (value := getattr(table, key)) is None:
            continue
        if key in _IMAGE_KEYS or key.endswith("_texture"):
            yield from _attempt((*path, key), scene.assets.image, value)
        elif key == "shader":
            yield from _attempt((*path, key), scene.assets.shader, value)
        elif key == "samplers":
            for name in value:
                yield from _name((*path, key, name), name, "texture", list(table.textures))  # type: ignore[attr-defined]
        elif key == "textures":
            for name, source in value.items():
                yield from _attempt((*path, key, name), scene.assets.image, source)


def _object(
    scene: SceneData, path: KeyPath, entry: schema.Object, refused: dict[object, str]
) -> Iterator[Problem]:
    """Yield an object's problems. `refused` holds each faulty model's error, so it is read once."""
    yield from _ancestry(scene, path, entry)
    yield from _drawn(scene, path, entry)
    if entry.particles is not None:
        yield from _files(scene, (*path, "particles"), entry.particles)
    if entry.mesh is None:
        if entry.extra_materials and entry.particles is None:
            yield Problem((*path, "extra_materials"), "it has nothing to draw; give it a mesh")
        for key in {"nodes", "materials", "clip", "variant"} & entry.model_fields_set:
            yield Problem((*path, key), "this applies to a model; give the object a mesh")
        return
    if entry.mesh not in refused:
        try:
            yield from _inside_model(scene, path, entry, scene.assets.model(entry.mesh))
            return
        except InputError as error:
            refused[entry.mesh] = str(error)
    yield Problem((*path, "mesh"), refused[entry.mesh])


def _ancestry(scene: SceneData, path: KeyPath, entry: schema.Object) -> Iterator[Problem]:
    chain = [entry]
    while (parent := chain[-1].parent) and parent in scene.objects:
        chain.append(scene.objects[parent])
        if chain[-1] is entry:
            circle = " → ".join(str(each.name) for each in chain)
            yield Problem((*path, "parent"), f"the parents go in a circle ({circle}); remove one")
            return
        if len(chain) > limits.NESTING.maximum:
            if len(set(chain)) == len(chain):  # a circle further up is reported by its members
                yield from _attempt((*path, "parent"), limits.NESTING.check, len(chain), parent)
            return


def _drawn(scene: SceneData, path: KeyPath, drawn: DrawSettings) -> Iterator[Problem]:
    if drawn.material:
        yield from _name((*path, "material"), drawn.material, "material", scene.materials)
    for name in drawn.extra_materials or ():
        yield from _name((*path, "extra_materials"), name, "material", scene.materials)
    for key in ("anchor", "proxy_volume_override"):
        if name := getattr(drawn, key):
            yield from _name((*path, key), name, "object", scene.objects)


def _inside_model(
    scene: SceneData, path: KeyPath, entry: schema.Object, model: Model
) -> Iterator[Problem]:
    clips = [clip.name for clip in model.clips]
    if isinstance(entry.clip, str):
        yield from _name((*path, "clip"), entry.clip, "clip", clips)
    elif not isinstance(entry.clip, bool):
        for index, name in enumerate(entry.clip):
            yield from _name((*path, "clip", index), name, "clip", clips)
    if entry.variant is not None and entry.variant not in model.variants:
        known = ", ".join(f"'{name}'" for name in model.variants)
        remedy = f"choose from {known}" if known else "the model has none, so remove the key"
        yield Problem((*path, "variant"), f"there is no variant '{entry.variant}'; {remedy}")
    for name, node in entry.nodes.items():
        yield from _name((*path, "nodes", name), name, "node", model.nodes.names)
        yield from _drawn(scene, (*path, "nodes", name), node)
        yield from _files(scene, (*path, "nodes", name), node)
    for name, material in entry.materials.items():
        used = (part.in_variant(each)[1] for part in model.parts for each in (None, *part.variants))
        names = [key for each in used for key in each.keys]
        yield from _name((*path, "materials", name), name, "material in the model named", names)
        yield from _files(scene, (*path, "materials", name), material)
    for attached, table in ((model.lights, schema.Light), (model.cameras, schema.Camera)):
        for each in attached:
            yield from _attempt((*path, "mesh"), lambda t=table, keys=each.keys: t(**keys))
