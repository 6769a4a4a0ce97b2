"""Reading files as people save them, and writing files that are never seen half-written."""

import codecs
import os
import re
import stat
import time
import unicodedata
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeVar

from renderer.support import limits
from renderer.support.errors import ArgumentError, InputError, suggest

T = TypeVar("T")

IS_WINDOWS = os.name == "nt"

RETRY_SECONDS = (0.01, 0.03, 0.1, 0.3, 0.6)
"""Waits for a file that is held. A virus scanner lets go soon; a second more would seem a hang."""

LFS_POINTER = b"version https://git-lfs"
"""How the file that stands in for one in Git LFS starts."""

# A device with any extension, a forbidden character, or an end that Windows would cut off.
_RESERVED_ON_WINDOWS = re.compile(
    r'^(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[1-9¹²³]) *(\.|$)|[<>:"|?*\x00-\x1f]|[. ]$', re.I
)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_FROM_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)
}


def bundled(name: str) -> Path:
    """Return the folder `glsl` or `scenes`. It is in the package in a wheel, else beside it."""
    package = Path(__file__).resolve().parents[1]
    return package / name if (package / name).is_dir() else package.parent / name


def glsl_folder(chosen: Path | None) -> Path:
    """Return the folder of shaders: the one given, else $RENDERER_GLSL, else the bundled one."""
    return Path(chosen or os.environ.get("RENDERER_GLSL") or bundled("glsl")).resolve()


def _patiently(action: Callable[[], T]) -> T:
    """Return an action's result. Windows refuses one on a file that is held, so try again there."""
    for seconds in RETRY_SECONDS if IS_WINDOWS else ():
        with suppress(PermissionError):
            return action()
        time.sleep(seconds)
    return action()


@contextmanager
def open_file(
    path: Path, limit: limits.Limit = limits.FILE_BYTES
) -> Iterator[tuple[BinaryIO, int]]:
    """Yield the open file and its size in bytes."""
    try:
        if not path.is_file():  # also keeps us from waiting on a pipe or a device
            raise InputError(f"{path}: {why_missing(path)}")
        size = path.stat().st_size
        limit.check(size, path, "split the file")
        with _patiently(lambda: path.open("rb")) as file:
            yield file, size
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror})") from None


def read_bytes(
    path: Path, limit: limits.Limit = limits.FILE_BYTES, start: int = 0, size: int = -1
) -> bytes:
    """Return the whole file, or at most `size` bytes from `start`."""
    with open_file(path, limit) as (file, _):
        file.seek(start)
        return file.read(size)


def why_missing(path: Path) -> str:
    """Return the cause and a remedy for a path that is not a file."""
    if os.path.exists(path):  # noqa: PTH110, which unlike Path.exists never raises
        return "this is not a file; name a file instead"
    folder = path.parent
    names = [other.name for other in folder.iterdir()] if os.path.isdir(folder) else []  # noqa: PTH112
    hint = suggest(path.name, names)
    return f"no such file; {hint if hint.endswith('?') else 'check the path'}"


def failed_download_hint(data: bytes) -> str | None:
    """Return what a file is, with a remedy, if it is what a failed download leaves."""
    start = data[:256].lstrip().lower()
    if not data:
        return "the file is empty; get it again"
    if start.startswith(LFS_POINTER):
        return "this is a Git LFS pointer, not the file itself; run git lfs pull"
    if start.startswith((b"<!doctype html", b"<html")):
        return "this is a web page, not the file itself; download the raw file"
    if data.startswith((b"\x1f\x8b\x08", b"PK\x03\x04")):
        return "this is a gzip or ZIP archive; unpack it"
    return None


def read_text(path: Path) -> str:
    return decode_text(read_bytes(path, limits.TEXT_BYTES))


def decode_text(data: bytes) -> str:
    """Return text with LF line ends and NFC accents.

    Bytes that are not Unicode are Windows-1252.
    """
    if encoding := _wide_encoding(data):
        text = data.decode(encoding, errors="replace")
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = data.decode(errors="surrogateescape").translate(_FROM_WINDOWS_1252)
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")
    return unicodedata.normalize("NFC", text)


def _wide_encoding(data: bytes) -> str | None:
    """Return the codec of UTF-16 or UTF-32 text, or None for any other."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if data[:2].count(0) == 1:  # our formats all open with an ASCII character
        return "utf-16-le" if data[0] else "utf-16-be"
    return None


def foreign_line(data: bytes) -> int | None:
    """Return the first line that seems to be neither Unicode nor Windows-1252, if any is.

    The sign is four bytes over 127 in a row, which Western text does not have.
    """
    for number, line in enumerate([] if _wide_encoding(data) else data.split(b"\n"), 1):
        if re.search(rb"[\x80-\xff]{4}", line) and "\ufffd" in line.decode(errors="replace"):
            return number
    return None


def as_utf8(text: str) -> str:
    """Return text with `?` for what UTF-8 cannot hold, such as stray bytes in a file's name."""
    return text.encode(errors="replace").decode()


def checked_path(path: object, function: str) -> Path:
    """Return an argument of the Python API as a path. `function` is named in the error."""
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"{function} takes a path, not {type(path).__name__}")
    return Path(path)


def locate(folder: Path, name: str | os.PathLike[str]) -> Path:
    """Return the file that `name` means from `folder`, allowing backslashes and any case."""
    path = folder / os.fspath(name).replace("\\", "/").replace("\0", "")
    if os.path.exists(path):  # noqa: PTH110
        return path
    found = Path(path.anchor)
    for part in path.relative_to(path.anchor).parts:
        found = _loose_match(found, part)
    return found


def name_from(folder: Path, path: Path) -> str:
    """Return the name by which a file in `folder` refers to `path`: a relative one, if it can."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def shared_length(first: Path, second: Path) -> int:
    """Return the length in characters of the folder that holds both paths, or 0 if none does."""
    try:
        return len(os.path.commonpath([first, second]))
    except ValueError:  # on different drives
        return 0


def is_same(first: Path, second: Path) -> bool:
    """Return whether two paths name one thing. On macOS, `resolve` keeps a difference of case."""
    try:
        return first.samefile(second)
    except OSError:
        return first.resolve() == second.resolve()


def is_within(path: Path, folder: Path) -> bool:
    path = path.resolve()
    return any(is_same(each, folder) for each in (path, *path.parents))


def _loose_match(folder: Path, name: str) -> Path:
    def folded(text: str) -> str:
        return unicodedata.normalize("NFC", text).casefold()

    try:
        if not (folder / name).exists():
            return min(child for child in folder.iterdir() if folded(child.name) == folded(name))
    except (OSError, ValueError):
        pass  # no match: whoever opens the path reports it
    return folder / name


def file_stamp(path: Path) -> tuple[int, ...] | None:
    """Return a value that changes when the file does."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino, status.st_ctime_ns


def check_name(name: str) -> None:
    """Refuse a name that this system cannot give to a file or folder."""
    if IS_WINDOWS and _RESERVED_ON_WINDOWS.search(name):
        raise InputError(f"Windows does not allow '{name}' as a name; choose another")


def discard(path: Path) -> None:
    """Delete a file that does no harm if it stays, as it does on Windows while it is held."""
    with suppress(OSError):
        path.unlink()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` if the block succeeds."""
    check_name(path.name)
    target = path.resolve()  # write through a symbolic link rather than over it
    temporary = target.with_name(f".{uuid.uuid4().hex[:12]}.partial{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            _replace(temporary, target, path)
        finally:
            discard(temporary)
    except OSError as error:
        raise _unwritable(path, error.strerror or error) from None


def _unwritable(path: Path, cause: object, remedy: str = "") -> InputError:
    either = f"{remedy}, or " if remedy else ""
    return InputError(f"{path}: cannot write it ({cause}); {either}choose another place")


def _replace(temporary: Path, target: Path, path: Path) -> None:
    if target.is_file():
        mode = target.stat().st_mode
        if IS_WINDOWS and not mode & stat.S_IWRITE:  # it could be neither replaced nor deleted
            raise _unwritable(path, "it is read-only", "allow writing in its properties")
        temporary.chmod(mode)
    try:
        _patiently(lambda: temporary.replace(target))
    except PermissionError:
        if IS_WINDOWS and target.is_file():
            raise _unwritable(path, "another program may have it open", "close it") from None
        raise


def write_text(path: Path, text: str, like: Path | None = None) -> None:
    """Write `text`, whose line ends are LF, as UTF-8 with this system's line ends.

    If `like` is a file, its Unicode encoding, byte-order mark and commonest line end are used.
    """
    if stray := next((line for line in text.split("\n") if as_utf8(line) != line), None):
        raise InputError(
            f"{path}: not written, since a name in `{as_utf8(stray)}` is not UTF-8; rename that "
            "file or folder"
        )
    encoding, mark, line_end = "utf-8", "", os.linesep
    if like is not None and os.path.isfile(like):  # noqa: PTH113, which never raises
        data = read_bytes(like, limits.TEXT_BYTES)
        encoding = _wide_encoding(data) or encoding
        old = data.decode(encoding, errors="replace")
        mark = "\ufeff" if old.startswith("\ufeff") else ""
        if line_ends := Counter(re.findall(r"\r\n?|\n", old)):
            line_end = line_ends.most_common(1)[0][0]
    with replacing(path) as temporary:
        temporary.write_text(mark + text, encoding, newline=line_end)
