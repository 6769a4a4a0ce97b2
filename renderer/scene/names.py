"""The keys by which entries name one another, and changing those names."""

import itertools
import re
from collections.abc import Container, Mapping
from typing import Any

REFERENCES = {
    "material": "materials",
    "extra_materials": "materials",
    "parent": "objects",
    "anchor": "objects",
    "proxy_volume_override": "objects",
    "sun": "lights",
}
"""The keys that hold other entries' names, and the list that those are in."""
NESTED = "nodes", "atmosphere"
"""The keys whose tables have some of REFERENCES."""

NewNames = Mapping[tuple[str, Any], str | None]
"""By an entry's list and name, its new name, or None if it is gone."""


def unused_name(name: str, taken: Container[str]) -> str:
    stem = re.sub(r" \d+$", "", name)
    names = itertools.chain([stem], (f"{stem} {number}" for number in itertools.count(2)))
    return next(each for each in names if each not in taken)


def redirected(keys: dict[str, Any], names: NewNames) -> dict[str, Any]:
    """Return a table's plain keys with the new names. A key that names what is gone is left out."""

    def new(key: str, name: Any) -> Any:
        return names.get((REFERENCES[key], name), name) if isinstance(name, str) else name

    result = dict(keys)
    for key in keys.keys() & REFERENCES.keys():
        if isinstance(keys[key], list):
            result[key] = [each for name in keys[key] if (each := new(key, name))] or None
        else:
            result[key] = new(key, keys[key])
    if isinstance(nodes := keys.get("nodes"), dict):
        result["nodes"] = {
            name: redirected(each, names) if isinstance(each, dict) else each
            for name, each in nodes.items()
        }
    if isinstance(keys.get("atmosphere"), dict):
        result["atmosphere"] = redirected(keys["atmosphere"], names)
    return {key: value for key, value in result.items() if value is not None}
