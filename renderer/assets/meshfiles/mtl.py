"""Wavefront MTL files, as the statements of each material.

Ramey, Rose and Tyerman, "MTL material format", 1995.
"""

import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from renderer.assets.material import SurfaceMaterial
from renderer.assets.meshfiles.assembly import plain_material
from renderer.assets.meshfiles.linked_files import LinkedFiles
from renderer.assets.meshfiles.mtl_maps import MtlTextureLoader
from renderer.assets.meshfiles.mtl_materials import NUMERIC, surface_material
from renderer.assets.meshfiles.obj_statements import COMMENT, name_in
from renderer.assets.meshfiles.text import parse_number, printable, text_blocks, utf8_file
from renderer.support.errors import InputError, Warnings
from renderer.support.files import decode_text, open_file

_NO_MATERIAL = ("", "(null)", "none")
_LEFT_OUT = "these material statements are left out: {}"
_BARE_MAPS = ("bump", "norm", "disp", "decal", "refl")
# Nearly every exporter writes these. Ambient light and reflections come from the scene instead.
_WITHOUT_EFFECT = ("map_ka", "sharpness", "map_aat")
_BLENDER = re.compile(rb"# Blender \d.* MTL File")  # 3.2 and later
# CIE XYZ to linear sRGB, from IEC 61966-2-1.
_RGB_FROM_XYZ = ((3.2406, -1.5372, -0.4986), (-0.9689, 1.8758, 0.0415), (0.0557, -0.2040, 1.0570))


@dataclass
class _Definition:
    path: Path
    from_blender: bool
    statements: dict[str, tuple[int, bytes]] = field(default_factory=dict)
    """By keyword, in lower case: the line's number, and the text after the keyword."""


class MaterialLibrary:
    """The materials of one OBJ. Only those that its faces use are interpreted."""

    def __init__(
        self, obj: Path, libraries: list[bytes], files: LinkedFiles, warnings: Warnings
    ) -> None:
        """`libraries` is the text after each `mtllib`."""
        self._files, self._warnings = files, warnings
        self._maps = MtlTextureLoader(files, warnings)
        self._definitions: dict[str, _Definition] = {}
        self._materials: dict[str, SurfaceMaterial] = {}
        found = [each for text in libraries for each in self._find(text)]
        for path in dict.fromkeys(path for _, path in found if path):
            self._read(path)
        missing = [decode_text(name) for name, path in found if not path]
        remedy = "put it beside the model"
        # A model and its library are often renamed together, and the `mtllib` line forgotten.
        if not self._definitions and (twin := files.find(bytes(Path(f"{obj.stem}.mtl")))):
            self._read(twin)
            remedy = f"{twin.name} is read instead"
        for name in missing:
            warnings.add("its material library {} is missing; " + remedy, name)
        self._is_whole = not missing
        self._loosely = {name_in(text).casefold(): each for text, each in self._definitions.items()}

    def get(self, text: str, has_colors: bool) -> SurfaceMaterial:
        """Return the material for the text after a `usemtl`."""
        name = name_in(text)
        definition = self._definitions.get(text) or self._loosely.get(name.casefold())
        if definition is None:
            if self._is_whole and name.lower() not in _NO_MATERIAL:
                self._warnings.add(
                    "no material library defines {}; plain grey stands in", f"'{name}'"
                )
            return replace(plain_material(name, has_colors), name=name or "default")
        if text not in self._materials:
            self._materials[text] = self._interpret(name or "default", definition)
        return self._materials[text]

    def _find(self, text: bytes) -> list[tuple[bytes, Path | None]]:
        """Return each name after `mtllib`, with its file if there is one.

        The text is one name, which may have spaces in it, or several.
        """
        if not text:
            return []
        if path := self._files.find(text):
            return [(text, path)]
        text = re.sub(rb"\s+#(?!.*\.mtl).*", b"", text, flags=re.IGNORECASE)
        names = re.split(rb'(?:(?<=\.mtl)|(?<=\.mtl"))\s+', text, flags=re.IGNORECASE)
        # The first library has precedence, so it is read last.
        return [(name, self._files.find(name)) for name in reversed(names)]

    def _read(self, path: Path) -> None:
        definition, from_blender = _Definition(path, False), False
        with open_file(path) as (file, _):
            for text, number in text_blocks(utf8_file(file), path, continuations=True):
                from_blender |= bool(_BLENDER.match(text))
                for line in text.split(b"\n"):
                    words = line.replace("\xa0".encode(), b" ").strip(b"\0\x1a").split(None, 1)
                    keyword = printable(b"".join(words[:1])).lower()
                    rest = b"".join(words[1:]).strip()
                    if keyword == "newmtl":
                        definition = _Definition(path, from_blender)
                        self._definitions[" ".join(decode_text(rest).split())] = definition
                    elif rest and not keyword.startswith("#"):
                        definition.statements[keyword] = number, rest
                    number += 1 + line.count(b"\v")

    def _interpret(self, name: str, definition: _Definition) -> SurfaceMaterial:
        numbers, maps = {}, {}
        for keyword, (line, text) in definition.statements.items():
            if keyword in NUMERIC:
                if values := self._numbers(keyword, text, f"{definition.path}:{line}"):
                    numbers[keyword] = values
            elif keyword in _WITHOUT_EFFECT:
                continue
            elif keyword.startswith("map_") or keyword in _BARE_MAPS:
                maps[keyword] = text
            else:
                self._warnings.add(_LEFT_OUT, keyword)
        maps_read = self._maps.read(maps, definition.path.parent, definition.from_blender)
        return surface_material(name, numbers, maps_read, definition.from_blender, self._warnings)

    def _numbers(self, keyword: str, text: bytes, place: str) -> list[float]:
        """Return the values of a statement, or an empty list if its default must be used."""
        words = COMMENT.sub(b"", text).lower().split()
        form = words.pop(0) if words and words[0] in (b"spectral", b"xyz", b"-halo") else None
        if form in (b"spectral", b"-halo"):
            self._warnings.add(_LEFT_OUT, f"{keyword} {form.decode()}")
        try:
            values = [] if form == b"spectral" else [parse_number(word) for word in words]
        except ValueError:
            raise InputError(
                f"{place}: cannot read '{keyword} {printable(text)}'; expected numbers, such as 0.5"
            ) from None
        if not all(map(math.isfinite, values)):
            self._warnings.add(
                "defaults stand in for values that are NaN or infinite, at {}", place
            )
            return []
        if form == b"xyz" and values:
            xyz = (values * 3)[:3]
            return [sum(a * b for a, b in zip(row, xyz, strict=True)) for row in _RGB_FROM_XYZ]
        return values
