"""An open glTF file: its JSON, its buffers, and messages that say where in it a fault lies."""

import os
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from renderer.assets.gltf import uris
from renderer.assets.gltf.container import Json, read_container
from renderer.support.errors import InputError, Warnings
from renderer.support.files import as_utf8, failed_download_hint, read_bytes, why_missing
from renderer.support.geometry import Floats


class GltfFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.files: set[Path] = set()
        self.root, self._binary = read_container(path)
        self._buffers: dict[int, memoryview] = {}
        self.warnings = Warnings(path)

    @contextmanager
    def reading(self, place: str) -> Iterator[None]:
        """Turn whatever inconsistent JSON raises inside the block into a message about `place`."""
        try:
            with np.errstate(all="ignore"):
                yield
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
            raise InputError(
                f"{self.path}: {place} is inconsistent: {cause}; export the model again"
            ) from None

    def item(self, table: str, index: Any) -> Json:
        items = self.root.get(table, [])
        if type(index) is not int or not 0 <= index < len(items):
            raise IndexError(f"it refers to {table}[{index}], but there are {len(items)}")
        return items[index]

    def buffer_range(self, view: Json) -> memoryview:
        index = view["buffer"]
        source = self.item("buffers", index)
        if index not in self._buffers:
            self._buffers[index] = memoryview(self._read_buffer(index, source))
        buffer = self._buffers[index]
        start, size = view.get("byteOffset", 0), view["byteLength"]
        if start >= 0 and size >= 0 and start + size <= len(buffer):
            return buffer[start : start + size]
        # The declared length is checked last, since a buffer that lacks only its padding is usable.
        if len(buffer) < source.get("byteLength", 0):
            uri = source.get("uri", "data:")
            raise InputError(
                f"{self.path}: {f'buffers[{index}]' if uris.is_data(uri) else uri} is cut off: it "
                f"has {len(buffer):,} of {source['byteLength']:,} bytes; get the file again"
            )
        raise ValueError(
            f"it needs bytes {start} to {start + size} of a buffer of {len(buffer)} bytes"
        )

    def resolve(self, uri: str) -> bytes | Path:
        """Return the bytes of a data URI, or the local file that any other names."""
        if uris.is_data(uri):
            return uris.decode_data(uri)
        if uris.is_remote(uri):
            raise InputError(
                f"{self.path}: it refers to {uri[:80]}, and nothing is fetched over a network; "
                "save that file beside the model and use a relative path"
            )
        places = uris.candidates(self.path.parent, uri)
        self.files.update(places)
        return next(filter(os.path.isfile, places), places[0])

    def _read_buffer(self, index: int, source: Json) -> bytes:
        if not source.get("uri"):
            if self._binary is None:
                raise ValueError(f"buffers[{index}] has no URI, and the file has no binary chunk")
            return read_bytes(self.path, start=self._binary.start, size=self._binary.size)
        found = self.resolve(source["uri"])
        if isinstance(found, bytes):
            return found
        if not os.path.isfile(found):  # noqa: PTH113, which never raises
            raise InputError(f"{self.path}: it needs the buffer {found}: {why_missing(found)}")
        data = read_bytes(found)
        if len(data) != source.get("byteLength") and (what := failed_download_hint(data)):
            raise InputError(f"{self.path}: it needs the buffer {found}: {what}")
        return data


def extension(item: Json, name: str) -> Any:
    return item.get("extensions", {}).get(name)


def name_of(item: Json, default: str) -> str:
    """Return an item's name with NFC accents, as a scene file that refers to it has them."""
    name = as_utf8(str(item.get("name", "")))  # JSON can hold lone surrogates
    return unicodedata.normalize("NFC", name or default)


def numbers(item: Json, key: str, default: Any) -> Floats:
    """Return a number or list of numbers of the same shape as its default."""
    values = np.array(item.get(key, default), float)
    if values.shape != np.shape(default) or not (np.abs(values) < 1e30).all():
        raise ValueError(f"{key} should be {np.size(default)} finite number(s)")
    return values


def number(item: Json, key: str, default: float) -> float:
    return float(numbers(item, key, default))
