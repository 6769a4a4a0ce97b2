"""The errors that reach users as one message, and the channel for warnings."""

import difflib
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

log = logging.getLogger("renderer")


class RendererError(Exception):
    """Something that the renderer cannot do. The message says why and what would help."""


class InputError(RendererError, ValueError):
    """A file, option or value is wrong. The message names the place, the cause and a remedy."""


class ArgumentError(InputError, TypeError):
    """A program's argument is of the wrong type."""


class ShaderError(InputError):
    """GLSL that does not compile, reported as `file:line: message`."""


class NoDisplay(RendererError):
    """No window can be opened."""


def warn(message: str) -> None:
    log.warning("warning: %s", message)


@contextmanager
def collected_warnings() -> Iterator[list[logging.LogRecord]]:
    """Yield a list that gets each warning of the block. They are shown as usual."""
    records: list[logging.LogRecord] = []

    def collect(record: logging.LogRecord) -> bool:
        records.append(record)
        return True

    log.addFilter(collect)
    try:
        yield records
    finally:
        log.removeFilter(collect)


class Warnings:
    """The warnings about one file: one message for each cause, however often it occurs."""

    def __init__(self, place: object) -> None:
        self.place = str(place)
        self._cases: dict[str, dict[str, None]] = {}

    def add(self, cause: str, case: str | None = None) -> None:
        """Note one occurrence. `{}` in `cause` is replaced by the list of all its cases."""
        cases = self._cases.setdefault(cause, {})
        if case is not None:
            cases[case] = None

    def messages(self) -> tuple[str, ...]:
        return tuple(
            f"{self.place}: {cause.replace('{}', abridged(cases), 1)}"
            for cause, cases in self._cases.items()
        )


def abridged(items: Iterable[str], most: int = 5) -> str:
    """Return the first few different items, and how many more there are."""
    names = list(dict.fromkeys(items))
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def suggest(name: str, choices: Iterable[str]) -> str:
    """Return the remedy for a misspelt name: the nearest valid one, or else a list of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if near := difflib.get_close_matches(name.lower(), by_lower_case):
        nearest = min(near, key=lambda choice: choice[:1] != name[:1].lower())  # keep the initial
        return f"did you mean '{by_lower_case[nearest]}'?"
    names = list(by_lower_case.values())
    if not names:
        return "there are none to choose from"
    return "choose from " + ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")


def missing_extra(feature: str, extra: str) -> str:
    return f'{feature} needs the {extra} extra: run pip install "forward-plus-renderer[{extra}]"'
