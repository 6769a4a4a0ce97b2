"""One picture, and all else that is known about it."""

import io
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renderer.api import image_files
from renderer.api.render_context import Readback
from renderer.evaluation.view import OPENCV_AXES
from renderer.passes.view_modes import VIEWS
from renderer.support.files import checked_path


@dataclass(frozen=True)
class CameraMatrices:
    """A frame's camera. The matrices act on column vectors."""

    world_from_camera: NDArray[np.float64]
    """The pose, with -Z forward and +Y up."""
    clip_from_camera: NDArray[np.float64]
    """OpenGL's projection."""
    intrinsics: NDArray[np.float64]
    """OpenCV's 3×3 camera matrix. If orthographic, its focal lengths are pixels a metre."""
    extrinsics: NDArray[np.float64]
    """From the world to OpenCV's camera space, with +Z forward and +Y down."""


class Frame:
    """Its arrays have the top row first. Each is read back when first asked for, and shows the
    scene as it was when the frame was drawn, whatever has happened since."""

    def __init__(self, readback: Readback) -> None:
        self._readback = readback
        self._snapshot, self._view = readback.snapshot, readback.view

    @cached_property
    def color(self) -> NDArray[np.uint8]:
        """H×W×3 sRGB, exposed and tone-mapped."""
        return np.asarray(image_files.drop_alpha(self._readback.display), np.uint8)

    @cached_property
    def hdr(self) -> NDArray[np.float32]:
        """H×W×3 linear radiance, before exposure, bloom and tone mapping."""
        return np.ascontiguousarray(self._readback.radiance[..., :3], np.float32)

    @cached_property
    def alpha(self) -> NDArray[np.float32]:
        """H×W coverage. It is all 1 unless `settings.transparent_background` is on."""
        return np.ascontiguousarray(self._readback.radiance[..., 3], np.float32)

    @property
    def depth(self) -> NDArray[np.float32]:
        """H×W metres along the camera's axis; 0 where nothing was hit."""
        return self._readback.geometry.depth

    @property
    def normal(self) -> NDArray[np.float32]:
        """H×W×3 unit normals in the world, with normal maps; 0 where nothing was hit."""
        return self._readback.geometry.normal

    @cached_property
    def object_id(self) -> NDArray[np.uint32]:
        """H×W keys of `object_names`; 0 where nothing was hit."""
        ids, _ = self._snapshot.instances.ids
        return np.append(ids, 0).astype(np.uint32)[self._readback.geometry.instance]

    @property
    def object_names(self) -> dict[int, str]:
        """`object`, or `object/node` within a model, or `object[3]` among its instances."""
        return dict(self._snapshot.instances.ids[1])

    @property
    def camera(self) -> CameraMatrices:
        """The matrices that it was drawn with."""
        view = self._view
        own = view.world_from_view, view.clip_from_view, view.intrinsics
        matrices = *own, OPENCV_AXES @ view.view_from_world
        return CameraMatrices(*(np.array(each, np.float64) for each in matrices))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the frame, in the format that the path's extension names.

        .png and .jpg are for the eye, .exr and .npy hold the view's own values, and .json has the
        camera's matrices and the names of the objects.
        """
        path = checked_path(path, "save")
        image_files.write(path, file_content(self, self._readback, path))

    def _repr_png_(self) -> bytes:
        from PIL import Image

        buffer = io.BytesIO()
        Image.fromarray(self._readback.display).save(buffer, "PNG")
        return buffer.getvalue()


def file_content(frame: Frame, readback: Readback, path: Path) -> Any:
    """Return what image_files.write takes to save a frame, which was made from `readback`."""
    mode, suffix = readback.mode, image_files.checked_suffix(path)
    transparent = readback.snapshot.settings.transparent_background and not VIEWS[mode].geometric
    if suffix == ".json":
        view = readback.view
        return {
            "size": view.size,
            "time": readback.snapshot.time,
            "near": view.near,
            "far": view.far,
            "orthographic": view.orthographic,
            **{name: (matrix + 0.0).tolist() for name, matrix in vars(frame.camera).items()},
            "object_names": frame.object_names,
        }
    if suffix in image_files.DISPLAY_SUFFIXES:
        return readback.display if transparent else image_files.drop_alpha(readback.display)
    if VIEWS[mode].geometric:
        return frame.object_id if VIEWS[mode].edges else getattr(frame, mode)
    return readback.radiance if transparent and suffix == ".exr" else frame.hdr
