"""Runs the self-test's checks, with an empty cache and whatever the driver raises caught."""

import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from renderer.api.renderer import Renderer, context_of
from renderer.bake.cache import cached_in
from renderer.selftest.checks import CHECKS, Check
from renderer.selftest.scenes import SIDE


class Result(NamedTuple):
    name: str
    outcome: Literal["ok", "FAILED", "not run"]
    detail: str


def run_checks(renderer: Renderer) -> Iterator[Result]:
    renderer.size = SIDE, SIDE
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache, cached_in(Path(cache)):
        for check in CHECKS:
            yield _run(renderer, check)


def _run(renderer: Renderer, check: Check) -> Result:
    if check.needs and not find_spec(check.needs):
        return Result(check.name, "not run", f"it needs {check.needs}")
    try:
        found, wanted = (np.asarray(each, float) for each in check.draw(renderer))
    except Exception as error:  # a report must go on to the end, whatever a driver does
        return Result(check.name, "FAILED", f"{type(error).__name__}: {error}")
    with context_of(renderer).gpu.current():
        if (flag := context_of(renderer).gpu.gl.error) != "GL_NO_ERROR":
            return Result(check.name, "FAILED", f"the driver reported {flag}")
    found, wanted = np.broadcast_arrays(found, wanted)
    errors = np.nan_to_num(np.abs(found - wanted), nan=np.inf)
    wrong = errors > check.tolerance
    if not wrong.any():
        return Result(check.name, "ok", f"off by {errors.max():.2g} at most")
    worst = errors.argmax()
    return Result(
        check.name,
        "FAILED",
        f"{wrong.sum()} of {wrong.size} values are off by more than {check.tolerance}; "
        f"the worst is {found.flat[worst]:.3g}, and should be {wanted.flat[worst]:.3g}",
    )
