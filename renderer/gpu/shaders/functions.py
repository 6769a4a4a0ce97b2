"""Finds the functions in GLSL that has no comments, and which of them call which."""

import re
from collections import defaultdict
from typing import NamedTuple

_DIRECTIVE = re.compile(r"^[ \t]*#.*", re.MULTILINE)
_MACRO = re.compile(r"^[ \t]*#\s*define\s+(\w+)(.*)", re.MULTILINE)
_HEADER = re.compile(r"(?:\b\w+(?:\[\d*\])?\s+)+(\w+)\s*\(([^()]*)\)\s*$")
_WORD = re.compile(r"[A-Za-z_]\w*")
_QUALIFIER = re.compile(r"\b(?:in|out|inout|const|highp|mediump|lowp|precise|void)\b")


class Function(NamedTuple):
    name: str
    parameters: tuple[str, ...]
    """Their types."""
    start: int
    """This and the next two are offsets in the text."""
    body: int
    end: int


def find_functions(text: str) -> list[Function]:
    """Return every definition, on both sides of each #if. With unpaired braces there are none."""
    code, found = _DIRECTIVE.sub(lambda line: " " * len(line[0]), text), []
    depth = statement = body = 0
    for mark in re.finditer(r"[{};]", code):
        if mark[0] == "{":
            body, depth = body if depth else mark.start(), depth + 1
            continue
        depth -= mark[0] == "}"
        if depth:
            continue
        if mark[0] == "}" and (header := _HEADER.search(code, statement, body)):
            types = (_QUALIFIER.sub("", each).split()[:1] for each in header[2].split(","))
            parameters = tuple(word for each in types for word in each)
            found.append(Function(header[1], parameters, header.start(), body, mark.end()))
        statement = mark.end()
    return [] if depth else found


def reachable(text: str, functions: list[Function], roots: set[str]) -> set[str]:
    """Return the names that some functions use, through any chain of calls and macros."""
    uses = defaultdict[str, set[str]](set)
    for each in functions:
        uses[each.name].update(_WORD.findall(text, each.body, each.end))
    for name, replacement in _MACRO.findall(text):
        uses[name].update(_WORD.findall(replacement))
    reached, waiting = set(roots), list(roots)
    while waiting:
        new = uses[waiting.pop()] - reached
        reached |= new
        waiting += new
    return reached


def replaced(text: str, spans: list[tuple[int, int, str]]) -> str:
    """Replace the code in each (start, end), given in order. Directives and line numbers stay."""
    pieces: list[str] = []
    done = 0
    for start, end, replacement in spans:
        kept = (line if _DIRECTIVE.match(line) else "" for line in text[start:end].split("\n"))
        pieces += text[done:start], replacement, "\n".join(kept)
        done = end
    return "".join(pieces) + text[done:]
