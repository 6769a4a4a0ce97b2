"""MTL's texture maps and their options, as textures whose channels mean what they do in glTF."""

import math
import re
from functools import cache
from pathlib import Path

from renderer.assets.image_edits import LEVELS, as_uint8, through_curve
from renderer.assets.images import Image
from renderer.assets.material import Sampler, Texture
from renderer.assets.material_parameters import TEXTURE_SLOTS, Map
from renderer.assets.meshfiles.linked_files import LinkedFiles
from renderer.assets.meshfiles.text import parse_number, printable
from renderer.assets.meshfiles.texture_maps import (
    MISSING_TEXTURE,
    MapPacker,
    PackedMaps,
    TextureMap,
)
from renderer.support.color import linear_from_srgb, srgb_from_linear
from renderer.support.errors import Warnings
from renderer.support.files import decode_text

_ROLES = {
    "map_kd": "base_color",
    "map_ke": "emission",
    "map_d": "opacity",
    "map_pr": "roughness",
    "map_pm": "metallic",
    **dict.fromkeys(("norm", "map_kn", "map_norm"), "normal"),
    **dict.fromkeys(("bump", "map_bump", "disp", "map_disp"), "bump"),
}
_BLENDER_ROLES = {**_ROLES, "map_ns": "roughness", "map_refl": "metallic"}

# How many numbers an option takes at most.
_NUMBER_OPTIONS = {"o": 3, "s": 3, "t": 3, "mm": 2, "bm": 1, "boost": 1, "texres": 1}
_WORD_OPTIONS = ("blendu", "blendv", "cc", "clamp", "imfchan", "type", "colorspace")
# The options that we ignore, each with the value at which it would change nothing.
_NEUTRAL = {"blendu": "on", "blendv": "on", "cc": "off", "t": 0, "boost": 0, "texres": None}
_NEUTRAL |= {"type": None, "colorspace": None}


class MtlTextureLoader:
    """Reads the maps of one model's materials, and shares the images between them."""

    def __init__(self, files: LinkedFiles, warnings: Warnings) -> None:
        self._files, self._warnings = files, warnings
        self._open_image = cache(Image.open)
        self._packer = MapPacker(warnings)

    def read(self, statements: dict[str, bytes], folder: Path, from_blender: bool) -> PackedMaps:
        """Return one material's textures. `statements` holds the text after each map's keyword."""
        maps: dict[str, TextureMap] = {}
        for keyword, text in statements.items():
            if role := (_BLENDER_ROLES if from_blender else _ROLES).get(keyword):
                maps[role] = self._map(role, text, folder)
            else:
                self._warnings.add(
                    "{} textures are not used; convert to glTF to keep them", keyword
                )
        return self._packer.pack(maps)

    def _map(self, role: str, text: bytes, folder: Path) -> TextureMap:
        name, options = _split_options(text)
        path = self._files.find(name, folder)
        if path is None and b"#" in name:  # it may have been a comment
            name, options = _split_options(re.sub(rb"\s+#.*", b"", text))
            path = self._files.find(name, folder)
        if path is None:
            self._warnings.add(MISSING_TEXTURE, decode_text(name))
            return TextureMap.missing(role)
        for option in sorted(options.keys() & _NEUTRAL.keys()):
            if any(value != _NEUTRAL[option] for value in options[option]):
                self._warnings.add("these texture options are left out: {}", f"-{option}")

        def numbers(option: str, *defaults: float) -> list[float]:
            given = [float(value) for value in options.get(option, [])]
            if not all(map(math.isfinite, given)):
                self._warnings.add("these texture options are left out: {}", f"-{option} NaN")
                given = []
            return [*given, *defaults[len(given) :]][: len(defaults)]

        image, (base, gain) = self._open_image(path), numbers("mm", 0, 1)
        if role not in ("normal", "bump") and (base, gain) != (0, 1):
            image = _with_levels(image, base, gain, TEXTURE_SLOTS.get(role, Map()).srgb)
        (su, sv), (ou, ov) = numbers("s", 1, 1), numbers("o", 0, 0)
        sampler = Sampler("clamp", "clamp") if options.get("clamp") == ["on"] else Sampler()
        texture = Texture(image, sampler, transform=(su, 0, ou, 0, sv, 1 - sv - ov))
        channel = next(map(str, options.get("imfchan", [])), None)
        bump_scale = numbers("bm", 1)[0] * (gain if role == "bump" else 1)
        return TextureMap(texture, channel, bump_scale=bump_scale)


def _split_options(text: bytes) -> tuple[bytes, dict[str, list[float | str]]]:
    """Return a map's file name, which may have spaces in it, and the options before or after it."""
    words = list(re.finditer(rb"\S+", text))
    options: dict[str, list[float | str]] = {}
    name: list[re.Match[bytes]] = []
    while words:
        word = words.pop(0)
        option = printable(word[0]).lower()[1:] if word[0].startswith(b"-") else ""
        if option in _WORD_OPTIONS and words:
            options[option] = [printable(words.pop(0)[0]).lower()]
        elif option in _NUMBER_OPTIONS and words:
            values = options[option] = []
            while words and len(values) < _NUMBER_OPTIONS[option]:
                try:
                    values.append(parse_number(words[0][0]))
                except ValueError:
                    break
                words.pop(0)
        else:
            name.append(word)
    return (text[name[0].start() : name[-1].end()] if name else text), options


def _with_levels(image: Image, base: float, gain: float, is_color: bool) -> Image:
    """Return the image with each linear value v replaced by base + gain × v, as -mm asks."""
    curve = base + gain * (linear_from_srgb(LEVELS) if is_color else LEVELS)
    curve = srgb_from_linear(curve) if is_color else curve.clip(0, 1)
    return Image(image.name, through_curve(as_uint8(image.pixels(), is_color), curve))
