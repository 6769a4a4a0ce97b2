"""Embree's C interface, from the library in embreex's wheel. embreex traces only batches."""

import ctypes
import ctypes.util
import weakref
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import llvmlite.binding
import numba
import numpy as np
from numba import types

from renderer.bake.analysis.tracer import require
from renderer.bake.transport.compiler import function, local
from renderer.bake.transport.vectors import Vec3, store
from renderer.support.errors import RendererError
from renderer.support.geometry import Bools, Ints, Records

RAY_HIT = np.dtype(
    [
        *[("origin", "f4", 3), ("near", "f4"), ("direction", "f4", 3), ("time", "f4")],
        *[("far", "f4"), ("mask", "i4"), ("id", "i4"), ("flags", "i4")],
        *[("normal", "f4", 3), ("u", "f4"), ("v", "f4"), ("triangle", "i4"), ("ids", "i4", 6)],
    ],
    align=True,
)
"""Embree's RTCRayHit."""
RayHit = Annotated[Any, RAY_HIT]

# From rtcore_common.h, rtcore_buffer.h and rtcore_scene.h.
_INDEX_BUFFER, _VERTEX_BUFFER, _UINT3, _FLOAT3 = 0, 1, 0x5003, 0x9003
_ROBUST = 4  # no ray slips between two triangles that share an edge
_OUT_OF_MEMORY = 4
_NO_VERTEX = 0xFFFFFFFF  # Embree leaves out a triangle that has it


@cache
def library() -> Any:
    """Load Embree, and name its functions to LLVM. An address could not be cached with a kernel."""
    # Importing the module also loads the libraries that Embree depends on.
    package = Path(require("embreex.rtcore").__file__).parent
    found = [*package.parent.glob("embreex.libs/*embree4*"), *package.glob(".dylibs/*embree4*")]
    name = str(found[0]) if found else ctypes.util.find_library("embree4")
    if name is None:
        raise RendererError(f"Embree 4 was not found beside {package}; install embreex with pip")
    embree = ctypes.CDLL(name)
    for symbol in ("rtcIntersect1", "rtcOccluded1"):
        address = ctypes.cast(getattr(embree, symbol), ctypes.c_void_p).value
        llvmlite.binding.add_symbol(symbol, address)
    return embree


def _call(name: str, *arguments: int) -> int:
    target = getattr(library(), name)
    target.restype = ctypes.c_size_t
    return target(*map(ctypes.c_size_t, arguments))


@cache
def device() -> int:
    return _call("rtcNewDevice", 0)


class Bvh:
    """Embree's scene of some of the triangles. A hit has the triangle's number among all."""

    def __init__(self, vertices: Records, indices: Ints, chosen: Bools) -> None:
        """`vertices` are records that start with a position. `chosen` is (triangles,) bool."""
        self.handle = 0
        """0 if it has no triangle."""
        if not chosen.any():
            return
        indices = np.where(chosen[:, None], indices.astype(np.uint32), np.uint32(_NO_VERTEX))
        self._buffers = (_VERTEX_BUFFER, _FLOAT3, vertices), (_INDEX_BUFFER, _UINT3, indices)
        self.handle, mesh = _call("rtcNewScene", device()), _call("rtcNewGeometry", device(), 0)
        weakref.finalize(self, _call, "rtcReleaseScene", self.handle).atexit = False
        _call("rtcSetSceneFlags", self.handle, _ROBUST)
        for kind, layout, rows in self._buffers:
            memory = rows.ctypes.data, 0, rows.strides[0], len(rows)
            _call("rtcSetSharedGeometryBuffer", mesh, kind, 0, layout, *memory)
        _call("rtcCommitGeometry", mesh)
        _call("rtcAttachGeometry", self.handle, mesh)
        _call("rtcReleaseGeometry", mesh)
        _call("rtcCommitScene", self.handle)
        if error := _call("rtcGetDeviceError", device()) & 0xFFFFFFFF:
            raise MemoryError if error == _OUT_OF_MEMORY else RendererError(f"Embree error {error}")


_SIGNATURE = types.void(types.intp, numba.from_dtype(RAY_HIT), types.intp)
_intersect: Any = types.ExternalFunction("rtcIntersect1", _SIGNATURE)
_occluded: Any = types.ExternalFunction("rtcOccluded1", _SIGNATURE)


@function
def _aim(ray: RayHit, origin: Vec3, direction: Vec3, near: float, far: float) -> None:
    store(ray.origin, origin)
    store(ray.direction, direction)
    ray.near, ray.far, ray.mask, ray.triangle = near, far, -1, -1


@function
def intersect(
    bvh: int, ray: RayHit, origin: Vec3, direction: Vec3, near: float, far: float
) -> bool:
    """Return whether the ray hits. `ray` gets the nearest hit, with its distance in `far`."""
    _aim(ray, origin, direction, near, far)
    if bvh and near < far:
        _intersect(bvh, ray, 0)
    return ray.triangle >= 0


@function
def occluded(bvh: int, origin: Vec3, direction: Vec3, far: float) -> bool:
    if not (bvh and far > 0):
        return False
    ray = local(RAY_HIT)
    _aim(ray, origin, direction, 0, far)
    _occluded(bvh, ray, 0)
    return ray.far < 0
