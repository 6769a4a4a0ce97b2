"""A script for ScriptProcess, which takes the bytes of an FBX file and returns plain data.

It is a process of its own because ufbx 0.0.5 miscounts references, and crashes once it frees one
of a scene's elements. So nothing is freed here. It also crashes on a null pointer to what is no
element, such as `shader` or `dom_node`. To start quickly, this imports no other package.

Lengths are in the file's unit, a matrix is four columns of three, and arrays are flat.
"""

import gc
import os
import pickle
import sys
from array import array
from itertools import chain
from typing import Any

Data = dict[str, Any]

_LEFT_OUT = {
    "line_curves": "curves",
    "nurbs_curves": "NURBS curves",
    "nurbs_surfaces": "NURBS surfaces",
    "cache_deformers": "vertex caches",
}
_LEFT_OUT_OF_UNITY = {
    "skin_deformers": "skins",
    "blend_deformers": "blend shapes",
    "lights": "lights",
    "cameras": "cameras",
}
_BLENDER_2_80 = 4_012_000  # its exporter's version. From it on, lights are in watts
_LARGEST_UNIT = 1e9  # metres: no vertex could be as far as one of them
_SAMPLES_PER_SECOND = 60  # of curves between their keys
_MOST_SAMPLES_BETWEEN_KEYS = 1024  # ufbx's 32 are too few for a wheel's many turns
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


def _kind(element: Any) -> str:
    return type(_kept(element)).__name__


def _linked(element: Any, kind: str, to: str = "") -> list[Any]:
    """Return the elements of a kind that are connected to an element, or to one property of it."""
    sources = [_kept(each.src) for each in _each(element.connections_dst) if each.dst_prop == to]
    return [each for each in sources if _kind(each) == kind]


def _fields(element: Any, names: str) -> Data:
    return {name: getattr(element, name) for name in names.split()}


def _properties(element: Any, **defaults: Any) -> Data:
    """Return some properties: numbers, or three of them where the default is a tuple."""
    values = dict(defaults)
    for name, default in defaults.items():
        if (found := element.props.find_prop(name.replace("_", " "))) is not None:
            values[name] = found.value_vec4[:3] if type(default) is tuple else found.value_vec4[0]
    return values


def _matrix(matrix: Any) -> list[tuple[float, ...]]:
    return [tuple(column) for column in matrix]


def _attribute(attribute: Any) -> "tuple[array[float], array[int]] | None":
    """Return its values end to end, and each corner's index among them."""
    if not attribute.exists:
        return None
    return array("f", chain.from_iterable(attribute.values)), array("I", attribute.indices)


def _mesh(mesh: Any, for_unity: bool) -> Data:
    uv_sets = _each(mesh.uv_sets)[: 2 if for_unity else None]
    skins, blends = (
        ([], []) if for_unity else map(_each, (mesh.skin_deformers, mesh.blend_deformers))
    )
    return {
        "positions": array("d", chain.from_iterable(mesh.vertices)),
        "corners": array("I", mesh.vertex_indices),
        "counts": array("I", (face.num_indices for face in mesh.faces)),
        "slots": array("I", mesh.face_material),
        "holes": array("B", () if for_unity else mesh.face_hole),
        "normal": _attribute(mesh.vertex_normal),
        "color": _attribute(mesh.vertex_color),
        "color_sets": len(mesh.color_sets),
        "uv_sets": [_attribute(each.vertex_uv) for each in uv_sets],
        "uv_names": [] if for_unity else [each.name for each in uv_sets],
        "skins": [_skin(each) for each in skins if len(each.clusters)],
        "sliders": [_slider(each) for blend in blends for each in _each(blend.channels)],
    }


def _skin(skin: Any) -> Data:
    clusters = _each(skin.clusters)
    return {
        "method": skin.skinning_method.name,
        "bones": [_number(each.bone_node) for each in clusters],
        "bone_from_node": [_matrix(each.mesh_node_to_bone) for each in clusters],
        "vertices": [array("I", each.vertices) for each in clusters],
        "weights": [array("d", each.weights) for each in clusters],
    }


def _slider(channel: Any) -> Data:
    """Return a blend channel: one amount, which moves through one or more shapes."""
    shapes = [(each.target_weight, _kept(each.shape)) for each in _each(channel.keyframes)]
    # Before FBX 7, it is a property of the mesh that is animated.
    links = [each for each in _each(channel.connections_dst) if each.src_prop]
    return {
        "amount": channel.weight,
        "drivers": [(channel.element_id, "DeformPercent")]
        + [(_kept(each.src).element_id, each.src_prop) for each in links],
        "stops": [stop for stop, _ in shapes],
        "shapes": [
            (
                array("I", each.offset_vertices),
                array("d", chain.from_iterable(each.position_offsets)),
            )
            for _, each in shapes
        ],
    }


def _node(node: Any) -> Data:
    parent = _kept(node.parent)
    return {
        "name": parent.name if node.is_scale_helper else node.name,
        "parent": _number(parent),
        "transform": [tuple(each) for each in node.local_transform],
        "node_from_mesh": _matrix(node.geometry_to_node),
        "mesh": _number(node.mesh),
        "materials": [each.typed_id for each in _each(node.materials)],
        "visible": _is_visible(node),
    }


def _is_visible(node: Any) -> bool:
    """ufbx's own `visible` is false for a fraction, and where only a take gives the value.

    FBX 5, from 3ds Max 7 and before, has it nowhere else.
    """
    if (found := node.props.find_prop("Visibility")) is None:
        return True
    is_of_take = type(found.flags).SYNTHETIC in found.flags
    tracks = _linked(node, "AnimValue", "Visibility") if is_of_take else []
    values = [max(each.default_value[0], each.evaluate_real(0.0)) for each in tracks]
    return max(values, default=found.value_vec4[0]) > 0


def _node_details(node: Any) -> Data:
    """Return what Unity does not read of a node."""
    light, camera, mesh = _kept(node.light), _kept(node.camera), _kept(node.mesh)
    return {
        **_properties(node, Show=1, Visibility_Inheritance=1),
        **({} if mesh is None else _properties(mesh, Primary_Visibility=1)),
        "light": None if light is None else _light(light),
        "camera": None if camera is None else _camera(camera),
        "target": max(map(_number, _linked(node, "Node", "LookAtProperty")), default=-1),
    }


def _light(light: Any) -> Data:
    return {
        **_fields(light, "intensity inner_angle outer_angle cast_light"),
        **_properties(light, CastLightOnObject=1, CastShadows=None, DecayStart=0),
        **_properties(light, EnableFarAttenuation=0, FarAttenuationEnd=0),
        "type": light.type.name.lower(),
        "color": tuple(light.color),
        "decay": int(light.decay),
    }


def _camera(camera: Any) -> Data:
    is_orthographic = camera.projection_mode.name == "ORTHOGRAPHIC"
    return {
        **_fields(camera, "near_plane far_plane"),
        **_properties(camera, FilmOffsetX=0, FilmOffsetY=0, Roll=0),
        "ortho_height": camera.orthographic_size[1] if is_orthographic else None,
        "fov": camera.field_of_view_deg[1],
    }


def _lod_groups(scene: Any) -> list[list[tuple[int, bool]]]:
    """Return each group's levels, finest first: the node, and whether the group hides it."""
    groups = []
    for group in _each(scene.lod_groups):
        hidden = {at for at, level in enumerate(group.lod_levels) if level.display.name == "HIDE"}
        for node in _each(group.instances):
            levels = enumerate(_linked(node, "Node"))  # `children` loses their order
            groups.append([(each.typed_id, at in hidden) for at, each in levels])
    return groups


def _take(scene: Any, stack: Any) -> Data:
    """Return a take, baked to keys that are joined by straight lines. A key is time, then value."""
    import ufbx

    def keys(baked: Any) -> "array[float]":
        return array("d", chain.from_iterable((each.time, *each.value) for each in baked))

    take = ufbx.bake_anim(
        scene,
        _kept(stack.anim),
        resample_rate=float(_SAMPLES_PER_SECOND),
        max_keyframe_segments=_MOST_SAMPLES_BETWEEN_KEYS,
        key_reduction_enabled=True,
    )
    elements = _kept(scene.elements)
    return {
        **_fields(stack, "name time_begin time_end"),
        **_fields(_kept(take), "key_time_min key_time_max"),
        "transforms": {
            (node.typed_id, path): keys(getattr(node, f"{path}_keys"))
            for node in _each(take.nodes)
            for path in ("translation", "rotation", "scale")
        },
        "properties": {
            (owner.element_id, each.name): (_kind(elements[owner.element_id]), keys(each.keys))
            for owner in _each(take.elements)
            for each in _each(owner.props)
        },
    }


def _texture(texture: Any, has_dom: bool) -> Data:
    """Return a texture's image. Of its layers, it is the topmost that hides those below."""
    layers = _each(texture.layers)
    shown = [each for each in layers if each.alpha > 0]
    solid = [each for each in shown if each.alpha >= 1 and each.blend_mode.name == "REPLACE"]
    chosen = _kept((solid[::-1] or shown)[0].texture) if shown else texture
    file = next(iter(_each(chosen.file_textures)), chosen)
    stored = file.dom_node.find("Texture_Alpha_Source") if has_dom else None
    zero, one = (0, 0, 0), (1, 1, 1)
    return {
        **_fields(file, "content uv_set"),
        **_properties(file, Translation=zero, Rotation=zero, Scaling=one, UVSwap=0),
        **_properties(file, TextureRotationPivot=zero, TextureScalingPivot=zero),
        **_properties(file, Texture_alpha=1, CurrentMappingType=0),
        "name": file.raw_relative_filename or file.raw_absolute_filename or file.raw_filename,
        "is_layered": len(layers) > 1,
        "is_shader": chosen.type.name in ("SHADER", "PROCEDURAL")
        or chosen.props.find_prop("3dsMax|ClassIDa") is not None,
        "clamps": (file.wrap_u.name == "CLAMP", file.wrap_v.name == "CLAMP"),
        "alpha_is_luminance": file.props.find_int("AlphaSource", 0) == 1
        or (stored is not None and any(v.value_str == "RGB_Intensity" for v in stored.values)),
    }


def _material(material: Any, has_dom: bool) -> Data:
    def members(group: Any) -> Data:
        return {name: getattr(group, name) for name in dir(group) if not name.startswith("_")}

    maps = {**members(material.pbr), "bump": material.fbx.bump}
    if material.shader_type.name == "BLENDER_PHONG":
        maps["specular_factor"] = material.fbx.specular_factor
    elif not material.features.pbr.enabled:
        maps |= _fields(material.fbx, "reflection_color reflection_factor")
    textures = {name: _kept(each.texture) for name, each in maps.items()}
    textures = {name: each for name, each in textures.items() if each is not None}
    mapped = set(map(_number, textures.values()))
    features = members(material.features)
    return {
        **_properties(material, Opacity=None, BumpFactor=1),
        "name": material.name,
        "shader": material.shader_type.name.removeprefix("E3DS_"),
        "features": {name for name, each in features.items() if each.enabled},
        "explicit": {name for name, each in features.items() if each.is_explicit},
        "values": {
            name: each.value_vec4[: each.value_components or 1]
            for name, each in maps.items()
            if each.has_value
        },
        "own": {  # those of the program that wrote it, such as 3dsMax|main|alphaMode
            each.name.rpartition("|")[2].lower(): tuple(each.value_vec4)
            for each in _each(material.props.props)
            if "|" in each.name and each.type.name != "REFERENCE"
        },
        "textures": {
            n: _texture(each, has_dom) for n, each in textures.items() if maps[n].texture_enabled
        },
        "other_textures": [
            each.material_prop.rpartition("|")[2]
            for each in _each(material.textures)
            if _number(each.texture) not in mapped
        ],
    }


def _needs_dom(data: bytes) -> bool:
    """Return whether to keep the file's raw tree, which alone has 3ds Max's alpha sources."""
    return b"RGB_Intensity" in data


def _load(data: bytes, for_unity: bool, moves_pivots: bool = True) -> Any:
    import ufbx

    pivots, scales = ufbx.PivotHandling, ufbx.InheritModeHandling
    scene = ufbx.load_memory(
        data,
        file_format=ufbx.FileFormat.FBX,
        pivot_handling=pivots.ADJUST_TO_ROTATION_PIVOT if moves_pivots else pivots.RETAIN,
        # The fallback adds nodes, which Unity's hierarchy does not have.
        inherit_mode_handling=scales.COMPENSATE_NO_FALLBACK if for_unity else scales.COMPENSATE,
        use_blender_pbr_material=True,
        skip_skin_vertices=True,
        skip_mesh_parts=True,
        retain_dom=_needs_dom(data),
    )
    # ufbx moves a bone's origin to its pivot, but leaves the bind pose where it was.
    bones = [_kept(each.bone_node) for each in _each(_kept(scene).skin_clusters)]
    if moves_pivots and not for_unity and any(b and b.has_adjust_transform for b in bones):
        return _load(data, for_unity, moves_pivots=False)
    return scene


def _extract(data: bytes, for_unity: bool) -> Data:
    import ufbx

    try:
        scene = _load(data, for_unity)
        takes = [] if for_unity else [_take(scene, each) for each in _each(scene.anim_stacks)]
    except ufbx.UfbxError as error:
        return {"error": str(error)}
    kinds = (
        _LEFT_OUT_OF_UNITY | _LEFT_OUT if for_unity else _LEFT_OUT | {"constraints": "constraints"}
    )
    left_out = [kind for name, kind in kinds.items() if len(getattr(scene, name))]
    moving = [each for each in _each(scene.anim_curves) if each.min_value != each.max_value]
    if moving and for_unity:
        left_out.append("animation")
    elif any(each.pre_extrapolation.mode or each.post_extrapolation.mode for each in moving):
        left_out.append("motion before a curve's first key and after its last")
    faults = [each.description for each in _each(scene.metadata.warnings)]
    if not for_unity and any(_number(each.bone_node) < 0 for each in _each(scene.skin_clusters)):
        faults.append("a skin has weights for a bone that is missing")
    metadata, unit = scene.metadata, scene.settings.unit_meters
    layers = [] if for_unity else [each for each in _each(scene.display_layers) if not each.visible]
    has_dom = _needs_dom(data)
    is_blender = metadata.exporter.name == "BLENDER_BINARY"
    return {
        "for_unity": for_unity,
        "from_blender": is_blender and metadata.exporter_version >= _BLENDER_2_80,
        "from_max": "3ds Max" in metadata.original_application.name,
        "unit": unit if 0 < unit < _LARGEST_UNIT else 1.0,
        "axes": [int(axis) for axis in scene.settings.axes],
        "nodes": [_node(n) | ({} if for_unity else _node_details(n)) for n in _each(scene.nodes)],
        "in_hidden_layers": [node.typed_id for each in layers for node in _each(each.nodes)],
        "lod_groups": [] if for_unity else _lod_groups(scene),
        "meshes": [_mesh(each, for_unity) for each in _each(scene.meshes)],
        "materials": [_material(each, has_dom) for each in _each(scene.materials)],
        "takes": takes,
        "left_out": left_out,
        "faults": faults,
    }


if __name__ == "__main__":
    gc.disable()
    try:
        while True:
            pickle.dump(_extract(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
            sys.stdout.flush()
    finally:
        os._exit(0)
