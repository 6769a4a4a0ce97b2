"""Puts the converted parts of a Unity scene together, as the data of a scene file."""

import math
import os
from contextlib import closing
from copy import deepcopy
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from renderer.assets.fbx import FbxReader
from renderer.assets.library import AssetLibrary
from renderer.scene.schema import Settings
from renderer.scene_files.unity import cameras, left_out, probes
from renderer.scene_files.unity.context import Context
from renderer.scene_files.unity.environment import convert_environment
from renderer.scene_files.unity.files import ConvertedFiles
from renderer.scene_files.unity.hierarchy import Hierarchy, UniqueNames
from renderer.scene_files.unity.lights import URP_LIGHT_DATA, convert_lights
from renderer.scene_files.unity.materials import URP_DEFAULT_MATERIAL
from renderer.scene_files.unity.models import Models
from renderer.scene_files.unity.pipeline import Lighting, RenderPipeline
from renderer.scene_files.unity.prefabs import Expanded, PrefabExpander
from renderer.scene_files.unity.project import BUILT_IN, Project
from renderer.scene_files.unity.renderers import RENDERERS, Renderers
from renderer.scene_files.unity.serialization import Fields
from renderer.scene_files.unity.shaders import URP_SHADERS
from renderer.scene_files.unity.source import ORIGIN, Origin, UnitySource, title_in
from renderer.scene_files.unity.textures import UnityTextures
from renderer.scene_files.unity.unaimed_camera import add_inside_camera
from renderer.scene_files.unity.volumes import URP_VOLUME, VolumeStack
from renderer.support.files import read_bytes
from renderer.support.memo import digest
from renderer.validation.documents import Conversion, Document

Data = dict[str, Any]

_TEXEL_STEP = 100_000
_NOTHING = Fields(None, "")
_URP_SCRIPTS = (URP_VOLUME, probes.PROBE_VOLUME, cameras.URP_CAMERA_DATA, URP_LIGHT_DATA)
# For a prefab with no light: the one that a new Unity scene has.
_DEFAULT_SUN = {"name": "sun", "type": "directional", "rotation": [-50, 30, 0], "mode": "realtime"}


def import_unity_scene(path: Path, assets: AssetLibrary) -> Document:
    """Return a .unity or .prefab file as a scene's data, and warn of what was not converted."""
    absolute = Path(os.path.abspath(path))  # noqa: PTH100, which drops .. but keeps links
    project, content = Project(absolute, assets), digest(read_bytes(absolute))
    with closing(FbxReader()) as fbx:
        scene, context = _read(project, Models(project, fbx))
        data = _convert(context, _only(scene, "RenderSettings"))
    entries = [(t, each) for t, held in data.items() if isinstance(held, list) for each in held]
    origins = {(title, each["name"]): Origin(*each.pop(ORIGIN)) for title, each in entries}
    if path.suffix.lower() == ".prefab" and all("enabled" in each for each in data["lights"]):
        taken = [each["name"] for each in data["lights"]]
        data["lights"].insert(0, _DEFAULT_SUN | ({"name": "sun #0"} if "sun" in taken else {}))
    files, sources = context.files.by_name, frozenset(project.files)
    conversion = Conversion(files, sources, project.root, project.managed_folders)
    data = {key: value for key, value in data.items() if value}
    document = Document(path, data, conversion=conversion)
    notes = add_inside_camera(document, assets)
    assets.warn_unless_repeated(absolute, (*project.report.messages(path.name), *notes))

    settings = {each.kind: each for each in scene.objects if each.kind.endswith("Settings")}
    source = UnitySource(absolute, content, context, settings, deepcopy(document.data), origins)
    ids = {(title_in(id_), keys.get("name", "")): id_ for id_, keys in source.entries.items()}
    document.conversion = replace(conversion, unity=source, unity_ids=ids)
    return document


def _read(project: Project, models: Models) -> tuple[Expanded, Context]:
    scene = PrefabExpander(project, models).expand(project.scene_blocks())
    pipeline = RenderPipeline.of(project, partial(_looks_built_in, project, scene))
    context = Context(
        project,
        Hierarchy(scene, project.report),
        pipeline,
        Lighting.of(project, _only(scene, "LightmapSettings")),
        models,
        UnityTextures(project, pipeline.is_gamma),
        ConvertedFiles(),
    )
    return scene, context


def _only(scene: Expanded, kind: str) -> Fields:
    return next((each for each in scene.objects if each.kind == kind), _NOTHING)


def _looks_built_in(project: Project, scene: Expanded, default: bool) -> bool:
    """Guess whether a scene is for the built-in pipeline.

    Any script, shader or material of URP's means no. Otherwise a built-in shader means yes, and
    with neither the answer is `default`.
    """
    if any(each.script in _URP_SCRIPTS for each in scene.objects):
        return False
    renderers = (each for each in scene.objects if each.kind in RENDERERS)
    slots = {
        slot.reference().guid: slot for each in renderers for slot in each["m_Materials"].items()
    }
    shaders = {
        project.asset(slot, "material")["m_Shader"].reference().guid
        for guid, slot in slots.items()
        if guid in project.paths and project.paths[guid].suffix == ".mat"
    }
    is_urp = URP_DEFAULT_MATERIAL in slots or shaders & URP_SHADERS.keys()
    return not is_urp and (default or not shaders.isdisjoint(BUILT_IN))


def _convert(context: Context, render_settings: Fields) -> Data:
    hierarchy = context.hierarchy
    views = cameras.ordered_cameras(context)
    main, camera = views[0] if views else (None, _NOTHING)
    stack = VolumeStack(context, main)
    groups, volumes = _light_probes(context, stack)
    reflection_probes = [
        probes.reflection_probe(context, *each) for each in hierarchy.shown("ReflectionProbe")
    ]
    usage = "adaptive_volume" if volumes else "blend_probes" if context.lighting.bakes else None
    renderers = Renderers(context, camera["m_CullingMask"].mask(), usage)
    objects = _objects(context, renderers)

    chosen_sun = hierarchy.referred_to(render_settings["m_Sun"])
    lights, sun = convert_lights(context, renderers.layers, chosen_sun)
    settings = context.pipeline.settings(context.project) | stack.settings()
    settings |= context.lighting.bounce_keys
    if texels := renderers.lightmap_texels:
        settings["lightmaps"] = True
        if texels < Settings().lightmap_texels:  # a coarse lightmap bakes faster
            # Rounded, so that a small edit does not change it.
            settings["lightmap_texels"] = math.ceil(texels / _TEXEL_STEP) * _TEXEL_STEP
    for entries in (reflection_probes, groups, volumes):  # one object may have several
        names = UniqueNames()
        for entry in entries:
            entry["name"] = names.take(entry["name"])
    return {
        "settings": settings,
        "environment": convert_environment(context, render_settings, camera, sun),
        "cameras": [cameras.convert_camera(context, *each) for each in views],
        "materials": renderers.materials.by_name,
        "objects": objects,
        "lights": lights,
        "reflection_probes": reflection_probes,
        "light_probe_groups": groups,
        "probe_volumes": volumes,
    }


def _light_probes(context: Context, stack: VolumeStack) -> tuple[list[Data], list[Data]]:
    """Return the light probe groups and the adaptive volumes. Unity uses one kind or the other."""
    groups = probes.light_probe_groups(context)
    volumes = probes.probe_volumes(context, stack.options("ProbeVolumesOptions"))
    is_adaptive = context.pipeline.asset["m_LightProbeSystem"].flag(bool(volumes))
    for kind, entries, is_chosen in (
        ("light probe group", groups, not is_adaptive),
        ("adaptive probe volume", volumes, is_adaptive),
    ):
        if not (context.lighting.bakes and is_chosen):
            reason = "baked lighting is off" if is_chosen else "the other probe system is in use"
            for entry in entries:
                context.report.omit(f"{kind}, since {reason}", entry["name"])
            entries.clear()
    return groups, volumes


def _objects(context: Context, renderers: Renderers) -> list[Data]:
    nodes = context.hierarchy.objects
    interface = left_out.interface_objects(nodes)
    entries = {}
    for node in nodes:
        entries[node] = renderers.keys(node)
        if node.is_shown and (volume := node.first("LightProbeProxyVolume")):
            entries[node]["proxy_volume"] = probes.proxy_volume(volume)
        if node in interface:
            context.report.omit("UI element", node.name)
        else:
            left_out.report_components(context, node)

    # A GameObject that only carries a light, camera or probe needs no object of ours, unless it is
    # a probe anchor. The parents of a needed object are needed too.
    needed = {each["anchor"] for each in entries.values() if "anchor" in each}
    for node in reversed(nodes):
        stands_alone = any((c.script or c.kind) in left_out.STANDALONE for c in node.components)
        is_spare = node in interface or (stands_alone and not (entries[node] or node.children))
        if node.name in needed or not is_spare:
            needed.update([node.name, node.parent.name] if node.parent else [node.name])
    return [
        node.object_keys() | keys | {ORIGIN: (node, node.fields)}
        for node, keys in entries.items()
        if node.name in needed
    ]
