"""Hand-written TOML and JSON files: their data, and messages that point at a line."""

import copy
import json
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from renderer.support import limits
from renderer.support.errors import InputError, warn
from renderer.support.files import decode_text, foreign_line, read_bytes
from renderer.validation.fields import KeyPath
from renderer.validation.key_lines import KeyLines
from renderer.validation.problems import Problem, by_cause, describe_cause, dotted, problems_in
from renderer.validation.table import Table

T = TypeVar("T", bound=Table)

SUFFIXES = (".toml", ".json")
_MAX_SHOWN = 50


@dataclass(frozen=True)
class Conversion:
    """What comes with the data of a scene that was converted from another program's."""

    files: Mapping[str, Any] = field(default_factory=dict)
    """The models and images that the data name, which are only in memory."""
    sources: frozenset[Path] = frozenset()
    """The files that it was made from. If one changes, it must be made again."""
    project: Path | None = None
    """The folder of that program's project. No default output path lies in it."""
    read_only: tuple[Path, ...] = ()
    """The folders of that project in which nothing may be written, even on request."""
    unity: Any = None
    """The UnitySource, if it is a Unity scene."""
    unity_ids: Mapping[tuple[str, str], str] = field(default_factory=dict)
    """The id of each of Unity's entries, by its list and name."""
    is_attached: bool = False
    """Whether its file holds only changes to that Unity scene."""


@dataclass
class Document:
    """The data of a scene or shot script, with the text that it came from, if any."""

    path: Path
    data: dict[str, Any]
    text: str = ""
    overridden: dict[KeyPath, str] = field(default_factory=dict)
    """Values that did not come from the text, and where they did come from."""
    conversion: Conversion = field(default_factory=Conversion)

    @classmethod
    def read(cls, path: Path) -> "Document":
        data = read_bytes(path, limits.TEXT_BYTES)
        text = decode_text(data)
        if line := foreign_line(data):
            warn(f"{path}:{line}: this is not UTF-8, and is read as Windows-1252; save it as UTF-8")
        return cls(path, _parse(path, text), text)

    def validate(self, root: type[T]) -> tuple[T | None, list[Problem]]:
        """Return the table and its problems. Faulty keys are left out, so checking can go on.

        The table is None if it cannot be built without them.
        """
        try:
            return root.model_validate(self.data), []
        except ValidationError as error:
            problems = problems_in(root, error)
        data = copy.deepcopy(self.data)
        for problem in problems:
            _remove(data, problem.path)
        try:
            return root.model_validate(data), problems
        except ValidationError:
            return None, problems

    def describe(self, problems: Iterable[Problem]) -> list[str]:
        """Return each cause as `file:line: key: message`, in the order of the file."""
        lines = KeyLines(self.text, self.path.suffix.lower() == ".json").by_path

        def line_of(problem: Problem) -> int:
            return next((lines[each] for each in _prefixes(problem.path) if each in lines), 0)

        def place_of(problem: Problem) -> str:
            return f"line {line_of(problem)}" if line_of(problem) else dotted(problem.path)

        located = []
        for group in by_cause(sorted(problems, key=line_of)):
            problem = group[0]
            prefixes, line = _prefixes(problem.path), line_of(problem)
            place = f"{self.path}:{line}" if line else str(self.path)
            for path, origin in self.overridden.items():
                if path in prefixes or (not line and path[: len(problem.path)] == problem.path):
                    place = f"{self.path}, {origin}"
            located.append(f"{place}: {describe_cause(group, place_of)}")
        return located

    def error(self, problems: Iterable[Problem]) -> InputError:
        messages = self.describe(problems)
        if len(messages) > _MAX_SHOWN:
            messages[_MAX_SHOWN:] = [f"... and {len(messages) - _MAX_SHOWN} more"]
        return InputError("\n".join(messages))


def _prefixes(path: KeyPath) -> list[KeyPath]:
    return [path[:end] for end in range(len(path), 0, -1)]


def _remove(data: Any, path: KeyPath) -> None:
    try:
        for key in path[:-1]:
            data = data[key]
        if isinstance(data, dict):
            del data[path[-1]]
    except (LookupError, TypeError):
        pass  # a key that is missing, or that went with its table


def _parse(path: Path, text: str) -> dict[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(table := dict(pairs)) < len(pairs):
            line, key = KeyLines(text, is_json=True).repeated
            raise InputError(f"{path}:{line}: the key '{key}' is given twice; keep one")
        return table

    try:
        if path.suffix.lower() == ".json":
            data = json.loads(text, object_pairs_hook=without_repeats)
        else:
            data = tomllib.loads(text)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise _syntax_error(path, text, error.lineno, error.msg) from None
    except (ValueError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at ")
        line = int(found[1]) if (found := re.match(r"line (\d+)", place)) else text.count("\n") + 1
        if isinstance(error, RecursionError):
            cause = "it nests too deeply"
        raise _syntax_error(path, text, line, cause) from None
    if not isinstance(data, dict):
        raise InputError(f"{path}:1: expected a table of keys, in {{ }}")
    data.pop("$schema", None)  # for editors
    return data


def _syntax_error(path: Path, text: str, line: int, cause: str) -> InputError:
    source = text.split("\n")[line - 1].strip()[:100]
    remedy = "mend the syntax there"
    if "\\" in source:
        remedy = "write paths with /, or double each \\"
    elif re.search("[“”‘’]", source):
        remedy = 'use straight quotes: "'
    elif re.search(r"=\s*#", source):
        remedy = 'put a colour in quotes: "#rrggbb"'
    elif "\xa0" in source:
        remedy = "it has a no-break space, as text from a web page can; type a plain one"
    return InputError(f"{path}:{line}: {cause}; {remedy}\n    {source}".rstrip())
