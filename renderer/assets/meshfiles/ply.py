"""PLY: faces, triangle strips, edges and point clouds, with their colours and textures."""

import os
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from renderer.assets.images import Image
from renderer.assets.material import SurfaceMaterial, Texture, fallback_image
from renderer.assets.meshfiles.assembly import WHITE, assemble, plain_material
from renderer.assets.meshfiles.linked_files import LinkedFiles, check_triangle_count, open_model
from renderer.assets.meshfiles.ply_header import Header, read_header
from renderer.assets.meshfiles.ply_records import Column, ElementBlock, record_blocks
from renderer.assets.meshfiles.ply_table import INDEX_LISTS, PropertyTable
from renderer.assets.meshfiles.primitives import ABSENT, Indexed, Primitives, flip_v
from renderer.assets.meshfiles.text import utf8_file
from renderer.assets.meshfiles.texture_maps import MISSING_TEXTURE
from renderer.assets.meshfiles.welding import distinct_rows
from renderer.assets.model import Model
from renderer.support import limits
from renderer.support.errors import InputError, Warnings
from renderer.support.files import decode_text
from renderer.support.geometry import Array, Bools, Ints, ranges

_NODE = "geometry_0"
_SURFACES = ("face", "tristrips")
_ELEMENTS = ("vertex", *_SURFACES, "edge")
_UVS = ("s t", "u v", "texture_u texture_v", "texture_s texture_t")


def load_ply(path: Path) -> Model:
    warnings, files = Warnings(path), LinkedFiles(path)
    with np.errstate(invalid="ignore", over="ignore"):  # any value in the file may be NaN or huge
        header, tables = _read_tables(path, warnings)
        if "vertex" not in tables or (positions := tables["vertex"].take("x y z")) is None:
            raise InputError(f"{path}: it holds no vertices with x, y and z; export it again")
        batches = _primitives(tables, len(header.textures), warnings)
        positions = positions.astype(np.result_type(positions, np.float32), copy=False)
    for table in tables.values():
        for name in table.columns:
            if name != "_":  # the Point Cloud Library's padding
                warnings.add("these properties are left out: {}", name)

    textures = {str(index): name for index, name in enumerate(header.textures)}
    if not any("uv0" in batch.attributes for batch in batches) and textures:
        warnings.add("its TextureFile is left out, because it has no texture coordinates")
    found = {
        index: files.find(name.replace(b"<this>", os.fsencode(path.stem)))
        for index, name in textures.items()
    }
    if any(found.values()):
        batches = [_without_colors_under_textures(batch, warnings) for batch in batches]

    def material_for(index: str, has_colors: bool) -> SurfaceMaterial:
        if not index:
            return plain_material(index, has_colors)
        if file := found[index]:
            return WHITE.changed(textures={"base_color": Texture(Image.open(file))})
        warnings.add(MISSING_TEXTURE, decode_text(textures[index]))
        plain = {} if has_colors else {"base_color": Texture(fallback_image("base_color"))}
        return WHITE.changed(textures=plain)

    groups = [(_NODE, index) for index in ("", *textures)]
    model = assemble(positions, batches, groups, warnings, material_for)
    return replace(model, files=frozenset(files.watched))


def _read_tables(path: Path, warnings: Warnings) -> tuple[Header, dict[str, PropertyTable]]:
    with open_model(path) as (file, size):
        file = utf8_file(file)
        header = read_header(file, path)
        elements = {each.name: each for each in header.elements if each.count}
        if len(elements) < sum(each.count > 0 for each in header.elements):
            raise InputError(f"{path}: its header declares an element twice; export it again")
        if "face" in elements:
            check_triangle_count(elements["face"].count, path)
        # Polygons and strips have more triangles than the header says, but at most one a byte.
        if size > limits.TRIANGLES.maximum and elements.keys() & set(_SURFACES):
            surfaces = record_blocks(file, path, header, warnings, _SURFACES)
            check_triangle_count(sum(map(_count_triangles, surfaces)), path)
        blocks = defaultdict[str, list[dict[str, Column]]](list)
        for element, columns in record_blocks(file, path, header, warnings, _ELEMENTS):
            blocks[element.name].append(columns)
    for name in elements:
        if name not in _ELEMENTS:
            warnings.add("these elements are left out: {}", name)
    return header, {name: PropertyTable(elements[name], each) for name, each in blocks.items()}


def _count_triangles(block: ElementBlock) -> int:
    element, columns = block
    indices, counts = next((columns[name] for name in INDEX_LISTS if name in columns), (None, None))
    if indices is None or counts is None:
        return 0
    if element.name == "tristrips":
        return int(_strip_starts(indices, counts).sum())
    return int(np.maximum(counts - 2, 0).sum())


def _primitives(
    tables: dict[str, PropertyTable], textures: int, warnings: Warnings
) -> list[Primitives]:
    """Return the file's primitives. Group 0 has no texture, and group n the header's nth."""
    vertices = tables["vertex"]
    shared = {}
    if (colors := vertices.take_colors()) is not None:
        shared["color"] = Indexed(colors)
    if (uvs := vertices.take(*_UVS)) is not None:
        shared["uv0"] = Indexed(flip_v(uvs.astype(np.float32)))
    normals = vertices.take("nx ny nz", "normal_x normal_y normal_z")
    lit = shared if normals is None else {**shared, "normal": Indexed(normals.astype(np.float32))}

    def checked(indices: Array, element: str) -> Ints:
        if (wrong := ~((indices >= 0) & (indices < vertices.count))).any():
            raise InputError(
                f"{warnings.place}: one of its {element} records uses vertex "
                f"{indices[wrong.argmax()]:.0f}, but there are {vertices.count}; export it again"
            )
        return indices.astype(np.int32)

    def with_texture(batch: Primitives) -> Primitives:
        is_textured = textures and "uv0" in batch.attributes
        return replace(batch, groups=batch.groups + 1) if is_textured else batch

    batches = []
    if "face" in tables and (found := tables["face"].take_list(*INDEX_LISTS)):
        corners, counts = checked(found[0], "face"), found[1]
        batches.append(_faces(tables["face"], corners, counts, lit, textures, warnings))
    if "tristrips" in tables and (found := tables["tristrips"].take_list(*INDEX_LISTS)):
        corners = checked(_strip_triangles(*found).ravel(), "tristrips").reshape(-1, 3)
        batches.append(with_texture(Primitives.of_one_size("triangles", corners, lit)))
    if "edge" in tables and (ends := _edge_ends(tables["edge"])) is not None:
        ends = checked(ends.ravel(), "edge").reshape(-1, 2)
        own = _own_colors(tables["edge"], np.full(len(ends), 2))
        edges = with_texture(Primitives.of_one_size("lines", ends, {**shared, **own}))
        batches.append(edges.select(_is_loose(ends, batches)))
    cloud = np.arange(0 if batches else vertices.count, dtype=np.int32)[:, None]
    return batches or [with_texture(Primitives.of_one_size("points", cloud, shared))]


def _faces(
    table: PropertyTable,
    corners: Ints,
    counts: Ints,
    attributes: dict[str, Indexed],
    textures: int,
    warnings: Warnings,
) -> Primitives:
    attributes = dict(attributes)
    table.take("nx ny nz")  # face normals are redundant, so they get no warning
    # MeshLab often writes both kinds of colour, with one of them the same everywhere.
    if "color" not in attributes or not np.ptp(attributes["color"].values, axis=0).any():
        own = _own_colors(table, counts)
        if own and ("color" not in attributes or np.ptp(own["color"].values, axis=0).any()):
            attributes |= own
    has_uvs = np.full(len(counts), "uv0" in attributes)
    if found := table.take_list("texcoord"):
        values, lengths = found
        has_uvs = lengths == 2 * counts
        if (~has_uvs & (lengths > 0)).any():
            warnings.add("texcoord lists that do not have two numbers for each corner are left out")
        uvs = flip_v(values[np.repeat(has_uvs, lengths)].reshape(-1, 2).astype(np.float32))
        rows = np.full(len(corners), ABSENT, np.int32)
        firsts, rows[np.repeat(has_uvs, counts)] = distinct_rows(list(uvs.T))
        attributes["uv0"] = Indexed(uvs[firsts], rows)
    given = table.take("texnumber")
    numbers = np.zeros(len(counts)) if given is None else given[:, 0]
    if textures and (has_uvs & (numbers >= textures)).any():
        warnings.add("some faces have a texnumber with no TextureFile, and are left plain")
    is_textured = has_uvs & (numbers >= 0) & (numbers < textures)
    groups = np.where(is_textured, numbers, -1.0).astype(np.int32) + 1
    return Primitives("triangles", counts, corners, groups, attributes)


def _own_colors(table: PropertyTable, counts: Ints) -> dict[str, Indexed]:
    """Return the colour of each face or edge, as an attribute of its corners."""
    if (colors := table.take_colors()) is None:
        return {}
    firsts, rows = distinct_rows(list(colors.T))
    return {"color": Indexed(colors[firsts], np.repeat(rows, counts))}


def _without_colors_under_textures(batch: Primitives, warnings: Warnings) -> Primitives:
    """Drop a scan's colours where it has a texture. Their product would be too dark."""
    if "color" not in batch.attributes or not batch.groups.any():
        return batch
    colors, rows = batch.attributes["color"]
    if colors[:, :3].min() < 1:
        warnings.add("its colours are left out where it has a texture")
    is_textured = np.repeat(batch.groups > 0, batch.counts)
    rows = np.where(is_textured, ABSENT, batch.vertices if rows is None else rows)
    return replace(batch, attributes={**batch.attributes, "color": Indexed(colors, rows)})


def _strip_starts(indices: Array, counts: Ints) -> Bools:
    """Return a mask of the indices that begin a triangle.

    An index of -1 restarts the strip. Degenerate triangles are skipped.
    """
    is_vertex = (indices != -1) & (indices != np.uint32(2**32 - 1))
    a, b, c = indices[:-2], indices[1:-1], indices[2:]
    begins = is_vertex[:-2] & is_vertex[1:-1] & is_vertex[2:] & (a != b) & (b != c) & (a != c)
    last_two = (np.cumsum(counts)[:, None] - [1, 2]).ravel()
    begins[last_two[(last_two >= 0) & (last_two < len(begins))]] = False
    return begins


def _strip_triangles(indices: Array, counts: Ints) -> Array:
    """Return (T, 3) vertices, with every second triangle of a strip flipped, so all wind alike."""
    breaks = np.flatnonzero((indices == -1) | (indices == np.uint32(2**32 - 1))) + 1
    strips = np.union1d(breaks, np.cumsum(counts) - counts)
    firsts = np.flatnonzero(_strip_starts(indices, counts))
    is_odd = (firsts - strips[np.searchsorted(strips, firsts, "right") - 1]) % 2
    return indices[np.column_stack([firsts + is_odd, firsts + 1 - is_odd, firsts + 2])]


def _edge_ends(table: PropertyTable) -> Array | None:
    """Return (edges, 2), from two properties or from lists of two."""
    if (ends := table.take("vertex1 vertex2")) is not None:
        return ends
    lists = [table.columns[name].counts for name in INDEX_LISTS if name in table.columns]
    found = table.take_list(*INDEX_LISTS) if lists and np.all(lists[0] == 2) else None
    return found[0].reshape(-1, 2) if found else None


def _is_loose(ends: Ints, surfaces: list[Primitives]) -> Bools:
    """Return which edges are not the side of a face. The others would draw a wireframe."""

    def keys(a: Ints, b: Ints) -> Ints:
        return np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)

    is_loose = np.ones(len(ends), bool)
    for faces in surfaces:
        face, step = ranges(faces.counts)
        following = np.arange(len(step)) - step + (step + 1) % faces.counts[face]
        is_loose &= ~np.isin(keys(*ends.T), keys(faces.vertices, faces.vertices[following]))
    return is_loose
