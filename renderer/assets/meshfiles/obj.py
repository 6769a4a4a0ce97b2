"""Wavefront OBJ: its faces, lines and points, with their indices checked."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from renderer.assets.mesh import Topology
from renderer.assets.meshfiles.assembly import assemble
from renderer.assets.meshfiles.linked_files import LinkedFiles
from renderer.assets.meshfiles.mtl import MaterialLibrary
from renderer.assets.meshfiles.obj_statements import BEFORE_THE_FIRST, Statements
from renderer.assets.meshfiles.primitives import ABSENT, Indexed, Primitives, flip_v, linear_colors
from renderer.assets.meshfiles.thickness import mean_chord
from renderer.assets.model import Model, Part
from renderer.support.errors import InputError, Warnings
from renderer.support.geometry import Ints, ranges

_TOPOLOGIES: dict[str, Topology] = {"f": "triangles", "l": "lines", "p": "points"}


def load_obj(path: Path) -> Model:
    warnings, files = Warnings(path), LinkedFiles(path)
    statements = Statements(path, warnings)
    if not statements.totals["v"]:
        raise InputError(f"{path}: it holds no vertices; is it an OBJ file?")
    batches = _primitives(statements, warnings)
    library = MaterialLibrary(path, list(statements.libraries), files, warnings)
    groups = list(statements.groups) or [("", "")]
    model = assemble(statements.take("v"), batches, groups, warnings, library.get)
    parts = [_with_own_thickness(part) if part.material.thickness else part for part in model.parts]
    return replace(model, parts=parts, files=frozenset(files.watched))


def _with_own_thickness(part: Part) -> Part:
    return replace(part, material=part.material.changed(thickness=mean_chord(part.mesh)))


def _primitives(statements: Statements, warnings: Warnings) -> list[Primitives]:
    tables = {"vt": flip_v(statements.take("vt").reshape(-1, 2)), "vn": statements.take("vn")}
    if not np.isfinite(tables["vt"]).all():
        warnings.add("texture coordinates that are NaN or infinite are read as 0")
    colors = _vertex_colors(statements, warnings)
    batches = []
    for kind, topology in _TOPOLOGIES.items():
        counts, lines = statements.take(kind, "counts"), statements.take(kind, "line")
        if not len(counts):
            continue
        vertices = _checked(statements, kind, "v", counts, lines, warnings)
        attributes = _colors_at(colors, vertices)
        used = {"vt": "uv0", "vn": "normal"} if kind == "f" else {"vt": "uv0"}
        for table, name in used.items():
            indices = _checked(statements, kind, table, counts, lines, warnings)
            if (indices != ABSENT).any():
                attributes[name] = Indexed(tables[table], indices)
        groups, smoothing = statements.take(kind, "group"), statements.take(kind, "smoothing")
        batch = Primitives(topology, counts, vertices, groups, attributes, smoothing)
        if kind == "l" and (short := int((counts < 2).sum())):
            warnings.add(f"lines with fewer than two vertices are left out ({short:,})")
        batches.append(batch if kind == "f" else _segments(batch))
    if batches:
        return batches
    vertices = np.arange(statements.totals["v"])
    return [Primitives.of_one_size("points", vertices[:, None], _colors_at(colors, vertices))]


def _checked(
    statements: Statements, kind: str, table: str, counts: Ints, lines: Ints, warnings: Warnings
) -> Ints:
    """Return each corner's row in one table of vertex data, or ABSENT."""
    indices, total = statements.take(kind, table), statements.totals[table]
    if not total and indices.any():
        warnings.add("it uses {} indices but has no such statements, so they are left out", table)
        indices[:] = 0
    if (wrong := (indices < (1 if table == "v" else 0)) | (indices > total)).any():
        corner = wrong.argmax()
        cause = {
            BEFORE_THE_FIRST: f"a negative index counts back past the first {table}",
            0: "it uses v 0, but indices count from 1",
        }.get(int(indices[corner]), f"it uses {table} {indices[corner]}, but there are {total}")
        line = lines[np.searchsorted(np.cumsum(counts), corner, "right")]
        raise InputError(
            f"{warnings.place}:{line}: {cause}; mend the line or export the model again"
        )
    return indices - 1


def _segments(runs: Primitives) -> Primitives:
    """Split polylines into segments, or lists of points into single points."""
    size = 2 if runs.topology == "lines" else 1
    run, step = ranges(np.maximum(runs.counts - size + 1, 0))
    firsts = (np.cumsum(runs.counts) - runs.counts)[run] + step
    vertices, attributes = runs.at_corners((firsts[:, None] + np.arange(size)).ravel())
    counts = np.full(len(run), size)
    return Primitives(runs.topology, counts, vertices, runs.groups[run], attributes)


def _vertex_colors(statements: Statements, warnings: Warnings) -> Indexed | None:
    """Return the linear colours, and each vertex's row among them."""
    total = statements.totals["v"]
    colored, colors = statements.take("v", "colored"), statements.take("v", "colors")
    painted = np.frombuffer(statements.polypaint, np.uint8).reshape(-1, 4)[:, 1:]
    if len(painted) == total:
        return Indexed(linear_colors(painted, 255))
    if len(painted):
        warnings.add(
            f"its #MRGB colours are left out, because there are {len(painted):,} of them for "
            f"{total:,} vertices"
        )
    if not len(colors):
        return None
    if (colors < -0.1).any():
        warnings.add("the numbers after each position are left out: some are too low for colours")
        return None
    rows = np.full(total, ABSENT, np.int32)
    rows[colored] = np.arange(len(colored))
    return Indexed(linear_colors(colors), None if len(colored) == total else rows)


def _colors_at(colors: Indexed | None, vertices: Ints) -> dict[str, Indexed]:
    if colors is None:
        return {}
    values, rows = colors
    return {"color": Indexed(values, None if rows is None else rows[vertices])}
