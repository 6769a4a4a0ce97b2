"""Checking pictures against approved ones."""

import shutil
from pathlib import Path

import numpy as np
from PIL import Image

from renderer.assets.images import Image as ImageFile
from renderer.capture.assembly import contact_sheet, save_picture
from renderer.capture.script import Shot
from renderer.support.color import srgb_from_linear
from renderer.support.errors import InputError
from renderer.support.files import discard, replacing
from renderer.support.geometry import Array, Floats


def approve(picture: Path, approved: Path) -> None:
    with replacing(approved) as temporary:
        shutil.copyfile(picture, temporary)
    discard(_difference_path(picture))


def _difference_path(picture: Path) -> Path:
    return picture.with_name(f"{picture.name.removesuffix('.png')}.diff.png")


def compare(picture: Path, approved: Path, shot: Shot) -> str | None:
    """Return what has visibly changed, or None. An image of the difference is saved too."""
    difference = _difference_path(picture)
    discard(difference)
    if not approved.is_file():
        return f"there is no approved {approved}"
    old, new = _read(approved), _read(picture)
    if old.shape != new.shape:
        return f"its shape is {new.shape}, and the approved one's {old.shape}"
    change = _change(old, new)
    area = float((change > shot.tolerance).mean())
    if area <= shot.tolerated_area:
        return None
    heat = np.clip(change / max(4 * shot.tolerance, 1), 0, 1)[..., None] ** np.array([0.5, 2, 4])
    before, after = _viewable(old, new)
    panels = before, after, np.where(change[..., None] > shot.tolerance, heat, 0.15 * before)
    images = [Image.fromarray((panel * 255).round().astype(np.uint8)) for panel in panels]
    save_picture(contact_sheet(images, ["approved", "now", "difference"], 3), difference)
    return f"{area:.2%} of it changed visibly; see {difference}"


def _read(path: Path) -> Array:
    try:
        if path.suffix == ".npy":
            return np.atleast_3d(np.load(path))
        if path.suffix == ".exr":
            import OpenEXR

            channels = OpenEXR.File(str(path)).channels()
            return np.dstack([channel.pixels for channel in channels.values()])
    except (OSError, ValueError, EOFError, RuntimeError) as error:
        raise InputError(
            f"{path}: it is damaged ({error}); approve it again with --update"
        ) from None
    return ImageFile.open(path).pixels()


def _change(old: Array, new: Array) -> Floats:
    """Return (H, W) differences in levels of 255, averaged over 3×3 pixels to cancel dither."""
    if new.dtype == np.uint8:
        difference = new.astype(np.float32) - old
    elif new.dtype.kind == "u":  # ids are the same or they are not
        difference = 255.0 * (new != old)
    else:  # a change of 1% counts as one level, as it about does at mid-grey
        difference = 100 * (new - old) / (np.maximum(np.abs(new), np.abs(old)) + 0.05)
    padded = np.pad(np.nan_to_num(difference, nan=255), ((1, 1), (1, 1), (0, 0)), mode="edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, (3, 3), (0, 1))
    return np.abs(windows.mean(axis=(3, 4))).max(axis=2)


def _viewable(*images: Array) -> list[Floats]:
    if images[0].dtype == np.uint8:
        return [image[..., :3] / 255 for image in images]
    if images[0].shape[2] == 1:
        white = max(images[0].max(), 1e-9)
        return [np.repeat(image / white, 3, axis=2).clip(0, 1) for image in images]
    return [srgb_from_linear(np.abs(image[..., :3])) for image in images]
