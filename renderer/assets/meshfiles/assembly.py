"""From the primitives of a file to a model, with one mesh for each node and material."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from renderer.assets.material import SurfaceMaterial
from renderer.assets.mesh import FARTHEST_VERTEX, Mesh, is_far_from_origin
from renderer.assets.meshfiles.normals import generate_normals
from renderer.assets.meshfiles.primitives import ABSENT, Indexed, Primitives
from renderer.assets.meshfiles.triangulation import triangulate
from renderer.assets.meshfiles.two_sided import has_back_face
from renderer.assets.meshfiles.welding import distinct_rows
from renderer.assets.model import Model, Nodes, Part
from renderer.support.errors import InputError, Warnings
from renderer.support.geometry import Bools, Floats, Ints

MaterialLookup = Callable[[str, bool], SurfaceMaterial]
"""Gives the material of a name, for a mesh with or without vertex colours."""

# Double-sided: scans and 3D prints are often open or inside out, and these formats cannot say so.
PLAIN = SurfaceMaterial(base_color=(0.6, 0.6, 0.6), double_sided=True)
WHITE = PLAIN.changed(base_color=(1.0, 1.0, 1.0))

_NO_POSITION = 1e30  # some scanners write the largest float where they saw nothing
_NOUNS = {"triangles": "faces", "lines": "lines", "points": "points"}


def plain_material(_: str, has_colors: bool) -> SurfaceMaterial:
    return WHITE if has_colors else PLAIN


def assemble(
    positions: Floats,
    batches: list[Primitives],
    groups: list[tuple[str, str]],
    warnings: Warnings,
    material_for: MaterialLookup = plain_material,
    finish: Callable[[Mesh, Ints], Mesh] = lambda mesh, _: mesh,
) -> Model:
    """Return the model. `positions` are (V, 3), and `groups` are node and material names.

    `finish` may add to each mesh. It is also given each of its vertices' row in `positions`.
    """
    is_finite = np.logical_and.reduce([np.abs(axis) < _NO_POSITION for axis in positions.T])
    batches = [_drawable(each, is_finite, warnings) for each in batches if len(each.counts)]
    batches = [each for each in batches if len(each.counts)]
    if not batches:
        cause = "no faces or points" if is_finite.all() else "no face or point that is not NaN"
        raise InputError(f"{warnings.place}: it holds {cause}; export it again")
    origin, positions = _recentered(positions, batches, warnings.place)

    nodes: dict[str, int] = {}
    materials: dict[tuple[object, ...], SurfaceMaterial] = {}
    parts = []
    for batch in batches:
        for group, bare, rows in _meshes(positions, batch, groups, warnings.place):
            mesh = finish(bare, rows)
            node, name = groups[group]
            has_colors, is_lit = "color" in mesh.attributes, mesh.topology == "triangles"
            if (variant := (name, has_colors, mesh.back_to_back, is_lit)) not in materials:
                material = material_for(name, has_colors)
                double_sided = material.double_sided and not mesh.back_to_back
                material = material.changed(double_sided=double_sided)
                materials[variant] = material if is_lit else material.changed(shader="unlit.glsl")
            parts.append(Part(nodes.setdefault(node, len(nodes)), mesh, materials[variant]))
    tree = Nodes.flat(list(nodes))
    tree.translation[:] = origin
    return Model(tree, parts, warnings=warnings.messages())


def _drawable(batch: Primitives, is_finite: Bools, warnings: Warnings) -> Primitives:
    """Return the primitives that can be drawn, and warn of the rest. `is_finite` is (V,)."""
    if batch.topology == "triangles" and (short := int((batch.counts < 3).sum())):
        warnings.add(f"faces with fewer than three corners are left out ({short:,})")
        batch = batch.select(batch.counts >= 3)
    if not (usable := is_finite[batch.vertices]).all():
        kept = np.logical_and.reduceat(usable, np.cumsum(batch.counts) - batch.counts)
        count = f"{len(kept) - kept.sum():,} of {len(kept):,} {_NOUNS[batch.topology]}"
        warnings.add("{} are left out, because a position is NaN or infinite", count)
        batch = batch.select(kept)
    return batch


def _recentered(positions: Floats, batches: list[Primitives], place: str) -> tuple[Floats, Floats]:
    """Return an origin, (3,) float64, and float32 positions relative to it.

    In map coordinates, neighbouring float32 values are half a metre apart. So a model that is far
    away gets an origin at its centre, which its nodes carry at full precision.
    """
    is_used = np.zeros(len(positions), bool)
    for batch in batches:
        is_used[batch.vertices] = True
    used = np.flatnonzero(is_used)
    # Percentiles, so that a few stray points at zero do not hide how far away the rest is.
    low, high = np.percentile(positions[used[:: len(used) // 10_000 + 1]], [1, 99], axis=0)
    origin = np.zeros(3)
    if is_far_from_origin((low + high) / 2, (high - low) / 2):
        origin = np.clip((low + high) / 2, -FARTHEST_VERTEX, FARTHEST_VERTEX).astype(np.float64)
    local = np.zeros(positions.shape, np.float32)
    np.subtract(positions, origin, out=local, where=is_used[:, None], casting="unsafe")
    if max(-local.min(), local.max()) >= FARTHEST_VERTEX:
        raise InputError(f"{place}: a vertex is over 1e9 away; remove it, or scale the model down")
    return origin, local


def _meshes(
    positions: Floats, batch: Primitives, groups: list[tuple[str, str]], place: str
) -> Iterator[tuple[int, Mesh, Ints]]:
    """Yield each mesh, after its group and before its vertices' rows in `positions`."""
    if batch.topology == "triangles":
        vertices, attributes, keys = _triangle_corners(positions, batch, groups)
        own = [indices for _, indices in attributes.values() if indices is not None]
        firsts, indices = distinct_rows([keys, vertices, *own])
    else:
        keys = np.repeat(2 * batch.groups, batch.counts)
        order = np.argsort(keys, kind="stable")
        vertices, attributes, keys = *batch.at_corners(order), keys[order]
        firsts = indices = np.arange(len(keys))
    attributes = {"position": Indexed(positions), **attributes}

    bounds = np.r_[0, np.flatnonzero(np.diff(keys)) + 1, len(keys)].tolist()
    for start, end in itertools.pairwise(bounds):
        local = indices[start:end] - indices[start]
        corners = firsts[indices[start] :][: local.max() + 1]
        columns = {}
        for name, (values, own_rows) in attributes.items():
            rows = (vertices if own_rows is None else own_rows)[corners]
            if (absent := rows == ABSENT).all():
                continue
            columns[name] = values.take(rows, axis=0)
            columns[name][absent] = 1 if name == "color" else 0
        group, back_to_back = divmod(int(keys[start]), 2)
        mesh = Mesh.build(place, columns, local, batch.topology)
        yield group, replace(mesh, back_to_back=bool(back_to_back)), vertices[corners]


def _triangle_corners(
    positions: Floats, faces: Primitives, groups: list[tuple[str, str]]
) -> tuple[Ints, dict[str, Indexed], Ints]:
    """Return the vertex, attributes and key of each triangle's corners, sorted by key.

    A key is twice the face's group, plus one if another face is back to back with it.
    """
    triangles, polygon = triangulate(positions, faces.vertices, faces.counts)
    keys = 2 * faces.groups[polygon].astype(np.int32)
    # With one plain material, the two sides of a wall look the same.
    if "color" in faces.attributes or any(material for _, material in groups):
        keys += has_back_face(positions, faces.vertices, faces.counts, triangles, polygon)
    order = np.argsort(keys, kind="stable")
    triangles, polygon, keys = triangles[order], polygon[order], keys[order]
    vertices, attributes = faces.at_corners(triangles.ravel())

    none = Indexed(np.zeros((1, 3), np.float32), np.broadcast_to(np.int32(ABSENT), len(vertices)))
    given, rows = attributes.get("normal", none)
    rows = vertices if rows is None else rows
    is_usable = np.asarray(np.isfinite(given).all(axis=1) & given.any(axis=1))
    if (lacking := ~is_usable[rows] | (rows == ABSENT)).any():
        corners = vertices.reshape(-1, 3)
        # Objects that only touch are not smoothed together, but those that share vertices are.
        names = np.unique([node for node, _ in groups], return_inverse=True)[1]
        owners = np.zeros(len(positions), np.int32)
        owners[corners] = names[keys // 2, None]
        welded = distinct_rows([*positions.T, owners])[1]
        smoothing = None if faces.smoothing is None else faces.smoothing[polygon]
        made, indices = generate_normals(positions, corners, welded, smoothing, polygon)
        rows = np.where(lacking, len(given) + indices.ravel(), rows)
        attributes["normal"] = Indexed(np.concatenate([given, made]), rows)
    return vertices, attributes, np.repeat(keys, 3)
