"""FBX materials as ours: which texture goes to which slot, with material_values.py's numbers."""

import numpy as np

from renderer.assets.fbx.extract import Data
from renderer.assets.fbx.material_inputs import MAX_PHYSICAL, MaterialInputs
from renderer.assets.fbx.material_values import material_values
from renderer.assets.fbx.textures import FbxTextures
from renderer.assets.material import SurfaceMaterial, Texture
from renderer.assets.meshfiles.linked_files import LinkedFiles
from renderer.assets.meshfiles.texture_maps import MapPacker
from renderer.support.errors import Warnings

_ROLES = {
    "base_color": "base_color",
    "roughness": "roughness",
    "metalness": "metallic",
    "emission_color": "emission",
    "opacity": "opacity",
    "normal_map": "normal",
    "bump": "bump",
}
"""The inputs whose maps MapPacker combines, and its names for them."""
_SLOTS = {
    "ambient_occlusion": "occlusion",
    "specular_factor": "specular",
    "specular_color": "specular_color",
    "coat_factor": "clear_coat",
    "coat_roughness": "clear_coat_roughness",
    "sheen_color": "sheen_color",
    "sheen_roughness": "sheen_roughness",
    "transmission_factor": "transmission",
    "thin_film_factor": "iridescence",
}
"""The inputs that have a slot to themselves."""
# In these, one input takes either heights or normals.
_WITH_ONE_BUMP = (
    MAX_PHYSICAL,
    "OPENPBR_MATERIAL",
    "OSL_STANDARD_SURFACE",
    "ARNOLD_STANDARD_SURFACE",
)
_VIEWPORT_TEXTURES = ("TEX_global_", "TEX_brdf_lut")  # Maya links them to every Stingray material
_CLEAR, _SOLID = 25, 230  # alphas of 255, with room for JPEG's noise
_UNUSED = "{} textures are not used; convert to glTF to keep them"


class FbxMaterials:
    """Converts each of a file's materials when it is first used."""

    def __init__(self, scene: Data, files: LinkedFiles, warnings: Warnings) -> None:
        self._scene, self._warnings = scene, warnings
        self._textures = FbxTextures(
            files, scene["from_blender"] and not scene["for_unity"], warnings
        )
        self._packer = MapPacker(warnings)
        self._made: dict[tuple[int, str | None], SurfaceMaterial] = {}

    def uv_sets(self, number: int) -> list[str]:
        """Return the names of the UV sets that a material's textures use, the colour's first."""
        return [each["uv_set"] for each in _commonest_first(self._inputs(number).textures).values()]

    def get(self, number: int, second_uv_set: str | None) -> SurfaceMaterial:
        """Return a material by its number in the file, for a mesh whose `uv1` has that name."""
        key = number, second_uv_set if second_uv_set in self.uv_sets(number) else None
        if key not in self._made:
            self._made[key] = self._material(self._inputs(number), key[1])
        return self._made[key]

    def _inputs(self, number: int) -> MaterialInputs:
        source = self._scene["materials"][number]
        return MaterialInputs(source, source["name"] or f"material{number}", self._warnings)

    def _material(self, given: MaterialInputs, second_uv_set: str | None) -> SurfaceMaterial:
        for_unity = self._scene["for_unity"]
        if given.shader == "UNKNOWN" and given.source["own"] and not for_unity:
            cause = "materials of other renderers are drawn from their Phong stand-ins: {}"
            self._warnings.add(cause, given.name)
        textures = self._slots(given, second_uv_set)
        values = material_values(given, self._scene["unit"], for_unity)
        if "normal" in textures:
            has_own = not given.is_phong and given.shader != "BLENDER_PHONG"
            usual = 1 if for_unity else given.strength("BumpFactor")
            values["normal_scale"] = given.strength("normal_map", usual) if has_own else usual
        if "clear_coat_normal" in textures:
            values["clear_coat_normal_scale"] = given.strength("coat_normal")
        if "occlusion" in textures:
            values["occlusion_strength"] = min(max(given.strength("ambient_occlusion"), 0), 1)
        is_guess = values.get("alpha_mode") == "mask" and "alpha_cutoff" not in values
        if is_guess and not for_unity and _is_translucent(textures["base_color"]):
            values["alpha_mode"] = "blend"
        values = {
            k: tuple(v.tolist()) if isinstance(v, np.ndarray) else v for k, v in values.items()
        }
        return SurfaceMaterial(name=given.name, textures=textures, **values)

    def _slots(self, given: MaterialInputs, second_uv_set: str | None) -> dict[str, Texture]:
        """Return a material's textures by slot, and note in `given` which inputs they replace."""
        roles, slots = dict(_ROLES), _SLOTS
        if given.is_phong:
            roles |= {"transmission_color": "opacity", "transmission_factor": "opacity"}
        if given.shader in _WITH_ONE_BUMP:
            roles["normal_map"] = "bump"
        if self._scene["for_unity"] and (given.is_phong or given.shader == "BLENDER_PHONG"):
            slots = {}
        maps, textures = {}, {}
        for key, texture in _commonest_first(given.textures).items():
            if key in roles:
                maps[roles[key]] = self._textures.get(texture, roles[key], second_uv_set)
            elif key == "coat_normal":
                bump = self._textures.get(texture, "bump", second_uv_set)
                for each in self._packer.pack({"bump": bump}).textures.values():
                    textures["clear_coat_normal"] = each
            elif key in slots:  # a slot reads a number from any one channel
                grey = texture if "color" in key else {"swizzle": "llll", **texture}
                if not (found := self._textures.get(grey, slots[key], second_uv_set)).is_missing:
                    textures[slots[key]] = found.texture
                    given.mapped.add(key)
            else:
                self._warnings.add(_UNUSED, key)
        for name in given.source["other_textures"]:
            if not name.startswith(_VIEWPORT_TEXTURES):
                self._warnings.add(_UNUSED, name)
        packed = self._packer.pack(maps)
        given.mapped |= {key for key, role in _ROLES.items() if role in packed.roles}
        return packed.textures | textures


def _commonest_first(textures: dict[str, Data]) -> dict[str, Data]:
    return {key: textures[key] for key in _ROLES if key in textures} | textures


def _is_translucent(texture: Texture) -> bool:
    """Return whether most of what an opacity map shows is see-through, so it is no cut-out."""
    alpha = texture.image.pixels()[..., 3]
    is_shown = alpha > _CLEAR
    return bool(2 * np.count_nonzero(is_shown & (alpha < _SOLID)) > np.count_nonzero(is_shown))
