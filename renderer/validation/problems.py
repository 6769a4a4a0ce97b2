"""Faults in a table: where each one is, and a message with its cause and remedy."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

from pydantic import ValidationError

from renderer.support.errors import InputError, abridged, suggest
from renderer.validation.fields import KeyPath, TableType, table_at
from renderer.validation.values import shown


@dataclass(frozen=True)
class Problem:
    path: KeyPath
    message: str

    def __str__(self) -> str:
        return f"{dotted(self.path)}: {self.message}" if self.path else self.message


def by_cause(problems: Iterable[Problem]) -> list[list[Problem]]:
    """Group the problems with one key and one message, as when many objects use one file."""
    groups: dict[tuple[object, str], list[Problem]] = {}
    for problem in dict.fromkeys(problems):
        key = next((key for key in reversed(problem.path) if isinstance(key, str)), None)
        groups.setdefault((key, problem.message), []).append(problem)
    return list(groups.values())


def describe_cause(problems: list[Problem], place: Callable[[Problem], str] | None = None) -> str:
    """Return one message for a group from `by_cause`. `place` names where a repeat is."""
    first, *repeats = problems
    places = [place(each) if place else dotted(each.path) for each in repeats]
    return f"{first} (also at {abridged(places)})" if repeats else str(first)


def dotted(path: KeyPath) -> str:
    """Return a path as messages show it, such as `objects[2].position`."""
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path).lstrip(".")


# For keys that are often misplaced: a key that the table must have for the advice to apply, and
# the advice.
_FOREIGN_KEYS = {
    "roughness": ("smoothness", "use smoothness, which is 1 - roughness"),
    "opacity": ("alpha", "use alpha"),
    "exposure": ("settings", "it belongs in settings: settings.exposure"),
    "shots": ("objects", "this is a shot script, so give it to `renderer capture`"),
    "objects": ("shots", "this is a scene, so give it to `renderer shot`, or name it as `scene`"),
}


def _advice(key: str, known: Collection[str]) -> str:
    ours, advice = _FOREIGN_KEYS.get(key, ("", ""))
    return advice if ours in known else suggest(key, known)


def problems_in(root: TableType, error: ValidationError) -> list[Problem]:
    """Return pydantic's errors in our own words."""
    problems = []
    for each in error.errors():
        path = tuple(key for key in each["loc"] if key != "[key]")
        if each["type"] == "extra_forbidden":
            table = table_at(root, path[:-1])
            message = f"unknown key; {_advice(str(path[-1]), table.model_fields if table else [])}"
        elif each["type"] == "missing":
            message = "this key is needed; add it"
        elif each["type"] == "tuple_type":
            message = f"expected a list of tables; in TOML, write [[{path[-1]}]] above each one"
        elif each["type"] in ("model_type", "dict_type"):
            message = f"expected a table of keys, got {shown(each['input'])}"
        else:
            message = each["msg"].removeprefix("Value error, ")
        problems.append(Problem(path, message))
    return problems


def input_error(table: TableType, error: ValidationError) -> InputError:
    named = (Problem((table.__name__, *p.path), p.message) for p in problems_in(table, error))
    return InputError("\n".join(map(str, named)))
