"""What an FBX material says of itself, in one vocabulary: ufbx's.

ufbx reports values and textures whether or not their switches are on. Here those that are off are
dropped, glossiness becomes roughness, and what ufbx misses of each program's material is added.
"""

import numpy as np

from renderer.assets.fbx.extract import Data
from renderer.support.errors import Warnings
from renderer.support.geometry import Floats

MAX_PHYSICAL = "MAX_PHYSICAL_MATERIAL"

_SWITCHES = {
    "coat": ("coat_",),
    "sheen": ("sheen_",),
    "transmission": ("transmission_",),
    "specular": ("specular_factor", "specular_color"),
    "ior": ("specular_ior",),
}
"""By feature, how the names of the inputs that it switches begin."""
_MISSED = {
    "MAX_PBR_METAL_ROUGH": {"base_color": "basecolor", "normal_map": "bump_map_amt"},
    "MAX_PBR_SPEC_GLOSS": {"base_color": "basecolor", "normal_map": "bump_map_amt"},
    MAX_PHYSICAL: {
        "sheen_factor": "sheen",
        "sheen_color": "sheen_color",
        "sheen_roughness": "sheen_roughness",
        "thin_film_factor": "thin_film",
        "thin_film_thickness": "thin_film_thickness",
        "thin_film_ior": "thin_film_ior",
    },
    "SHADERFX_GRAPH": {"opacity": "opacity"},
}
"""By shader, the inputs that ufbx does not find, and the program's names for them."""
_LARGEST = 1e6  # of any value: it keeps products of them within float32


class MaterialInputs:
    def __init__(self, source: Data, name: str, warnings: Warnings) -> None:
        self.source, self.name, self._warnings = source, name, warnings
        self.shader: str = source["shader"]
        self.is_phong = "pbr" not in source["features"]
        self.textures: dict[str, Data] = dict(source["textures"])
        self.mapped: set[str] = set()
        """The inputs with a texture in use. It replaces the value, where ours multiplies it."""
        self._values: dict[str, tuple[float, ...]] = {
            **{f"own.{key}": value for key, value in source["own"].items()},
            **{key: (source[key],) for key in ("Opacity", "BumpFactor") if source[key] is not None},
            **source["values"],
        }
        for ours, theirs in _MISSED.get(self.shader, {}).items():
            if theirs in source["own"]:
                self._values.setdefault(ours, source["own"][theirs][: 3 if "color" in ours else 1])
        self._invert_glossiness()
        self._drop_switched_off()
        self._apply_texture_options()

    def has(self, key: str) -> bool:
        return key in self._values or key in self.mapped

    def is_on(self, feature: str) -> bool:
        return feature in self.source["features"]

    def color(self, key: str, default: float) -> Floats:
        """Return (3,), finite and not negative. The program's own properties are `own.NAME`."""
        given = (1,) if key in self.mapped else self._values.get(key, (default,))
        return np.resize(np.clip(self._finite(key, given[:3], default), 0, _LARGEST), 3)

    def number(self, key: str, default: float) -> float:
        return float(self.color(key, default)[0])

    def fraction(self, key: str, default: float) -> float:
        return min(self.number(key, default), 1.0)

    def strength(self, key: str, default: float = 1) -> float:
        """Return the number that scales a map of normals or occlusion. It may be negative."""
        given = self._values.get(key, ())
        number = self._finite(key, given, default)[0] if len(given) == 1 else default
        return float(np.clip(number, -_LARGEST, _LARGEST))

    def alpha(self) -> float:
        """Return the fourth number of its base colour."""
        given = () if "base_color" in self.mapped else self._values.get("base_color", ())[3:]
        return float(np.clip(self._finite("alpha", given or (1,), 1)[0], 0, 1))

    def leave_out(self, what: str) -> None:
        self._warnings.add("of its materials, these are left out: {}", f"{what} of '{self.name}'")

    def _finite(self, key: str, given: tuple[float, ...], default: float) -> Floats:
        if np.isfinite(given).all():
            return np.array(given, float)
        case = f"{key.removeprefix('own.')} of '{self.name}'"
        self._warnings.add("the default stands in for what is not finite: {}", case)
        return np.array([default], float)

    def _invert_glossiness(self) -> None:
        if self.is_phong and "roughness" in self.textures:  # it is a map of the exponent
            self.textures["glossiness"] = self.textures.pop("roughness")
        for layer in ("", "coat_", "transmission_"):
            if glossiness := self._values.pop(f"{layer}glossiness", None):
                self._values[f"{layer}roughness"] = (1 - glossiness[0],)
            if texture := self.textures.pop(f"{layer}glossiness", None):
                self.textures[f"{layer}roughness"] = {**texture, "swizzle": "RGBa"}

    def _drop_switched_off(self) -> None:
        off = [each for key, names in _SWITCHES.items() if not self.is_on(key) for each in names]
        if self.shader == "BLENDER_PHONG":  # it has no switches
            off = []
        if self.shader == "GLTF_MATERIAL" and self.number("own.alphamode", 0) == 1:  # opaque
            off.append("opacity")
        if self.number("own.use_opacity_map", 0):
            self._values.pop("opacity", None)
        self._values = {k: v for k, v in self._values.items() if not k.startswith(tuple(off))}
        self.textures = {k: v for k, v in self.textures.items() if not k.startswith(tuple(off))}

    def _apply_texture_options(self) -> None:
        """Move into the textures what some materials say about them."""
        own = self.source["own"]
        red, green = (self.number(f"own.normal_flip_{each}", 0) for each in ("red", "green"))
        if (red or green) and (normals := self.textures.get("normal_map")):
            swizzle = ("R" if red else "r") + ("G" if green else "g") + "ba"
            self.textures["normal_map"] = {**normals, "swizzle": swizzle}
        if self.shader == "SHADERFX_GRAPH" and {"uv_scale", "uv_offset"} <= own.keys():
            placed = {"Scaling": own["uv_scale"][:3], "Translation": own["uv_offset"][:3]}
            self.textures = {key: each | placed for key, each in self.textures.items()}
