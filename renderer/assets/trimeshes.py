"""trimesh's objects, and triangles from arrays, as models."""

from typing import Any

import numpy as np

from renderer.assets.images import Image
from renderer.assets.material import SurfaceMaterial, Texture
from renderer.assets.material_parameters import GLTF_SOURCES, TEXTURE_SLOTS
from renderer.assets.mesh import Mesh
from renderer.assets.meshfiles.assembly import PLAIN, WHITE
from renderer.assets.meshfiles.normals import generate_normals
from renderer.assets.meshfiles.primitives import flip_v
from renderer.assets.meshfiles.welding import distinct_rows
from renderer.assets.model import Model, Nodes, Part
from renderer.support import limits
from renderer.support.color import linear_from_srgb
from renderer.support.errors import InputError
from renderer.support.geometry import Floats, Ints


def triangle_mesh(place: str, attributes: dict[str, Floats], faces: Ints) -> Mesh:
    """Return a mesh. If it has no normals, gentle edges are made smooth and the rest sharp."""
    limits.TRIANGLES.check(len(faces), place, "decimate it")
    mesh = Mesh.build(place, attributes, np.asarray(faces))
    if "normal" in mesh.attributes:
        return mesh
    welded = distinct_rows(list(mesh.positions.T))[1]
    normals, rows = generate_normals(mesh.positions, mesh.triangles, welded)
    firsts, indices = distinct_rows([mesh.indices, rows.ravel()])
    split = {name: values[mesh.indices[firsts]] for name, values in mesh.attributes.items()}
    return Mesh.build(place, {**split, "normal": normals[rows.ravel()[firsts]]}, indices)


def from_trimesh(source: Any) -> Model:
    """Convert a Trimesh, a PointCloud or a trimesh Scene."""
    if not hasattr(source, "graph"):
        return Model.of(*_convert(source))
    names = list(source.graph.nodes_geometry)
    converted = {name: _convert(shape) for name, shape in source.geometry.items()}
    nodes, parts = Nodes.flat([str(name) for name in names]), []
    for node, name in enumerate(names):
        nodes.matrix[node], shape = source.graph[name]
        parts.append(Part(node, *converted[shape]))
    return Model(nodes, parts)


def _convert(shape: Any) -> tuple[Mesh, SurfaceMaterial]:
    place = "the trimesh"
    if not hasattr(shape, "visual"):
        raise InputError(f"{place}: a {type(shape).__name__} is not a mesh or a point cloud")
    attributes = {"position": np.asarray(shape.vertices)}
    visual = shape.visual
    faces: Any = getattr(shape, "faces", None)
    material = PLAIN
    # trimesh invents normals when asked, so only its cache tells whether the user gave any.
    if faces is not None and "vertex_normals" in shape._cache:  # noqa: SLF001
        attributes["normal"] = shape.vertex_normals
    if visual.kind == "texture":
        material = _material(visual.material)
        if visual.uv is not None:
            attributes["uv0"] = flip_v(np.asarray(visual.uv))
    elif visual.kind == "face":
        attributes = {name: values[np.ravel(faces)] for name, values in attributes.items()}
        attributes["color"] = np.repeat(vertex_colors(visual.face_colors), 3, axis=0)
        faces = np.arange(np.size(faces)).reshape(-1, 3)
    elif visual.kind == "vertex" and len(visual.vertex_colors):
        attributes["color"] = vertex_colors(visual.vertex_colors)
    if "color" in attributes:
        material = WHITE
    if faces is None or not len(faces):
        points = Mesh.build(place, attributes, np.arange(len(shape.vertices)), "points")
        return points, material.changed(shader="unlit.glsl")
    return triangle_mesh(place, attributes, faces), material


def vertex_colors(rgba: Ints) -> Floats:
    """Return linear colours and alpha, 0 to 1, from (N, 3) or (N, 4) sRGB values of 0 to 255."""
    return np.column_stack([linear_from_srgb(rgba[:, :3] / 255), rgba[:, 3:] / 255])


def _material(source: Any) -> SurfaceMaterial:
    is_pbr = hasattr(source, "baseColorFactor")
    pbr = source if is_pbr else source.to_pbr()
    paths = {slot: GLTF_SOURCES.get(f"{slot}_texture") for slot in TEXTURE_SLOTS}
    names = {slot: each.path.rpartition(".")[2] for slot, each in paths.items() if each}
    textures = {
        slot: Texture(Image(slot, np.asarray(image.convert("RGBA"))))
        for slot, name in names.items()  # trimesh uses glTF's names
        if (image := getattr(pbr, name, None)) is not None
    }
    # trimesh gives a textured material that is not PBR a grey factor by default. It is ignored.
    tinted = pbr.baseColorFactor is not None and (is_pbr or not textures)
    red, green, blue, alpha = (pbr.baseColorFactor / 255).tolist() if tinted else [1.0] * 4
    is_mapped = "metallic_roughness" in textures  # then a factor that is left out is 1, as in glTF
    roughness = pbr.roughnessFactor
    return PLAIN.changed(
        name=source.name or "default",
        base_color=(red, green, blue),
        alpha=alpha,
        metallic=float(is_mapped) if pbr.metallicFactor is None else pbr.metallicFactor,
        smoothness=0.5 * (not is_mapped) if roughness is None else 1 - roughness,
        emission=(0, 0, 0) if pbr.emissiveFactor is None else tuple(pbr.emissiveFactor.tolist()),
        alpha_mode=pbr.alphaMode.lower() if pbr.alphaMode else "opaque",
        alpha_cutoff=0.5 if pbr.alphaCutoff is None else pbr.alphaCutoff,
        double_sided=bool(pbr.doubleSided),
        textures=textures,
    )
