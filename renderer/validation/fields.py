"""What the class of a table says about its keys: their types, inner tables and descriptions."""

import ast
import inspect
import itertools
import textwrap
import typing
from collections.abc import Iterator
from functools import cache
from typing import Any, TypeAlias

from pydantic import BaseModel

from renderer.validation.values import ValueType

KeyPath = tuple[str | int, ...]
TableType: TypeAlias = Any
"""A subclass of Table, which imports this module."""


def annotations_of(table: TableType, key: str) -> Iterator[Any]:
    """Yield a key's type and metadata, and everything nested in them, outermost first."""
    field = table.model_fields[key]
    waiting = [field.annotation, *field.metadata]
    while waiting:
        yield (annotation := waiting.pop(0))
        waiting += typing.get_args(annotation)


def value_type_of(table: TableType, key: str) -> ValueType | None:
    return next((each for each in annotations_of(table, key) if isinstance(each, ValueType)), None)


def sole_value_type(table: TableType, key: str) -> ValueType | None:
    """Return the type that checks a key's whole value, None aside, if there is one."""
    field = table.model_fields[key]
    metadata, choices = field.metadata, typing.get_args(field.annotation)
    if not metadata and len(choices) == 2 and choices[1] is type(None):
        metadata = getattr(choices[0], "__metadata__", ())
    return next((each for each in metadata if isinstance(each, ValueType)), None)


def table_of(table: TableType, key: str) -> TableType | None:
    """Return the type of the table, or tables, that a key holds."""
    classes = (each for each in annotations_of(table, key) if type(each) is type(BaseModel))
    return next(classes, None)


def holds_many(table: TableType, key: str) -> bool:
    """Return whether a key holds a list or a dict, whose items go by index or name."""
    return typing.get_origin(table.model_fields[key].annotation) in (dict, tuple)


def table_at(root: TableType, path: KeyPath) -> TableType | None:
    """Return the type of the table at a path from `root`, or None if no table is there."""
    table: TableType | None = root
    steps = iter(path)
    for key in map(str, steps):
        if table is None or key not in table.model_fields:
            return None
        if holds_many(table, key) and next(steps, None) is None:
            return None
        table = table_of(table, key)
    return table


@cache
def descriptions_of(table: TableType) -> dict[str, str]:
    """Return each key's docstring.

    pydantic's `use_attribute_docstrings` does the same, but would add 0.15 s to every start.
    """
    found = {}
    for base in reversed(table.__mro__[: table.__mro__.index(BaseModel)]):
        body = ast.parse(textwrap.dedent(inspect.getsource(base))).body[0].body  # type: ignore[attr-defined]
        for statement, following in itertools.pairwise(body):
            match statement, following:
                case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                    found[key] = " ".join(text.split())
    return found


def add_descriptions(schema: dict[str, Any], table: TableType) -> None:
    for key, entry in schema["properties"].items():
        entry.pop("title", None)
        if key in descriptions_of(table):
            entry["description"] = descriptions_of(table)[key]


def json_schema(root: TableType) -> dict[str, Any]:
    schema = root.model_json_schema()
    schema["properties"]["$schema"] = {"type": "string"}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
