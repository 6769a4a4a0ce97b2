"""A .gltf or .glb file: its JSON, its buffers, and messages that say where in it a fault lies."""

import base64
import json
import re
import struct
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote, unquote_to_bytes

import numpy as np

from renderer.support.errors import InputError
from renderer.support.files import decode_text, locate, read_bytes
from renderer.support.geometry import Array

Json = dict[str, Any]

_JSON_CHUNK, _BINARY_CHUNK = 0x4E4F534A, 0x004E4942


class Document:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.files: set[Path] = set()
        self.warnings: dict[str, None] = {}
        self._buffers: dict[int, memoryview] = {}
        data = read_bytes(path)
        text, self._binary = self._split_glb(data) if data.startswith(b"glTF") else (data, None)
        try:
            self.root: Json = json.loads(decode_text(text))
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"{path}: not glTF, or cut off: its JSON does not parse ({error}); export it again"
            ) from None

    def warn(self, message: str) -> None:
        self.warnings[f"{self.path}: {message}"] = None

    @contextmanager
    def reading(self, place: str) -> Iterator[None]:
        """Turns whatever inconsistent JSON raises inside the block into a message about `place`."""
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
        buffer = self._buffer(view["buffer"])
        start, size = view.get("byteOffset", 0), view["byteLength"]
        if start < 0 or size < 0 or start + size > len(buffer):
            raise ValueError(
                f"it needs bytes {start} to {start + size} of a buffer of {len(buffer)} bytes"
            )
        return buffer[start : start + size]

    def resolve(self, uri: str) -> bytes | Path:
        """The bytes of a data URI, or the local file that any other names."""
        if uri.startswith("data:"):
            header, _, payload = uri.partition(",")
            is_base64 = header.endswith(";base64")
            return base64.b64decode(payload + "==") if is_base64 else unquote_to_bytes(payload)
        if re.match(r"[a-zA-Z][a-zA-Z0-9+.-]+:|[/\\]{2}", uri):
            raise InputError(
                f"{self.path}: it refers to {uri[:80]}, and nothing is fetched over a network; "
                "save that file beside the model and use a relative path"
            )
        places = locate(self.path.parent, unquote(uri)), locate(self.path.parent, uri)
        self.files.update(places)
        return next((path for path in places if path.is_file()), places[0])

    def _buffer(self, index: int) -> memoryview:
        buffer = self.item("buffers", index)
        if index not in self._buffers:
            source = self.resolve(buffer["uri"]) if "uri" in buffer else self._binary or b""
            data = read_bytes(source) if isinstance(source, Path) else source
            if len(data) < buffer["byteLength"]:
                name = source.name if isinstance(source, Path) else f"buffers[{index}]"
                raise InputError(
                    f"{self.path}: {name} is cut off: it has {len(data):,} of "
                    f"{buffer['byteLength']:,} bytes; get the file again"
                )
            self._buffers[index] = memoryview(data)
        return self._buffers[index]

    def _split_glb(self, data: bytes) -> tuple[bytes, memoryview | None]:
        version, size = struct.unpack("<II", data[4:12]) if len(data) >= 12 else (2, 12)
        if version != 2:
            raise InputError(f"{self.path}: it is glTF {version}; convert it to glTF 2.0")
        chunks: dict[int, memoryview] = {}
        offset = 12
        while offset + 8 <= min(size, len(data)):
            length, kind = struct.unpack_from("<II", data, offset)
            chunks.setdefault(kind, memoryview(data)[offset + 8 : offset + 8 + length])
            offset += 8 + length
        if max(size, offset) > len(data) or _JSON_CHUNK not in chunks:
            raise InputError(
                f"{self.path}: the file is cut off or damaged: it has {len(data):,} bytes and "
                f"declares {max(size, offset):,}; get the file again"
            )
        return bytes(chunks[_JSON_CHUNK]), chunks.get(_BINARY_CHUNK)


def extension(item: Json, name: str) -> Any:
    return item.get("extensions", {}).get(name)


def name_of(item: Json, default: str) -> str:
    """With composed accents, as in the scene file that may refer to it."""
    return unicodedata.normalize("NFC", str(item.get("name", default)))


def numbers(item: Json, key: str, default: Any) -> Array:
    """A number or list of numbers of the same shape as its default."""
    values = np.array(item.get(key, default), float)
    if values.shape != np.shape(default) or not (np.abs(values) < 1e30).all():
        raise ValueError(f"{key} should be {np.size(default)} finite number(s)")
    return values


def number(item: Json, key: str, default: float) -> float:
    return float(numbers(item, key, default))
