"""Writes the files that are generated from the source: `python -m tools.reference`."""

import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path

from renderer.capture.script import ShotScript
from renderer.scene.schema import SceneFile
from renderer.validation.fields import (
    descriptions_of,
    holds_many,
    json_schema,
    table_of,
    value_type_of,
)
from renderer.validation.table import Table, plain
from renderer.validation.values import Boolean, Choice, ColorValue
from tools.api_reference import api_reference

ROOT = Path(__file__).resolve().parents[1]

_SCENE = """\
# Scene reference

Every key of a scene file. The same keys are the attributes of entries in Python, and the paths of
`--set`. [Scenes](scenes.md) has the conventions. `python -m tools.reference` generates this page.
"""
_SHOTS = """\
# Shot script reference

Every key of a shot script. [Capture](capture.md) has examples. `python -m tools.reference`
generates this page.
"""


def tables(root: type[Table]) -> dict[type[Table], str]:
    """Each table that can be reached, with the TOML header under which it first is."""
    found, waiting = {}, [(root, "", "Top level")]
    while waiting:
        table, prefix, title = waiting.pop(0)
        if table in found:
            continue
        found[table], inner = title, []
        for key, field in table.model_fields.items():
            if nested := table_of(table, key):
                is_list = isinstance(field.default, tuple) or field.is_required()
                path = prefix + key + (".NAME" if holds_many(table, key) and not is_list else "")
                inner.append((nested, f"{path}.", f"`[[{path}]]`" if is_list else f"`[{path}]`"))
        waiting = inner + waiting
    return found


def _row(table: type[Table], key: str, titles: dict[type[Table], str]) -> str:
    field = table.model_fields[key]
    kind = value_type_of(table, key)
    nested = table_of(table, key)
    default = "" if field.default_factory or field.default in (None, ()) else field.default
    if field.is_required():
        shown = "needed"
    else:
        shown = "" if default == "" else f"`{json.dumps(plain(default))}`"
    if nested:
        takes = f"see {titles[nested]}"
    elif isinstance(kind, Choice):
        takes = ", ".join(f"`{option}`" for option in kind.options)
    elif isinstance(kind, ColorValue | Boolean):
        takes = "a colour" if isinstance(kind, ColorValue) else kind.expected
    elif holds_many(table, key) or kind is None:
        takes = "a table"
    else:
        takes = re.sub(r" \(from Python.*\)| in quotes", "", kind.expected)
    return f"| `{key}` | {takes} | {shown} | {descriptions_of(table).get(key, '')} |"


def _sections(root: type[Table]) -> Iterator[str]:
    titles = tables(root)
    for table, title in titles.items():
        yield f"\n## {title}\n"
        if table is not root and table.__doc__:
            yield inspect.cleandoc(table.__doc__) + "\n"
        for group in table.rivals:
            yield "Only one of " + ", ".join(f"`{key}`" for key in group) + " may be given.\n"
        yield "| Key | Takes | Default | Meaning |\n|---|---|---|---|"
        yield from (_row(table, key, titles) for key in table.model_fields)


def generated() -> dict[Path, str]:
    return {
        ROOT / "docs/scene-reference.md": _SCENE + "\n".join(_sections(SceneFile)) + "\n",
        ROOT / "docs/shot-reference.md": _SHOTS + "\n".join(_sections(ShotScript)) + "\n",
        ROOT / "docs/python-reference.md": api_reference(),
        ROOT / "scenes/scene.schema.json": json.dumps(json_schema(SceneFile), indent=1) + "\n",
    }


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
