"""Getting an OpenGL context with no window from whatever drivers are installed."""

import os
import sys
from collections.abc import Iterator
from typing import Any

import moderngl

from renderer.support.errors import RendererError

VERSIONS = (410,) if sys.platform == "darwin" else (460, 450, 430, 410)
"""To ask for, best first. NVIDIA's driver gives exactly what is asked; macOS stops at 4.1."""

_MAX_DEVICES = 32
_PAST_THE_LAST_DEVICE = "requested device index"  # how glcontext's message starts
_processes_with_contexts: set[int] = set()


class _Refusal(Exception):
    """Why a device gave no context."""


def driver_advice() -> str:
    if sys.platform != "linux":
        return "install or update the driver of your graphics card"
    return (
        "install your GPU's driver, or for none, Mesa: `apt install libegl1 libgl1 libegl-mesa0 "
        "libgl1-mesa-dri` (Fedora: `dnf install mesa-libEGL mesa-libGL mesa-dri-drivers`)"
    )


def headless_context(device: int | None = None) -> moderngl.Context:
    """Return a context on an EGL device: the given one, the first that works, or else X11's."""
    if _processes_with_contexts - {os.getpid()}:
        raise RendererError(
            "OpenGL cannot be used in a process that was forked after a Renderer was made; "
            'start workers with multiprocessing.get_context("spawn")'
        )
    if device is not None and sys.platform != "linux":
        raise RendererError("a device can be chosen only on Linux, through EGL; leave it out")
    attempts = _all_attempts() if device is None else [_attempt(backend="egl", device_index=device)]
    refusals = []
    for result in attempts:
        if isinstance(result, moderngl.Context):
            return result
        refusals.append(result)
    cause = refusals[0] if refusals else "EGL has no devices"
    remedy = driver_advice() if device is None else "`renderer doctor` lists the devices"
    raise RendererError(f"OpenGL 4.1 is not available ({cause}); {remedy}")


def describe_devices() -> list[str]:
    """Return each EGL device's name, or why it does not work. No context may be current."""
    descriptions = []
    for result in _egl_attempts() if sys.platform == "linux" else ():
        if isinstance(result, moderngl.Context):
            descriptions.append(str(result.info["GL_RENDERER"]))
            result.release()
        else:
            descriptions.append(f"does not work: {result}")
    # With no EGL at all, every index fails alike.
    return descriptions[:1] if len(descriptions) == _MAX_DEVICES else descriptions


def _all_attempts() -> Iterator[moderngl.Context | _Refusal]:
    if sys.platform == "linux":
        yield from _egl_attempts()
    if sys.platform != "linux" or os.environ.get("DISPLAY"):
        yield _attempt()


def _egl_attempts() -> Iterator[moderngl.Context | _Refusal]:
    for device in range(_MAX_DEVICES):
        result = _attempt(backend="egl", device_index=device)
        if str(result).startswith(_PAST_THE_LAST_DEVICE):
            return
        yield result


def _attempt(**options: Any) -> moderngl.Context | _Refusal:
    for version in VERSIONS:
        try:
            gl = moderngl.create_context(version, standalone=True, **options)
        except Exception as error:  # glcontext raises plain Exceptions
            refusal = _Refusal(error)
        else:
            _processes_with_contexts.add(os.getpid())
            return gl
    return refusal
