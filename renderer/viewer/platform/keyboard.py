"""Names for GLFW's keys. Flying uses a key's position, and shortcuts use the letter on it."""

import string

import glfw

_AS_IN_GLFW = [
    *("tab", "space", "enter", "kp_enter", "escape", "backspace", "delete", "insert", "home"),
    *("end", "page_up", "page_down", "period", "left", "right", "up", "down"),
    *string.ascii_lowercase,
    *string.digits,
    *(f"f{number}" for number in range(1, 13)),
]
NAMES = {getattr(glfw, f"KEY_{name.upper()}"): name for name in _AS_IN_GLFW}
NAMES |= {glfw.KEY_LEFT_SHIFT: "shift", glfw.KEY_RIGHT_SHIFT: "shift"}
"""By place on a US keyboard."""
COMMAND = glfw.MOD_CONTROL | glfw.MOD_SUPER


def shortcut_name(key: int, scancode: int) -> str:
    """Return the letter on a key. On a layout that is not Latin, return the US key's."""
    place = NAMES.get(key, "")
    if (glfw.get_key_name(glfw.KEY_F, 0) or "f").isascii() and not place.isdigit():
        label = (glfw.get_key_name(key, scancode) or "").lower()
        if label.isalpha() or (label and len(place) == 1):
            return label
    return place


def chord(key: int, scancode: int, action: int, modifiers: int) -> str:
    """Return what a key event presses, such as `ctrl+shift+s`, or "" if it is no press."""
    name = shortcut_name(key, scancode) if action == glfw.PRESS else ""
    command, shift = bool(modifiers & COMMAND), bool(modifiers & glfw.MOD_SHIFT)
    return name and "ctrl+" * command + "shift+" * shift + name
