"""A script for ScriptProcess, which takes the bytes of an FBX file and returns plain data.

It is a process of its own because ufbx 0.0.5 miscounts references, and crashes once it frees one
of a scene's elements. So nothing is freed here. To start quickly, it imports no other package.
"""

import gc
import os
import pickle
import sys
from array import array
from itertools import chain
from typing import Any

Data = dict[str, Any]

_MAPS = "base_color base_factor roughness glossiness metalness emission_color emission_factor"
_MAPS += " opacity normal_map transmission_color transmission_factor"
_LEFT_OUT = {
    "skin_deformers": "skins",
    "blend_deformers": "blend shapes",
    "lights": "lights",
    "cameras": "cameras",
    "line_curves": "curves",
    "nurbs_curves": "NURBS curves",
    "nurbs_surfaces": "NURBS surfaces",
}
_never_freed: list[Any] = []


def _kept(element: Any) -> Any:
    """Return an element of ufbx, and hold a reference so that it is never freed."""
    _never_freed.append(element)
    return element


def _each(elements: Any) -> list[Any]:
    return _kept(list(elements))


def _number(element: Any) -> int:
    """Return an element's index among those of its type, or -1 for None."""
    return -1 if _kept(element) is None else element.typed_id


def _attribute(attribute: Any) -> "tuple[array[float], array[int]] | None":
    """Return its values end to end, and each corner's index among them."""
    if not attribute.exists:
        return None
    return array("f", chain.from_iterable(attribute.values)), array("I", attribute.indices)


def _mesh(mesh: Any) -> Data:
    uv_sets = [_attribute(each.vertex_uv) for each in _each(mesh.uv_sets)[:2]]
    return {
        "positions": array("d", chain.from_iterable(mesh.vertices)),
        "corners": array("I", mesh.vertex_indices),
        "counts": array("I", (face.num_indices for face in mesh.faces)),
        "slots": array("I", mesh.face_material),
        "normal": _attribute(mesh.vertex_normal),
        "color": _attribute(mesh.vertex_color),
        **dict(zip(("uv0", "uv1"), uv_sets, strict=False)),
    }


def _node(node: Any) -> Data:
    return {
        "name": node.name,
        "parent": _number(node.parent),
        "transform": [tuple(each) for each in node.local_transform],
        "node_from_mesh": [tuple(column) for column in node.geometry_to_node],
        "mesh": _number(node.mesh),
        "materials": [each.typed_id for each in _each(node.materials)],
        "visible": node.visible,
    }


def _texture(texture: Any) -> Data | None:
    files = [] if _kept(texture) is None else _each(texture.file_textures)
    if not files:
        return None
    file = files[0]
    return {
        "name": file.raw_relative_filename or file.raw_absolute_filename or file.raw_filename,
        "content": file.content,
        "layers": len(files),
        "clamps": (file.wrap_u.name == "CLAMP", file.wrap_v.name == "CLAMP"),
        "uv_transform": [tuple(column) for column in file.texture_to_uv],
    }


def _material(material: Any) -> Data:
    maps = {name: getattr(material.pbr, name) for name in _MAPS.split()}
    maps["bump"] = material.fbx.bump
    opacity = material.props.find_real("Opacity", -1.0)
    return {
        "name": material.name,
        "is_pbr": material.features.pbr.enabled,
        "opacity": opacity if opacity >= 0 else None,
        "values": {name: tuple(each.value_vec4) for name, each in maps.items() if each.has_value},
        "textures": {name: _texture(each.texture) for name, each in maps.items()},
    }


def _extract(data: bytes) -> Data:
    import ufbx

    try:
        scene = ufbx.load_memory(
            data,
            file_format=ufbx.FileFormat.FBX,
            pivot_handling=ufbx.PivotHandling.ADJUST_TO_ROTATION_PIVOT,
            inherit_mode_handling=ufbx.InheritModeHandling.COMPENSATE_NO_FALLBACK,
            use_blender_pbr_material=True,
            skip_skin_vertices=True,
            skip_mesh_parts=True,
        )
    except ufbx.UfbxError as error:
        return {"error": str(error)}
    left_out = [kind for name, kind in _LEFT_OUT.items() if len(getattr(_kept(scene), name))]
    is_animated = any(each.min_value != each.max_value for each in _each(scene.anim_curves))
    return {
        "unit": scene.settings.unit_meters,
        "axes": [int(axis) for axis in scene.settings.axes],
        "nodes": [_node(each) for each in _each(scene.nodes)],
        "meshes": [_mesh(each) for each in _each(scene.meshes)],
        "materials": [_material(each) for each in _each(scene.materials)],
        "left_out": left_out + ["animation"] * is_animated,
        "faults": [each.description for each in _each(scene.metadata.warnings)],
    }


if __name__ == "__main__":
    gc.disable()
    try:
        while True:
            pickle.dump(_extract(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
            sys.stdout.flush()
    finally:
        os._exit(0)
