"""trimesh's objects as models, and the formats that it reads unaided: PLY and STL."""

import io
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from renderer.assets.images import Image, linear_from_srgb
from renderer.assets.material import SurfaceMaterial, Texture, stand_in
from renderer.assets.mesh import Mesh
from renderer.assets.model import DEFAULT_MATERIAL, Model, Nodes, Part
from renderer.support import limits
from renderer.support.errors import InputError
from renderer.support.files import decode_text, locate, read_bytes
from renderer.support.geometry import Array, dot, normalize

_CREASE_COSINE = np.cos(np.radians(40))

# Scans and prints are often open or wound inside out, and these formats cannot say.
_PLAIN = replace(DEFAULT_MATERIAL, base_color=(0.6, 0.6, 0.6), double_sided=True)


def flip_v(uv: Array) -> Array:
    """From v = 0 at the bottom of the image to v = 0 at the top."""
    return np.asarray(uv)[:, :2] * [1, -1] + [0, 1]


def triangle_mesh(place: str, attributes: dict[str, Array], faces: Array) -> Mesh:
    """A mesh that, given no normals, is smooth across gentle edges and sharp across the rest."""
    limits.TRIANGLES.check(len(faces), place, "decimate it")
    mesh = Mesh.build(place, attributes, np.asarray(faces))
    if "normal" in mesh.attributes:
        return mesh
    corners = mesh.indices
    a, b, c = mesh.positions[mesh.triangles].transpose(1, 0, 2)
    weighted = np.repeat(np.cross(b - a, c - a), 3, axis=0)
    welded = _distinct_rows(mesh.positions)[1][corners]
    sums = np.stack([np.bincount(welded, weighted[:, axis]) for axis in range(3)], axis=1)
    flat = normalize(weighted)
    smooth = normalize(sums)[welded].astype(np.float32)
    sharp = (dot(flat, smooth) < _CREASE_COSINE) & flat.any(axis=1)
    normals = np.where((np.bincount(welded, sharp) > 0)[welded, None], flat, smooth)
    first, indices = _distinct_rows(np.column_stack([corners, normals.view(np.uint32)]))
    split = {name: values[corners[first]] for name, values in mesh.attributes.items()}
    return Mesh.build(place, {**split, "normal": normals[first]}, indices)


def _distinct_rows(rows: Array) -> tuple[Array, Array]:
    rows = np.ascontiguousarray(rows + 0)  # -0.0 becomes 0.0
    _, first, inverse = np.unique(rows.view(f"V{rows[0].nbytes}").ravel(), True, True)
    return first, inverse


def from_trimesh(source: Any, place: str = "the trimesh") -> Model:
    """A Trimesh, PointCloud or trimesh Scene."""
    if not hasattr(source, "graph"):
        return Model.of(*_convert(source, place))
    names = list(source.graph.nodes_geometry)
    converted = {name: _convert(shape, place) for name, shape in source.geometry.items()}
    nodes, parts = Nodes.flat([str(name) for name in names]), []
    for node, name in enumerate(names):
        nodes.matrix[node], shape = source.graph[name]
        parts.append(Part(node, *converted[shape]))
    return Model(nodes, parts)


def _convert(shape: Any, place: str) -> tuple[Mesh, SurfaceMaterial]:
    if not hasattr(shape, "visual"):
        raise InputError(f"{place}: a {type(shape).__name__} is not a mesh or a point cloud")
    attributes = {"position": np.asarray(shape.vertices)}
    visual = shape.visual
    faces: Any = getattr(shape, "faces", None)
    material = _PLAIN
    if faces is not None and "vertex_normals" in shape._cache:  # else trimesh invents some
        attributes["normal"] = shape.vertex_normals
    if visual.kind == "texture":
        material = _material(visual.material)
        if visual.uv is not None:
            attributes["uv0"] = flip_v(visual.uv)
    elif visual.kind == "face":
        attributes = {name: values[np.ravel(faces)] for name, values in attributes.items()}
        attributes["color"] = np.repeat(vertex_colors(visual.face_colors), 3, axis=0)
        faces = np.arange(np.size(faces)).reshape(-1, 3)
    elif visual.kind == "vertex" and len(visual.vertex_colors):
        attributes["color"] = vertex_colors(visual.vertex_colors)
    if "color" in attributes:
        material = replace(_PLAIN, base_color=(1.0, 1.0, 1.0))
    if faces is None or not len(faces):
        points = Mesh.build(place, attributes, np.arange(len(shape.vertices)), "points")
        return points, replace(material, shader="unlit.glsl")
    return triangle_mesh(place, attributes, faces), material


def vertex_colors(rgba: Array) -> Array:
    return np.column_stack([linear_from_srgb(rgba[:, :3] / 255), rgba[:, 3:] / 255])


def _material(source: Any) -> SurfaceMaterial:
    is_pbr = hasattr(source, "baseColorFactor")
    pbr = source if is_pbr else source.to_pbr()
    slots = {
        "base_color": pbr.baseColorTexture,
        "metallic_roughness": pbr.metallicRoughnessTexture,
        "normal": pbr.normalTexture,
        "occlusion": pbr.occlusionTexture,
        "emission": pbr.emissiveTexture,
    }
    textures = {
        slot: Texture(Image(slot, np.asarray(image.convert("RGBA"))))
        for slot, image in slots.items()
        if image is not None
    }
    # trimesh gives a plain textured material a grey factor that nobody asked for.
    tinted = pbr.baseColorFactor is not None and (is_pbr or not textures)
    red, green, blue, alpha = (pbr.baseColorFactor / 255).tolist() if tinted else [1.0] * 4
    is_mapped = "metallic_roughness" in textures  # then a factor that is left out is 1, as in glTF
    roughness = pbr.roughnessFactor
    return replace(
        _PLAIN,
        name=source.name or "default",
        base_color=(red, green, blue),
        alpha=alpha,
        metallic=float(is_mapped) if pbr.metallicFactor is None else pbr.metallicFactor,
        smoothness=0.5 * (not is_mapped) if roughness is None else 1 - roughness,
        emission=(0, 0, 0) if pbr.emissiveFactor is None else tuple(pbr.emissiveFactor.tolist()),
        alpha_mode=pbr.alphaMode.lower() if pbr.alphaMode else "opaque",
        textures=textures,
    )


def load_ply_or_stl(path: Path) -> Model:
    import trimesh

    data, kind = read_bytes(path), path.suffix[1:].lower()
    _check_declared_size(path, data, kind)
    try:
        loader = trimesh.exchange.load.mesh_loaders[kind]
        loaded = loader(io.BytesIO(data), file_type=kind, skip_materials=True)
        shapes = loaded["geometry"].values() if "geometry" in loaded else [loaded]
        scene = trimesh.Scene([_shape(fields) for fields in shapes])
    except Exception as error:  # trimesh lets through whatever its parsers trip over
        raise InputError(f"{path}: cut off or damaged ({error}); export it again") from None
    if not scene.geometry:
        raise InputError(f"{path}: it holds no triangles or points; export it again")
    model = from_trimesh(scene, str(path))
    texture = re.search(rb"comment TextureFile ([^\r\n]+)", data[:4096], re.IGNORECASE)
    if texture:
        return _textured(model, locate(path.parent, decode_text(texture[1])))
    # Given UVs and no texture, trimesh makes up a dark one.
    parts = [replace(p, material=_PLAIN) if p.material.textures else p for p in model.parts]
    return replace(model, parts=parts)


def _shape(fields: dict[str, Any]) -> Any:
    import trimesh

    if fields.get("faces") is None:
        return trimesh.PointCloud(fields["vertices"], fields.get("vertex_colors"))
    return trimesh.Trimesh(**{**fields, "process": False})


def _textured(model: Model, path: Path) -> Model:
    found = path.is_file()
    textures = {"base_color": Texture(Image.open(path) if found else stand_in("base_color"))}
    material = replace(_PLAIN, base_color=(1.0, 1.0, 1.0), textures=textures)
    return replace(
        model,
        parts=[replace(part, material=material) for part in model.parts],
        files=frozenset({path}),
        warnings=() if found else (f"{path}: no such texture; a plain one stands in",),
    )


def _check_declared_size(path: Path, data: bytes, kind: str) -> None:
    """trimesh believes headers: it reads a cut-off file as a smaller or an empty one."""
    if kind == "stl":
        declared = int.from_bytes(data[80:84], "little")
        is_text = data.lstrip()[:5].lower() == b"solid" and b"\0" not in data[:512]
        whole = b"endsolid" in data[-512:].lower() if is_text else len(data) >= 84 + 50 * declared
    else:
        header, ended, body = data.partition(b"end_header")
        declared = sum(map(int, re.findall(rb"element \w+ (\d{1,18})", header)))
        is_text = b"format ascii" in header
        whole = bool(ended) and declared <= (body.rstrip().count(b"\n") if is_text else len(body))
    if not whole:
        raise InputError(f"{path}: the file is cut off, or is not {kind.upper()}; export it again")
