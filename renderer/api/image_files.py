"""Writing pictures and data, atomically, in the format that a file's extension names."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from renderer.assets.image_formats import exr
from renderer.support.errors import InputError
from renderer.support.files import replacing
from renderer.support.geometry import Ints

DISPLAY_SUFFIXES = (".png", ".jpg", ".jpeg")
SUFFIXES = (*DISPLAY_SUFFIXES, ".exr", ".npy", ".json")


def checked_suffix(path: Path) -> str:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(
            f"{path}: cannot write that kind of file; end its name in {', '.join(SUFFIXES)}"
        )
    return path.suffix.lower()


def drop_alpha(pixels: Ints) -> Ints:
    """Return RGB from RGBA. numpy copies it several times faster by channels than as a slice."""
    result = np.empty((*pixels.shape[:2], 3), pixels.dtype)
    for channel in range(3):
        result[..., channel] = pixels[..., channel]
    return result


def write(path: Path, content: Any) -> None:
    suffix = checked_suffix(path)
    if suffix in (".jpg", ".jpeg") and content.shape[2] == 4:
        raise InputError(f"{path}: JPEG cannot hold a transparent background; use .png")
    with replacing(path) as temporary:
        if suffix == ".json":
            temporary.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")
        elif suffix == ".npy":
            with temporary.open("wb") as file:
                np.save(file, content)
        elif suffix == ".exr":
            exr.write(temporary, content)
        else:
            from PIL import Image

            # zlib's usual level takes two and a half times as long, for a PNG a tenth smaller.
            Image.fromarray(content).save(temporary, compress_level=3, quality=95, subsampling=0)
