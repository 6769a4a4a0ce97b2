"""Lists the components that nothing converts, if they could change the picture."""

import re

from renderer.scene_files.unity import cameras, probes, volumes
from renderer.scene_files.unity.context import Context
from renderer.scene_files.unity.hierarchy import GameObject
from renderer.scene_files.unity.lights import URP_LIGHT_DATA
from renderer.scene_files.unity.mesh_assets import PROBUILDER
from renderer.scene_files.unity.renderers import RENDERERS

STANDALONE = ("Light", "Camera", "ReflectionProbe", "LightProbeGroup", probes.PROBE_VOLUME)
"""The classes and scripts that become entries of their own, and need no object."""

_CONVERTED = {*RENDERERS, *STANDALONE, "LODGroup", "LightProbeProxyVolume"}
_CONVERTED |= {volumes.URP_VOLUME, volumes.POST_PROCESS_VOLUME}
_PARTS_OF_OTHERS = {"MeshFilter", "ParticleSystemRenderer", URP_LIGHT_DATA, cameras.URP_CAMERA_DATA}
_PARTS_OF_OTHERS |= {volumes.POST_PROCESS_LAYER, PROBUILDER}
_NEVER_DRAWN = re.compile(
    r"Collider|Rigidbody|Joint|Effector|ConstantForce|CharacterController|Articulation|^Audio"
    r"|NavMesh|OffMeshLink|^Occlusion|FlareLayer|GUILayer|SortingGroup|^Grid$|StreamingController"
)


def interface_objects(objects: list[GameObject]) -> set[GameObject]:
    """Return the UI's objects: RectTransforms with nothing to convert on or below them."""
    found: set[GameObject] = set()
    for node in reversed(objects):
        is_plain = not any(each.kind in _CONVERTED for each in node.components)
        if node.transform.kind == "RectTransform" and is_plain and found.issuperset(node.children):
            found.add(node)
    return found


def report_components(context: Context, node: GameObject) -> None:
    for component in node.components if node.is_shown else ():
        kind = component.script or component.kind
        is_known = kind in _CONVERTED or kind in _PARTS_OF_OTHERS or _NEVER_DRAWN.search(kind)
        if is_known or probes.is_baking_set_holder(component) or component.block.is_disabled:
            continue
        if component.kind == "MonoBehaviour":
            script = context.project.paths.get(component.script)
            context.report.omit("script", script.stem if script else f"on {node.name}")
        else:
            context.report.omit(_words(kind), node.name)


def _words(class_name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", class_name).lower()
