"""The errors that reach users as one message, and the channel for warnings."""

import difflib
import logging
from collections.abc import Iterable

log = logging.getLogger("renderer")


class RendererError(Exception):
    """Something that the renderer cannot do. The message says why and what would help."""


class InputError(RendererError, ValueError):
    """A file, option or value is wrong. The message names the place, the cause and a remedy."""


class ShaderError(InputError):
    """GLSL that does not compile, reported as `file:line: message`."""


class NoDisplay(RendererError):
    """No window can be opened."""


def warn(message: str) -> None:
    log.warning("warning: %s", message)


def suggest(name: str, choices: Iterable[str]) -> str:
    """The remedy for a misspelt name: the nearest valid one, or else a list of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if near := difflib.get_close_matches(name.lower(), by_lower_case):
        nearest = min(near, key=lambda choice: choice[:1] != name[:1].lower())  # seldom mistyped
        return f"did you mean '{by_lower_case[nearest]}'?"
    names = list(by_lower_case.values())
    if not names:
        return "there are none to choose from"
    return "choose from " + ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")


def missing_extra(feature: str, extra: str) -> str:
    return f'{feature} needs the {extra} extra: run pip install ".[{extra}]" in the checkout'
