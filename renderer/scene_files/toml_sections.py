"""A TOML file cut at its tables' headers, so that editing one leaves the others exactly as written.

Given a whole file, tomlkit gathers each kind of table in one place and separates comments from
what they describe.
"""

import itertools
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from renderer.validation.fields import KeyPath
from renderer.validation.key_lines import KeyLines

_COMMENTS_AT_END = re.compile(r"(?:^[ \t]*#.*\n)*\Z", re.MULTILINE)
_BLANKS_AND_COMMENTS_AT_END = re.compile(r"(?:^[ \t]*(?:#.*)?\n)*\Z", re.MULTILINE)


@dataclass(eq=False)
class _Section:
    owner: KeyPath
    """A top-level key, with the index or name of an entry. Empty for the keys above all headers."""
    above: str
    """The comment lines just above its header."""
    body: str
    below: str = ""

    def __str__(self) -> str:
        return self.above + self.body + self.below

    def holds(self, path: KeyPath) -> bool:
        if self.owner[: len(path)] == path:
            return True
        if path[: len(self.owner)] != self.owner:
            return False
        data: Any = tomllib.loads(self.body)
        for key in path:
            data = data.get(key) if isinstance(data, dict) else None
        return data is not None


def _split_off(ending: re.Pattern[str], text: str) -> tuple[str, str]:
    start = found.start() if (found := ending.search(text)) else len(text)
    return text[:start], text[start:]


class TomlSections:
    def __init__(self, text: str) -> None:
        lines = text.removesuffix("\n").split("\n")
        starts: list[tuple[int, KeyPath]] = [(0, ())]
        starts += [(line - 1, path[:2]) for line, path in KeyLines(text, is_json=False).headers]
        self._sections: list[_Section] = []
        above = ""
        for (start, owner), (end, _) in itertools.pairwise([*starts, (len(lines), ())]):
            body = "".join(f"{line}\n" for line in lines[start:end])
            body, next_above = _split_off(_COMMENTS_AT_END, body)
            body, below = _split_off(_BLANKS_AND_COMMENTS_AT_END, body)
            self._sections.append(_Section(owner, above, body, below))
            above = next_above
        self._sections[-1].below += above

    def __str__(self) -> str:
        return "".join(map(str, self._sections))

    def has_headers_for(self, title: str) -> bool:
        return any(section.owner[:1] == (title,) for section in self._sections)

    def remove(self, path: KeyPath) -> None:
        self._sections = [each for each in self._sections if each.owner[: len(path)] != path]

    @contextmanager
    def editing(self, path: KeyPath) -> Iterator[Any]:
        """Yield a document of just the sections that hold `path`, or else a new, empty one."""
        import tomlkit

        first, *rest = [each for each in self._sections if each.holds(path)] or [self._add(path)]
        text = first.body
        if rest:
            text += first.below + "".join(map(str, rest[:-1])) + rest[-1].above + rest[-1].body
            first.below = rest[-1].below
            first.owner = first.owner if first.owner == path[: len(first.owner)] else path
        document = tomlkit.parse(text)
        yield document
        first.body = tomlkit.dumps(document).rstrip("\n") + "\n"
        self._sections = [each for each in self._sections if each not in rest]
        if len(first.owner) == 2 and not document.get(path[0]):
            self._sections.remove(first)

    def _add(self, path: KeyPath) -> _Section:
        """Insert an empty section after the last one with the same top-level key."""
        top = self._sections[0]
        if re.search(rf"^\W*{path[0]}\W?\s*=", top.body, re.MULTILINE) and top.holds(path[:1]):
            return top  # a table in braces cannot be added to from outside
        kind = [each for each in self._sections if each.owner[:1] == path[:1]]
        before = (kind or self._sections)[-1]
        gap = "" if str(before).endswith("\n\n") else "\n"
        section = _Section(path, gap, "", "" if before is self._sections[-1] else "\n")
        self._sections.insert(self._sections.index(before) + 1, section)
        return section
