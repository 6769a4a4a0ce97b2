"""Contact sheets and movies, made from pictures that are already on disk."""

import math
from collections.abc import Sequence
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from renderer.support.errors import RendererError
from renderer.support.files import replacing

_PAPER, _INK = (24, 24, 27), (230, 230, 230)
_GAP = 6
_WIDEST_SHEET = 2560


def _opened(path: Path) -> Image.Image:
    with Image.open(path) as image:
        return Image.alpha_composite(
            Image.new("RGBA", image.size, _PAPER), image.convert("RGBA")
        ).convert("RGB")


def contact_sheet(
    pictures: Sequence[Image.Image | Path], labels: Sequence[str], columns: int
) -> Image.Image:
    """Pictures of one size, in rows, each above its label."""
    images = (_opened(each) if isinstance(each, Path) else each for each in pictures)
    sheet = None
    for number, (image, label) in enumerate(zip(images, labels, strict=True)):
        image = image.copy()
        image.thumbnail(
            (max(_WIDEST_SHEET // columns, 160), image.height), Image.Resampling.LANCZOS
        )
        if sheet is None:
            font = ImageFont.load_default(max(12, min(image.width // 24, 22)))
            measure = ImageDraw.Draw(image)
            _, _, right, bottom = map(
                max, zip(*(measure.textbbox((0, 0), text, font) for text in labels), strict=True)
            )
            cell = (
                max(image.width, math.ceil(right)) + _GAP,
                image.height + math.ceil(bottom) + 2 * _GAP,
            )
            sheet = Image.new(
                "RGB",
                (cell[0] * columns + _GAP, cell[1] * math.ceil(len(labels) / columns) + _GAP),
                _PAPER,
            )
        x, y = number % columns * cell[0] + _GAP, number // columns * cell[1] + _GAP
        sheet.paste(image, (x, y))
        ImageDraw.Draw(sheet).text((x, y + image.height + _GAP // 2), label, _INK, font)
    assert sheet is not None
    return sheet


def save_picture(image: Image.Image, path: Path) -> None:
    with replacing(path) as temporary:
        image.save(temporary)


def write_movie(frames: Sequence[Path], fps: float, path: Path) -> None:
    with replacing(path) as temporary:
        (_write_gif if path.suffix == ".gif" else _write_mp4)(frames, fps, temporary)


def _write_gif(frames: Sequence[Path], fps: float, path: Path) -> None:
    # One palette for all the frames, or still things would shimmer.
    samples = [
        _opened(frame).resize((256, 256), Image.Resampling.NEAREST)
        for frame in frames[:: len(frames) // 8 + 1]
    ]
    strip = Image.new("RGB", (256, 256 * len(samples)))
    for number, sample in enumerate(samples):
        strip.paste(sample, (0, 256 * number))
    palette = strip.quantize()
    images = (_opened(frame).quantize(palette=palette) for frame in frames)
    # GIF counts in hundredths of a second: the rounding is spread out so that the length is right.
    delays = [
        10 * max(round(100 * (n + 1) / fps) - round(100 * n / fps), 2) for n in range(len(frames))
    ]
    next(images).save(
        path,
        save_all=True,
        append_images=images,
        duration=delays if len(delays) > 1 else delays[0],
        loop=0,
    )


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
    writer.send(None)
    for frame in frames:
        writer.send(_opened(frame).tobytes())
    writer.close()
    if not path.is_file() or not path.stat().st_size:
        raise RendererError("ffmpeg wrote no movie; its message is above, and the frames are kept")
