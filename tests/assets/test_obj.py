"""OBJ geometry, as the format allows it and as exporters write it."""

import math

import numpy as np
import pytest
from helpers import assert_close
from hypothesis import given
from hypothesis import strategies as st
from sample_files import CORNERS, NOTCHED, ORANGE, SQUARE, areas, corners, load, only_warning

from renderer import InputError
from renderer.assets.meshfiles import text, welding
from renderer.assets.meshfiles.welding import distinct_rows
from renderer.support import limits

ROOF = "v 0 0 0\nv 0 0 1\nv 1 {0} 0\nv -1 {0} 0\n{1}\nf 1 2 3\n{2}\nf 2 1 4\n"
SIDES = "newmtl front\nKd 1 0 0\nnewmtl back\nKd 0 0 1\n"


@pytest.fixture
def obj(tmp_path):
    return lambda content: load(tmp_path / "thing.obj", content)


@pytest.mark.parametrize("block_bytes", [5, 1 << 20])
@pytest.mark.parametrize(
    "content",
    [
        SQUARE + "f 1 2 3 4",
        SQUARE + "f -4 -3 -2 -1\nv 9 9 9\n",
        "f 1 2 3 4\n" + SQUARE,
        SQUARE + "f 1 2 \\\n 3\\ \r\n4\n",
        SQUARE + "# from C:\\models\\\nf 1 2 3 4#a face\n\x1a",
        SQUARE + "vt 0\nvn 0 0 1\nfo 1/ 2// 3/1/ 4/0/1\n",
        "\ufeff" + SQUARE.replace("\n", " 1.0 # w\r") + "\ufefff\t1\xa02  +3 4 \r",
        (SQUARE + "f 1 2 3 4\n").upper().encode("utf-32"),
        "v 0,0 0,0 -0,0\nv 1,000 0 0\nv 1.0e+000, 0.1D+01, 0.\nv .0 10E-1 0\nf 1 2 3 4\n",
    ],
)
def test_ways_to_write_one_square(obj, monkeypatch, content, block_bytes):
    monkeypatch.setattr(text, "BLOCK_BYTES", block_bytes)
    model = obj(content)
    assert corners(model.parts[0]).tolist() == [CORNERS[i] for i in (0, 1, 2, 0, 2, 3)]
    assert_close(corners(model.parts[0], "normal"), [0, 0, 1])
    assert not model.warnings


@given(
    st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=5),
    st.sampled_from(["%f", "%e", "%.15E", "%g", "%r", "%.0f", "%+.2f"]),
)
def test_numbers_are_read_as_python_reads_them(values, form):
    written = [form % value for value in values]
    words = text.Words(" ".join(written).encode() + b"\n", None, 1)
    read = words.numbers(np.arange(len(values)))
    np.testing.assert_allclose(read, list(map(float, written)), rtol=1e-15)


@pytest.mark.parametrize(
    "odd",
    [
        "nan",
        "-nan(ind)",
        "NaN",
        "1.#QNAN",
        "-1.#IND00",
        "1.#INF",
        "1,#QNAN0",
        "-1.#J",
        "1.#INF00e+000",
        "-inf",
        "∞",
    ],
)
def test_numbers_that_are_not_finite(obj, odd):
    extra = f"v {odd} 0 0\nvn {odd} {odd} {odd}\nvn 0 0 0\nf 1//1 2//2 3//1\nf 1 2 5\nf 5 3 4\n"
    model = obj(SQUARE + extra)
    assert areas(model).tolist() == [[0, 0, 0.5]]
    assert_close(corners(model.parts[0], "normal"), [0, 0, 1])
    assert "2 of 3 faces are left out" in only_warning(model)


@pytest.mark.parametrize(
    "line, cause",
    [
        ("f 1 2 9", "uses v 9, but there are 4"),
        ("f 0 1 2", "indices count from 1"),
        ("f -5 1 2", "counts back past the first v"),
        ("f 1/2 2/1 3/1", "uses vt 2, but there are 1"),
        ("f 1 2 x", "expected indices"),
        ("f 1/1/1/1 2 3", "expected indices"),
        ("v 1 2", "too few numbers"),
        ("v 1 2 1.2.3", "1.2.3 is not a number"),
        ("v 1 - 2 3", "- is not a number"),
    ],
)
def test_a_bad_line_is_named(obj, monkeypatch, line, cause):
    monkeypatch.setattr(text, "BLOCK_BYTES", 40)
    with pytest.raises(InputError, match=rf"thing\.obj:9: .*{cause}"):
        obj(f"{SQUARE}vt 0 \\\n0\n\nf 1 2 3\n{line}\n".replace("\n", "\r\n"))


@pytest.mark.parametrize(
    "lines, warning",
    [
        ("f 1 2\nf\nf 3", "fewer than three corners are left out (3)"),
        ("l 1\nl 1 4", "fewer than two vertices are left out (1)"),
        ("cstype bezier\ndeg 3\ncurv 0 1 1 2 3 4\nend", "curves and free-form surfaces"),
        ("csh date\nlod 1\nlod 2", "left out: csh, lod"),
        ("f 1/1/1 3/2/1 4/3/1", "vt, vn indices"),
        ("vt nan 0", "texture coordinates that are NaN"),
        ("#MRGB ffffffff", "1 of them for 4 vertices"),
    ],
)
def test_what_is_left_out_gets_one_warning(obj, lines, warning):
    assert warning in only_warning(obj(f"{SQUARE}f 1 2 3\n{lines}\n"))


@pytest.mark.parametrize("facing", [1, -1])
@pytest.mark.parametrize(
    "outline, area",
    [
        (NOTCHED, 7),
        ([(0, 0), (2, 1), (4, 0), (2, 3)], 4),
        ([(0, 0), (3, 0), (3, 3), (0, 3), (0, 0), (1, 1), (1, 2), (2, 2), (2, 1), (1, 1)], 8),
        ([(0, 0), (1, 0), (2, 0), (2, 2), (1, 1), (1, 1), (0, 2)], 3),
    ],
    ids=["notch", "dart", "hole", "repeated corner"],
)
def test_concave_faces_are_covered_exactly_from_any_first_corner(obj, outline, area, facing):
    count = len(outline)
    vertices = "".join(f"v {x} {0.6 * y} {0.8 * y}\n" for x, y in outline[::facing])
    faces = [" ".join(str((i + first) % count + 1) for i in range(count)) for first in range(count)]
    signed = areas(obj(vertices + "".join(f"f {each}\n" for each in faces))) @ [0, -0.8, 0.6]
    assert (facing * signed > -1e-6).all()
    assert facing * signed.sum() == pytest.approx(count * area)


@pytest.mark.parametrize(
    "drop, first, second, is_smooth",
    [
        (-0.1, "", "", True),
        (-2, "", "", False),
        (-0.1, "g left", "g right", True),
        (-2, "s 1", "", True),
        (-0.1, "s off", "", False),
        (-0.1, "s 0", "", False),
        (-0.1, "s 1", "s 2", False),
    ],
)
def test_smoothing_groups_and_creases(obj, drop, first, second, is_smooth):
    ridge = corners(obj(ROOF.format(drop, first, second)).parts[0], "normal")[:2]
    assert_close(ridge, [0, 1, 0] if is_smooth else np.divide([-drop, 1, 0], math.hypot(drop, 1)))


def test_each_corner_has_its_own_uv_and_normal(obj):
    tables = "vt 0.25 0\nvt 1 0.25 0\nvn 0 2 0\nvn 1 0 0\n"
    (part,) = obj(SQUARE + tables + "f 1/1/1 2/2/1 3/1/2\nf 1/2/2 3/1/2 4/1\n").parts
    assert corners(part, "uv0")[[0, 1, 3]].tolist() == [[0.25, 1], [1, 0.75], [1, 0.75]]
    assert corners(part, "normal")[[0, 3, 5]].tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 1]]
    assert len(part.mesh.positions) == 5


@pytest.mark.parametrize(
    "vertices",
    [
        SQUARE.replace("\n", " 0.8 0.4 0.2\n"),
        SQUARE.replace("\n", " 204 102 51 255\n"),
        SQUARE + "#MRGB ffcc6633ffcc663300CC6633\n#MRGB ffcc6633\n",
    ],
)
@pytest.mark.parametrize("elements", ["f 1 2 3 4", "l 1 2", "p 1", ""])
def test_vertex_colours(obj, vertices, elements):
    (part,) = obj(vertices + elements).parts
    assert_close(corners(part, "color")[:, :3] * part.material.base_color, ORANGE)


def test_colours_on_one_object_leave_the_other_plain(obj):
    colored = SQUARE.replace("\n", " 1 0 0\n")
    plain, red = obj(f"o a\n{SQUARE}f 1 2 3\no b\n{colored}f 5 6 7\n").parts
    assert "color" not in plain.mesh.attributes
    assert_close(corners(red, "color"), [1, 0, 0, 1])


def test_lines_and_points(obj):
    lines, points = obj(SQUARE + "vt 0 0\nl 1/1 2/1 -2/1\nl 4 1\np 2 4\n").parts
    assert (lines.mesh.topology, points.mesh.topology) == ("lines", "points")
    assert corners(lines).tolist() == [CORNERS[i] for i in (0, 1, 1, 2, 3, 0)]
    assert corners(points).tolist() == [CORNERS[1], CORNERS[3]]
    assert lines.material.shader == "unlit.glsl"


def test_names(obj):
    names = ["g default", "o Box #12", "g Tür  links # the door", "g Line#3", "g", "o Box #12"]
    content = SQUARE + names[0] + "".join(f"\n{name}\nf 1 2 3" for name in names[1:])
    model = obj(content.encode("cp1252"))
    assert model.nodes.names == ["Box #12", "Tür links", "Line#3", ""]
    assert [len(part.mesh.triangles) for part in model.parts] == [2, 1, 1, 1]


@pytest.mark.parametrize(
    "front, back, is_paired",
    [
        ("f 1 2 3 4", "f 4 3 2 1", True),
        ("f 1 2 3 4", "f 7 6 5 8", True),
        ("f 1 2 3\nf 1 3 4", "f 8 7 6\nf 8 6 5", True),
        ("f 1 2 3 4", "f 5 6 7 8", False),
        ("f 1 2 3", "f 4 3 1", False),
    ],
)
def test_faces_that_are_back_to_back_show_only_their_fronts(obj, tmp_path, front, back, is_paired):
    (tmp_path / "thing.mtl").write_text(SIDES)
    model = obj(f"{SQUARE * 2}usemtl front\n{front}\nusemtl back\n{back}\n")
    assert [part.material.double_sided for part in model.parts] == [not is_paired] * 2


def test_a_floor_with_some_faces_flipped_gets_no_holes(obj):
    vertices = "".join(f"v {x} {y} 0 1 0 0\n" for y in range(5) for x in range(5))
    quads = [[a, a + 1, a + 6, a + 5][:: 1 - 2 * (a % 2)] for a in range(1, 20) if a % 5]
    model = obj(vertices + "".join("f {} {} {} {}\n".format(*quad) for quad in quads))
    assert [part.material.double_sided for part in model.parts] == [True]


def test_triangles_over_the_limit_are_counted_before_any_is_read(obj, monkeypatch):
    monkeypatch.setattr(limits, "TRIANGLES", limits.Limit(5, "triangles"))
    with pytest.raises(InputError, match="6 triangles is over the limit"):
        obj("v not read\n" + "f 1 2 3 4 # 5\n" * 3)
    assert len(areas(obj(SQUARE + "f 1 2 3 4 # 5\n" * 2 + "f 1 2 3"))) == 5


def test_rows_whose_hashes_nearly_collide_are_still_welded(monkeypatch):
    monkeypatch.setattr(welding, "hash_columns", lambda columns: columns[0].astype(np.uint64))
    firsts, inverse = welding.distinct_rows([np.array([2, 1, 2, 0, 1])])
    assert (firsts.tolist(), inverse.tolist()) == ([0, 1, 3], [0, 1, 0, 2, 1])


@pytest.mark.parametrize("kind", ["f4", "f8"])
def test_welding_joins_equal_rows_that_differ_from_others_only_by_a_fraction(kind):
    firsts, rows = distinct_rows([np.array([0.25, 0.5, 0.25, 0.0, 0.5, -0.0], kind)])
    assert (firsts.tolist(), rows.tolist()) == ([0, 1, 3], [0, 1, 0, 2, 1, 2])
