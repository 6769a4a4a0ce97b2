"""Contact sheets and movies, made from pictures that are already on disk."""

import itertools
import math
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from renderer.support.errors import RendererError
from renderer.support.files import replacing

_PAPER, _INK = (24, 24, 27), (230, 230, 230)
_GAP = 6
_WIDEST_SHEET = 2560


def _opened(path: Path) -> Image.Image:
    with Image.open(path) as image:
        paper = Image.new("RGBA", image.size, _PAPER)
        return Image.alpha_composite(paper, image.convert("RGBA")).convert("RGB")


def _thumbnail(picture: Image.Image | Path, width: int) -> Image.Image:
    image = _opened(picture) if isinstance(picture, Path) else picture.copy()
    image.thumbnail((width, image.height), Image.Resampling.LANCZOS)
    return image


def contact_sheet(
    pictures: Sequence[Image.Image | Path], labels: Sequence[str], columns: int
) -> Image.Image:
    """Return a sheet of pictures of one size, in rows, each above its label."""
    widest = max(_WIDEST_SHEET // columns, 160)
    first = _thumbnail(pictures[0], widest)
    font = ImageFont.load_default(max(12, min(first.width // 24, 22)))
    boxes = [ImageDraw.Draw(first).textbbox((0, 0), label, font) for label in labels]
    cell_width = max(first.width, *(math.ceil(box[2]) for box in boxes)) + _GAP
    cell_height = first.height + max(math.ceil(box[3]) for box in boxes) + 2 * _GAP
    rows = math.ceil(len(labels) / columns)
    sheet = Image.new("RGB", (cell_width * columns + _GAP, cell_height * rows + _GAP), _PAPER)
    for number, (picture, label) in enumerate(zip(pictures, labels, strict=True)):
        row, column = divmod(number, columns)
        x, y = column * cell_width + _GAP, row * cell_height + _GAP
        sheet.paste(_thumbnail(picture, widest), (x, y))
        ImageDraw.Draw(sheet).text((x, y + first.height + _GAP // 2), label, _INK, font)
    return sheet


def save_picture(image: Image.Image, path: Path) -> None:
    with replacing(path) as temporary:
        image.save(temporary)


def write_movie(frames: Sequence[Path], fps: float, path: Path) -> None:
    with replacing(path) as temporary:
        (_write_gif if path.suffix == ".gif" else _write_mp4)(frames, fps, temporary)


def _write_gif(frames: Sequence[Path], fps: float, path: Path) -> None:
    # One palette for all the frames, or still things would shimmer.
    sampled = frames[:: len(frames) // 8 + 1]
    samples = [_opened(frame).resize((256, 256), Image.Resampling.NEAREST) for frame in sampled]
    palette = Image.fromarray(np.vstack([np.asarray(each) for each in samples])).quantize()
    images = (_opened(frame).quantize(palette=palette) for frame in frames)
    # GIF counts in hundredths of a second: the rounding is spread out so that the length is right.
    starts = [round(100 * number / fps) for number in range(len(frames) + 1)]
    delays = [10 * max(end - start, 2) for start, end in itertools.pairwise(starts)]
    duration = delays if len(delays) > 1 else delays[0]
    next(images).save(path, save_all=True, append_images=images, duration=duration, loop=0)


def _write_mp4(frames: Sequence[Path], fps: float, path: Path) -> None:
    import imageio_ffmpeg

    even_sides = ["-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2", "-crf", "17", "-threads", "1"]
    size = _opened(frames[0]).size
    writer = imageio_ffmpeg.write_frames(
        str(path),
        size,
        fps=fps,
        quality=None,
        macro_block_size=1,
        output_params=even_sides,
        ffmpeg_log_level="error",
    )
    with closing(writer):  # also after an error, since Windows cannot delete what ffmpeg holds
        writer.send(None)
        for frame in frames:
            writer.send(_opened(frame).tobytes())
    if not path.is_file() or not path.stat().st_size:
        raise RendererError("ffmpeg wrote no movie; its message is above, and the frames are kept")
