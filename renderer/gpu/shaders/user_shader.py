"""What a material's or an effect's file holds, and fitting it to each stage. It needs no OpenGL."""

import re
from bisect import bisect
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from pathlib import Path

from renderer.gpu.shaders.functions import find_functions, reachable, replaced
from renderer.gpu.shaders.preprocess import Preprocessor, ShaderSource, check_entry
from renderer.gpu.shaders.properties import Property, declared_in
from renderer.support.errors import InputError
from renderer.support.files import read_text

_PLAIN_LIT = '#include "lighting.glsl" vec4 Shade(Surface s) { return UniversalFragmentPBR(s); }'
_ENTRIES = "main", "Shade"  # a debug view has a Shade of its own, in place of the material's
_VERTEX = "Vertex", ("VertexData",)
_VERTEX_HEADER = re.compile(r"void\s+Vertex\s*\(\s*inout\s")
_VERTEX_STRUCT = re.compile(r"struct\s+VertexData\b")
_LIKE_A_STAGE = re.compile(r"(?i)(\w*pass)?(vert(ex)?|frag(ment)?|surf|shade|effect)(main|shader)?")
_STAGES = {
    "Shade": "a material's are `vec4 Shade(Surface s)` and `void Vertex(inout VertexData v)`, "
    "with our VertexData",
    "Effect": "an effect's only one is `vec4 Effect(vec2 uv)`",
}
_SCENE_TEXTURES = {
    "color": {"SampleSceneColor", "SampleSceneAlpha"},
    "depth": {"SampleSceneDepth"},
    "normals": {"SampleSceneNormals"},
}
_UNITY_MACRO = re.compile(r"#define ((?:_|unity_|UNITY_)\w+)")


@dataclass(frozen=True)
class UserShader:
    is_plain_lit: bool = False
    """Whether it only hands its Surface to UniversalFragmentPBR."""
    moves_vertices: bool = False
    scene_textures: frozenset[str] = frozenset()
    """Which of the scene's color, depth and normals it reads."""
    properties: tuple[Property, ...] = ()
    warnings: tuple[str, ...] = ()
    reads_normals: bool = False
    """Whether its Vertex does."""


def read_user_shader(files: Preprocessor, path: Path, entry: str) -> UserShader:
    """`entry` is Shade or Effect. A file with an error gives the default: compiling reports it."""
    try:
        if "".join("".join(files.lines(path)).split()) == "".join(_PLAIN_LIT.split()):
            return UserShader(is_plain_lit=True)
        source = files.expand(path, (), None, set())
        check_entry(path, source.text, entry)
        lines_of = cache(lambda file: read_text(file).split("\n"))
        own = [
            pair
            for pair in zip(source.lines, source.origins, strict=True)
            if files.is_users(pair[1][0])
        ]
        properties = [
            each
            for line, (file, number) in own
            if "uniform" in line
            for each in declared_in(
                line, "".join(lines_of(file)[number - 1 : number]).partition("//")[2]
            )
        ]
    except InputError:
        return UserShader()
    text = "\n".join(line for line, _ in own)
    functions = find_functions(text)
    stages = [e for e in functions if e[:2] == _VERTEX and _VERTEX_HEADER.match(text, e.start)]
    moves = entry == "Shade" and bool(stages) and not _VERTEX_STRUCT.search(text)
    used = reachable(text, functions, {entry, "Vertex"} if moves else {entry})
    warnings = [
        "{}:{}: ".format(*own[text.count("\n", 0, each.start)][1])
        + f"{each.name} looks like a stage, but is never called; {_STAGES[entry]}"
        for each in functions
        if each.name not in used and (_LIKE_A_STAGE.fullmatch(each.name) or each[1] == _VERTEX[1])
    ]
    reads = frozenset(kind for kind, names in _SCENE_TEXTURES.items() if names & used)
    reads = reads if "sceneSurfaces" in source.text else frozenset()  # else they are its own
    unique = {each.name: each for each in properties}
    normals = moves and bool(re.search(r"\.normalOS\b(?!\s*=[^=])", text))
    return UserShader(False, moves, reads, tuple(unique.values()), tuple(warnings), normals)


def fitted(files: Preprocessor, source: ShaderSource, has_two_stages: bool) -> ShaderSource:
    """Return a whole stage that includes a user's file, ready for the driver.

    - What the user defines replaces the library's, so a name that we add breaks no older shader.
    - With `has_two_stages`, the functions of the other stage are left out. They would not compile.
    """
    is_users_file = cache(files.is_users)
    text, is_users = source.text, [is_users_file(file) for file, _ in source.origins]
    functions = find_functions(text)
    line_ends = list(accumulate(len(line) + 1 for line in source.lines))
    owned = [is_users[bisect(line_ends, each.start)] for each in functions]
    overridden = {each[:2] for each, is_own in zip(functions, owned, strict=True) if is_own}
    used = reachable(text, functions, {"main"}) if has_two_stages else set()
    spans = []
    for each, is_own in zip(functions, owned, strict=True):
        if has_two_stages and each.name not in used:
            spans.append((each.start, each.end, ""))
        elif not is_own and each[:2] in overridden and each.name not in _ENTRIES:
            spans.append((each.body, each.end, ";"))
    lines = replaced(text, spans).split("\n")[:-1]
    own_text = "\n".join(line for line, is_own in zip(lines, is_users, strict=True) if is_own)
    declared = set(re.findall(r"\b(?:define|float|vec[234]|mat4)\s+(\w+)", own_text))
    has_own_struct = _VERTEX_STRUCT.search(own_text)
    for number, line in enumerate(lines):
        if not is_users[number] and (macro := _UNITY_MACRO.match(line)) and macro[1] in declared:
            lines[number] = ""
        elif not is_users[number] and line.startswith("struct VertexData") and has_own_struct:
            lines[number] = line.replace("VertexData", "VertexData_")
    return ShaderSource(lines, source.origins)
