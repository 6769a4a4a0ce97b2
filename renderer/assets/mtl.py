"""Wavefront MTL. trimesh's reader drops emission, opacity and any texture with a Windows path."""

import math
import re
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np

from renderer.assets.images import Image
from renderer.assets.material import AlphaMode, Rgb, SurfaceMaterial, Texture, stand_in
from renderer.assets.mesh import Mesh
from renderer.support.errors import InputError
from renderer.support.files import locate, read_text

_SLOTS = {"map_kd": "base_color", "map_ke": "emission", "norm": "normal", "map_kn": "normal"}
_BUMP = ("bump", "map_bump")
_NUMERIC = ("kd", "ks", "ke", "ns", "d", "tr", "pr", "pm", "illum")
_OPTION = re.compile(r"-(\w+)((?:\s+(?:[-+]?[\d.]+|on|off|[rgbmlz])(?=\s))*)\s+")
_MIRRORS, _GLASSES = (3, 5, 8), (4, 6, 7, 9)  # illumination models


class MaterialLibrary:
    """The materials of one OBJ."""

    def __init__(self, obj: Path) -> None:
        self.files: set[Path] = set()
        self.warnings: dict[str, None] = {}
        self._obj = obj
        self._images: dict[Path, Image] = {}
        self._materials = {"": SurfaceMaterial(base_color=(0.6, 0.6, 0.6), double_sided=True)}

    def warn(self, message: str) -> None:
        self.warnings[f"{self._obj}: {message}"] = None

    def get(self, name: str, mesh: Mesh) -> SurfaceMaterial:
        if name not in self._materials:
            self.warn(f"no material library defines '{name}'; a plain one stands in")
            self._materials[name] = replace(self._materials[""], name=name)
        material = self._materials[name]
        return material if mesh.topology == "triangles" else replace(material, shader="unlit.glsl")

    def read(self, words: list[str]) -> None:
        """Reads what follows `mtllib`: one name with spaces in it, or several names."""
        several = all(word.lower().endswith(".mtl") for word in words)
        for name in words if several else [" ".join(words)]:
            path = self._find(self._obj.parent, name)
            if path.is_file():
                self._parse(path)
            else:
                self.warn(f"its material library {name} is missing; put it beside the model")

    def _find(self, folder: Path, name: str) -> Path:
        """Exporters often write a path from the author's machine: try the bare name as well."""
        name = name.strip('"')
        places = locate(folder, name), locate(folder, PureWindowsPath(name).name)
        self.files.update(places)
        return next((path for path in places if path.is_file()), places[0])

    def _parse(self, path: Path) -> None:
        blocks: dict[str, tuple[dict[str, list[float]], dict[str, str]]] = {}
        numbers: dict[str, list[float]] = {}
        maps: dict[str, str] = {}
        for line_number, line in enumerate(read_text(path).split("\n"), 1):
            keyword, *rest = line.split(None, 1) or [""]
            keyword, value = keyword.lower(), "".join(rest).strip()
            words = value.partition("#")[0].split()
            if keyword == "newmtl":
                numbers, maps = blocks[" ".join(words)] = {}, {}
            elif keyword in _NUMERIC:
                numbers[keyword] = _numbers(words, f"{path}:{line_number}: {line.strip()[:60]}")
            elif keyword.startswith("map_") or keyword in (*_SLOTS, *_BUMP):
                maps[keyword] = value
        for name, (numbers, maps) in blocks.items():
            self._materials[name] = _material(name, numbers, self._textures(path.parent, maps))

    def _textures(self, folder: Path, maps: dict[str, str]) -> dict[str, Texture]:
        textures = {}
        for keyword, value in maps.items():
            slot = "normal" if keyword in _BUMP else _SLOTS.get(keyword)
            if slot is not None:
                texture = self._texture(folder, slot, value)
                if keyword not in _BUMP or _is_normal_map(texture.image):
                    textures[slot] = texture
                    continue
            if keyword not in ("map_ka", "map_d"):  # ambient means nothing here; opacity is below
                self.warn(f"{keyword} textures are not used; convert to glTF to keep them")
        if "map_d" in maps:
            opacity = self._texture(folder, "opacity", maps["map_d"])
            textures["base_color"] = _with_opacity(textures.get("base_color"), opacity)
            textures["opacity"] = opacity
        return textures

    def _texture(self, folder: Path, slot: str, value: str) -> Texture:
        options = {}
        while option := _OPTION.match(value):
            options[option[1]] = option[2].split()
            value = value[option.end() :]
        place = f"{self._obj}: the options of texture {value}"
        su, sv = [*_numbers(options.get("s", ["1"]), place), 1.0][:2]
        ou, ov = [*_numbers(options.get("o", ["0"]), place), 0.0][:2]
        path = self._find(folder, value)
        if not path.is_file():
            self.warn(f"its texture {value} is missing; a plain one stands in")
            return Texture(stand_in(slot))
        if path not in self._images:
            self._images[path] = Image.open(path)
        return Texture(self._images[path], transform=(su, 0, ou, 0, sv, 1 - sv - ov))


def _numbers(words: list[str], place: str) -> list[float]:
    try:
        values = [float(word) for word in words if word != "-halo"]
    except ValueError:
        values = []
    if not values or not all(map(math.isfinite, values)):
        raise InputError(f"{place}: expected numbers, such as 0.5")
    return values


def _is_normal_map(image: Image) -> bool:
    """Exporters use `bump` for height maps, which are grey, and for normal maps, which are blue."""
    red, _, blue, _ = image.pixels()[::8, ::8].mean(axis=(0, 1))
    return bool(blue > 1.3 * red)


def _with_opacity(color: Texture | None, opacity: Texture) -> Texture:
    mask = opacity.image.pixels()
    pixels = color.image.pixels().copy() if color else np.full_like(mask, 255)
    rows, columns = (np.arange(pixels.shape[a]) * mask.shape[a] // pixels.shape[a] for a in (0, 1))
    pixels[..., 3] = mask[rows][:, columns, 3 if mask[..., 3].min() < 255 else 0]
    return replace(color or opacity, image=Image(opacity.image.name, pixels))


def _material(
    name: str, numbers: dict[str, list[float]], textures: dict[str, Texture]
) -> SurfaceMaterial:
    def scalar(key: str, default: float) -> float:
        return min(max(numbers.get(key, [default])[0], 0.0), 1.0)

    def color(key: str, default: float) -> Rgb:
        red, green, blue = (max(value, 0.0) for value in (numbers.get(key, [default]) * 3)[:3])
        return red, green, blue

    diffuse = color("kd", 1.0 if "base_color" in textures else 0.6)
    specular = color("ks", 0)
    model = numbers.get("illum", [2])[0]
    metal = model in _MIRRORS and max(specular) > max(diffuse)
    # Blinn-Phong's exponent as a GGX width.
    # Walter et al., "Microfacet Models for Refraction through Rough Surfaces", 2007.
    roughness = (2 / (max(numbers.get("ns", [10])[0], 0) + 2)) ** 0.25 if any(specular) else 1.0
    # Some exporters write Tr for opacity; nobody means a wholly invisible material.
    alpha = scalar("d", (1 - scalar("tr", 0)) or 1.0)
    if model in _GLASSES and "d" not in numbers and alpha == 1 and max(diffuse) < 0.05:
        alpha = 0.25
    masked: AlphaMode = "mask" if textures.pop("opacity", None) else "opaque"
    return SurfaceMaterial(
        name=name,
        base_color=specular if metal else diffuse,
        alpha=alpha,
        metallic=scalar("pm", float(metal)),
        smoothness=1 - scalar("pr", roughness),
        emission=color("ke", float("emission" in textures)),
        alpha_mode="blend" if alpha < 1 else masked,
        double_sided=True,
        textures=textures,
    )
