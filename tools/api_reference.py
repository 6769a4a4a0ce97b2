"""The reference of the Python API, from its signatures and docstrings."""

import ast
import inspect
import itertools
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import renderer
from renderer.scene.schema import COLLECTIONS, SINGLE_TABLES
from renderer.validation.table import Table

_HEADING = """\
# Python reference

Every name that `renderer` exports. [Python](python.md) shows them in use.
`python -m tools.reference` generates this page.
"""
_FIRST = "load_scene", "Scene", "Renderer", "Frame", "CameraMatrices", "mesh_from_arrays"


def _short(text: str) -> str:
    """Return a signature or a type without the modules of its names."""
    return re.sub(r"\b(?:[a-z_]\w*\.)+(?=\w)", "", text).replace("PathLike[str]", "PathLike")


def _definition(value: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(value))).body[0]


def _signature(function: Any) -> str:
    """Return it as the source spells it, which keeps the aliases of its types."""
    node = _definition(function)
    arguments = re.sub(r"^self(, )?", "", ast.unparse(node.args))
    result = "" if ast.unparse(node.returns) == "None" else f" -> {ast.unparse(node.returns)}"
    return _short(f"({arguments}){result}").replace("=", " = ")


def _about(value: Any) -> str:
    return " ".join((inspect.getdoc(value) or "").split())


def _members(kind: type) -> Iterator[tuple[str, str]]:
    """Yield the heading and the description of each public member."""
    for first, second in itertools.pairwise(_definition(kind).body):
        match first, second:
            case ast.AnnAssign(ast.Name(name), annotation), ast.Expr(ast.Constant(str(text))):
                yield f"{name}: {ast.unparse(annotation)}", text
    for name, member in vars(kind).items():
        if name.startswith("_"):
            continue
        if isinstance(member, property | cached_property):
            getter = member.fget if isinstance(member, property) else member.func
            yield f"{name}: {_signature(getter).partition('-> ')[2]}", _about(getter)
        else:
            yield name + _signature(member), _about(member)
    if kind is renderer.Scene:
        for name, table in SINGLE_TABLES.items():
            yield f"{name}: {table.__name__}", "It can be changed, or replaced."
        for name, table in COLLECTIONS.items():
            yield name, f"Each `{table.__name__}`, by name or by position."
        yield (
            "scenarios: dict",
            'By name: `scene.scenarios["night"] = {"lights.sun.intensity": 0}`.',
        )


def _section(name: str) -> Iterator[str]:
    value = getattr(renderer, name)
    yield f"\n## {name}\n"
    if inspect.isfunction(value):
        yield f"`{name}{_signature(value)}`\n\n{_about(value)}"
        return
    if name in ("Scene", "Renderer"):  # programs never make the others
        yield f"`{name}{_signature(value.__init__)}`\n"
    yield _about(value) + "\n"
    yield from (f"- `{_short(heading)}`  \n  {text}" for heading, text in _members(value))


def api_reference() -> str:
    lines = [_HEADING.rstrip(), *(line for name in _FIRST for line in _section(name))]
    others = {name: getattr(renderer, name) for name in renderer.__all__ if name not in _FIRST}
    lines.append(
        "\n## Entries\n\nTheir arguments and attributes are [a file's keys](scene-reference.md).\n"
    )
    lines += [
        f"- `{name}`: {_about(each)}" for name, each in others.items() if issubclass(each, Table)
    ]
    lines.append("\n## Errors\n")
    lines += [
        f"- `{name}({each.__bases__[0].__name__})`: {_about(each)}"
        for name, each in others.items()
        if not issubclass(each, Table)
    ]
    return "\n".join(lines) + "\n"
