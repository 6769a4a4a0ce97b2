"""Compiles functions with numba, caches their machine code, and runs them on all cores.

A `function` is called by compiled code, and a `kernel` by Python. Neither may allocate or hold the
GIL. Each has one signature, which comes from its annotations, and is defined after all it calls.
"""

import os
import shutil
import threading
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from renderer.bake.cache import user_cache_folder
from renderer.bake.transport.signatures import signature_of
from renderer.support.errors import warn
from renderer.support.geometry import Floats, Ints, Records
from renderer.support.memo import digest
from renderer.support.progress import track
from renderer.support.threads import map_chunks

F = TypeVar("F", bound=Callable[..., Any])

Int32s = Annotated[Ints, "i4", 1]
Int32Rows = Annotated[Ints, "i4", 2]
Float32s = Annotated[Floats, "f4", 1]
Float32Rows = Annotated[Floats, "f4", 2]
VectorRows = Annotated[Floats, "f4", 3]
"""(n, k, 3): k vectors or colours for each of n things."""

_BAKER = "renderer.bake.transport"
_TITLES = {_BAKER: "the baker", "renderer.reference": "the path tracer"}
"""The packages that have kernels. Each is compiled when it is first used."""
_RAYS_PER_CHUNK = 1 << 16  # some 20 ms: the cores end together, and Ctrl+C is heard at once
_KEPT_BUILDS = 8  # of the machine code, so that a few installs can share a cache
_OPTIONS: dict[str, Any] = {
    "_nrt": False,  # no reference counts, which would cost as much as a ray
    "error_model": "numpy",
    "fastmath": {"contract", "arcp", "nsz"},  # infinities and NaNs keep their meaning
    "no_cfunc_wrapper": True,
}
_functions: list[Any] = []
_kernels: list[Any] = []
_loading = threading.Lock()


def function(source: F) -> F:
    _functions.append(numba.njit(no_cpython_wrapper=True, **_OPTIONS)(source))
    return cast(F, _functions[-1])


def inlined(source: F) -> F:
    """A `function` that is copied into its callers, for the few that every ray goes through."""
    _functions.append(numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(source))
    return cast(F, _functions[-1])


class Kernel:
    """A compiled `source(start, stop, ...)` that writes rows `start` to `stop` of its outputs."""

    def __init__(self, source: Callable[..., None]) -> None:
        self._compiled = numba.njit(nogil=True, **_OPTIONS)(source)
        self._package = source.__module__.rpartition(".")[0]
        _kernels.append(self._compiled)

    def __call__(
        self, count: int, *arguments: Any, rays: Any = 1, is_tracked: bool = False
    ) -> None:
        """Run it on `count` rows. `rays` is a row's cost: one number for all, or (count,)."""
        load_kernels(self._package)
        if np.ndim(rays):
            marks = np.arange(0, rays.sum(), _RAYS_PER_CHUNK)
            starts = np.searchsorted(np.cumsum(rays), marks).tolist()
        else:
            starts = range(0, count, max(int(_RAYS_PER_CHUNK / rays), 1))
        chunks = [(*rows, *arguments) for rows in pairwise(sorted({0, *starts, count}))]
        map_chunks(self._compiled, chunks, is_tracked)


kernel = Kernel


@intrinsic
def _local(_: Any, dtype: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, _: Any) -> Any:
        pointer = cgutils.alloca_once(builder, context.get_data_type(dtype.dtype), zfill=False)
        pointer.align = 16
        cgutils.memset(builder, pointer, context.get_constant(types.intp, dtype.dtype.size), 0)
        return pointer

    return dtype.dtype(dtype), generate


local: Callable[[Any], Any] = _local
"""Returns a zeroed record of a dtype, on the stack. It is aligned as Embree needs, to 16 bytes."""


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        hints = [cgutils.int32_t(each) for each in (0, 3, 1)]  # to read, into all levels, data
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in (address, *hints)])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *hints])
        return context.get_dummy_value()

    return types.void(array, types.intp), generate


prefetch: Callable[[Records, int], None] = _prefetch
"""Starts to bring an element of a 1D array into the processor's cache. Any index is harmless."""


def load_kernels(package: str = _BAKER) -> None:
    """Load a package's kernels from the user's cache, or compile and cache them."""
    with _loading:
        _load_once(package)


@cache
def _load_once(package: str) -> None:
    # These import all the rest.
    from renderer.bake.transport import diffusion, embree, gather, radiance, reflectance  # noqa: F401

    embree.library()
    folder, title = _build_folder(package), _TITLES[package]
    kernels = [each for each in _kernels if each.__module__.startswith(package)]
    if folder and (folder / "complete").exists():
        try:
            _compile(kernels, folder)
            return
        except Exception:  # damage can surface as almost any error of pickle's or LLVM's
            warn(f"{folder} is damaged; compiling {title} again")
            shutil.rmtree(folder, ignore_errors=True)
    _compile(track(_with_callees(kernels), f"Compiling {title}, which happens once"), folder)
    if folder:
        (folder / "complete").touch()
        for old in sorted(folder.parent.iterdir(), key=os.path.getmtime)[:-_KEPT_BUILDS]:
            shutil.rmtree(old, ignore_errors=True)


def _with_callees(kernels: list[Any]) -> list[Any]:
    """Return some kernels after all the functions that they reach, in the order of definition."""
    needed = set(kernels)
    for each in reversed([*_functions, *kernels]):
        if each in needed:
            names, scope = each.py_func.__code__.co_names, each.py_func.__globals__
            spaces = [
                scope,
                *(vars(scope[n]) for n in names if isinstance(scope.get(n), ModuleType)),
            ]
            named = {id(space.get(name)) for space in spaces for name in names}
            needed.update(callee for callee in _functions if id(callee) in named)
    return [each for each in (*_functions, *kernels) if each in needed]


def _compile(dispatchers: Any, folder: Path | None) -> None:
    for each in dispatchers:
        if each.signatures:
            continue
        if folder and each in _kernels:
            # numba writes each file under another name first, so processes may share the folder.
            usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            each.enable_caching()
            numba.config.CACHE_DIR = usual
        each.compile(signature_of(each.py_func, each in _kernels))
        each.disable_compile()  # so that callers convert their arguments


def _build_folder(package: str = _BAKER) -> Path | None:
    """Return where this build is cached, or None with a warning if that cannot be written.

    numba notices a change only to a kernel's own file, so the name also covers the files below.
    """
    root = Path(__file__).parents[2]
    patterns = (
        f"{package.partition('.')[2].replace('.', '/')}/*.py",
        "bake/transport/*.py",
        "bake/scene/*.py",
        "bake/analysis/*.py",
        "evaluation/lights.py",
        "indirect/lightmap.py",
        "support/color.py",
        "support/ggx.py",
    )
    sources = sorted({path for each in patterns for path in root.glob(each)})
    stamps = [(str(path), path.stat().st_mtime_ns, path.stat().st_size) for path in sources]
    machine = llvmlite.binding.get_host_cpu_name(), numba.__version__
    folder = user_cache_folder() / "kernels" / digest(stamps, machine)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        os.utime(folder)  # the least recently used go first
    except OSError as error:
        cause = f"{folder} is unusable: {error.strerror}"
        warn(f"{_TITLES[package]} is compiled at every start, since {cause}")
        return None
    return folder
