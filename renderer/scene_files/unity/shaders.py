"""The keys of our material that match each of Unity's shaders."""

import re
from typing import Any

import numpy as np

from renderer.scene_files.unity.context import Context
from renderer.scene_files.unity.material_properties import Properties
from renderer.scene_files.unity.project import BUILT_IN
from renderer.scene_files.unity.serialization import linear_color, listed
from renderer.scene_files.unity.textures import Use
from renderer.support.files import read_text
from renderer.support.geometry import Floats

URP_SHADERS = {
    "933532a4fcc9baf4fa0491de14d08ed7": "Lit",
    "ee7e4c9a5f6364b688a332c67fc32cca": "Complex Lit",
    "8d2bb70cbf9db8d4da26e15b26e74248": "Simple Lit",
    "650dd9526735d5b46b79224bc6e94025": "Unlit",
}
# The file IDs of built-in shaders.
_STANDARD, _STANDARD_SPECULAR = 46, 45
_BUILT_IN_UNLIT = {10750: "blend", 10751: "mask", 10752: "opaque", 10755: "opaque"}
_LEGACY_ALPHA_MODES = dict.fromkeys(range(30, 37), "blend") | dict.fromkeys(range(50, 55), "mask")
_EMITS_GI = 3  # realtime or baked
_UNLIT_COLOR = 10755
_PREMULTIPLY, _ADDITIVE, _MULTIPLY = 1, 2, 3  # URP's _Blend
_CUTOUT, _FADE, _TRANSPARENT = 1, 2, 3  # the Standard shader's _Mode
_CULL_FRONT, _CULL_BACK = 1, 2
_UNUSED_MAPS = {
    "_DetailAlbedoMap": "detail",
    "_DetailNormalMap": "detail",
    "_ParallaxMap": "height",
}
_ALPHA_TEST_QUEUE, _LAST_OPAQUE_QUEUE = 2450, 2500


def _guessed_alpha_mode(given: Properties, source: str) -> str:
    """Return the mode of a material whose shader we do not know. `source` is its text, if any."""
    if given.shader.guid in BUILT_IN and given.shader.file_id in _LEGACY_ALPHA_MODES:
        return _LEGACY_ALPHA_MODES[given.shader.file_id]
    queue = given.material["m_CustomRenderQueue"].integer(-1)
    tags = {given.material["stringTagMap"]["RenderType"].text()}
    if queue < 0:  # the material uses its shader's queue
        tags.update(re.findall(r'"Queue"\s*=\s*"([A-Za-z]+)', source)[:1])
        tags.update(["Transparent"] * ("_SURFACE_TYPE_TRANSPARENT" in given.keywords))
    if "Transparent" in tags or queue > _LAST_OPAQUE_QUEUE:
        return "blend"
    is_cut_out = tags & {"TransparentCutout", "AlphaTest"} or "_ALPHATEST_ON" in given.keywords
    return "mask" if is_cut_out or queue >= _ALPHA_TEST_QUEUE else "opaque"


class ShaderKeys:
    """Reads one material. `keys` is the result."""

    def __init__(self, context: Context, properties: Properties) -> None:
        self._context, self._given = context, properties
        self.keys: dict[str, Any] = {}
        self.receives_shadows = True
        file_id, guid = properties.shader
        if guid in URP_SHADERS:
            self._urp(URP_SHADERS[guid])
        elif guid in BUILT_IN and file_id in (_STANDARD, _STANDARD_SPECULAR):
            self._standard(is_specular=file_id == _STANDARD_SPECULAR)
        elif guid in BUILT_IN and file_id in _BUILT_IN_UNLIT:
            self._base(*(("_Color", "") if file_id == _UNLIT_COLOR else ("", "_MainTex")))
            self._alpha(_BUILT_IN_UNLIT[file_id], "")
            self.keys["shader"] = "unlit.glsl"
        else:
            self._other()

    def _urp(self, shader: str) -> None:
        given, keys = self._given, self.keys
        self._base("_BaseColor", "_BaseMap")
        blend = given.numbers["_Blend"].integer()
        mode = "mask" if given.numbers["_AlphaClip"].flag() else "opaque"
        if given.numbers["_Surface"].flag():
            mode = "additive" if blend == _ADDITIVE else "blend"
            self._approximate(blend == _MULTIPLY, "multiplying material, which is blended")
        self._alpha(mode, "_BaseColor")
        self._cull()
        if shader == "Unlit":
            keys["shader"] = "unlit.glsl"
            return
        if mode == "blend" and (blend == _PREMULTIPLY or "_ALPHAPREMULTIPLY_ON" in given.keywords):
            keys["preserve_specular"] = True
        self.receives_shadows = given.numbers["_ReceiveShadows"].flag(True)
        self._surface_maps(given.colors["_EmissionColor"].rgb(0, 0, 0))
        smoothness = given.numbers["_Smoothness"].number(0.5, 0, 1)
        if shader == "Simple Lit":
            self._blinn_phong(smoothness)
            return
        is_specular = not given.numbers["_WorkflowMode"].flag(True)
        self._reflectance_and_smoothness(is_specular, smoothness, smoothness)
        if shader == "Complex Lit" and given.numbers["_ClearCoat"].flag():
            keys["clear_coat"] = listed(given.numbers["_ClearCoatMask"].number(0, 0, 1))
            coat_smoothness = given.numbers["_ClearCoatSmoothness"].number(1, 0, 1)
            keys["clear_coat_smoothness"] = listed(coat_smoothness)
            self._texture("clear_coat", "color", "_ClearCoatMap")

    def _standard(self, is_specular: bool) -> None:
        given, keys = self._given, self.keys
        self._base("_Color", "_MainTex")
        mode = given.numbers["_Mode"].integer()
        alpha_modes = {_CUTOUT: "mask", _FADE: "blend", _TRANSPARENT: "blend"}
        self._alpha(alpha_modes.get(mode, "opaque"), "_Color")
        if mode == _TRANSPARENT:
            keys["preserve_specular"] = True
        self._surface_maps(given.colors["_EmissionColor"].color(0, 0, 0))
        plain = given.numbers["_Glossiness"].number(0.5, 0, 1)
        scale = given.numbers["_GlossMapScale"].number(1, 0, 1)
        self._reflectance_and_smoothness(is_specular, plain, scale)
        if "metallic" in keys and not self._context.pipeline.is_gamma:  # _Metallic is in sRGB
            keys["metallic"] = listed(linear_color(np.array(keys["metallic"])))

    def _other(self) -> None:
        """Read a material with an unknown shader, by guessing from the names of its properties."""
        given, project = self._given, self._context.project
        path = project.paths.get(given.shader.guid.lower())
        source = project.load(path, read_text, "text") if path and path.is_file() else None
        shader = path.stem if path else given.shader.guid
        if given.shader.guid in BUILT_IN:
            shader = f"built-in shader {given.shader.file_id}"
        self._context.report.approximate(
            "material with another shader, shown as Lit", f"{given.name} ({shader})"
        )

        def guess(is_texture: bool, *patterns: str) -> str:
            names = filter(given.texture, given.maps.data) if is_texture else given.colors.data
            # A property that is not in the shader's text is left over from an earlier shader.
            fitting = [name for name in names if source is None or name in source]
            found = (n for each in patterns for n in fitting if re.search(each, n, re.IGNORECASE))
            return next(found, "")

        color = guess(False, "^_?base_?colou?r$", "^_?(main_?)?colou?r$", "albedo|diffuse|tint")
        self._base(color, guess(True, "^_?base(map|colou?r)", "maintex", "albedo|diffuse|colou?r"))
        self._alpha(_guessed_alpha_mode(given, source or ""), color)
        self._cull()
        if re.search(r"(?im)^\s*Cull\s+Off", source or ""):
            self.keys["double_sided"] = True
        self._surface_maps(
            given.colors["_EmissionColor"].rgb(0, 0, 0), guess(True, "bump", "^_?normal")
        )
        smoothness = given.numbers.first("_Smoothness", "_Glossiness").number(0.2, 0, 1)
        self._reflectance_and_smoothness(False, smoothness, smoothness)

    def _texture(self, slot: str, use: Use, name: str) -> bool:
        """Fill one of our slots from the texture property `name`. Return whether it had one."""
        field = self._given.texture(name)
        if (image := self._context.textures.image(field, use)) is None:
            return False
        if not any(key.endswith("_texture") for key in self.keys):
            self.keys.update(self._context.textures.sampling(field), **self._tiling)
        self.keys[f"{slot}_texture"] = self._context.files.image(image)
        return True

    def _base(self, color: str, texture: str) -> None:
        slot = self._given.maps[texture]
        (u, v), (x, y) = slot["m_Scale"].vector(1, 1), slot["m_Offset"].vector(0, 0)
        # Every map is tiled as the base map is. Our v runs down the image.
        tiling = {"tiling": listed([u, v]), "offset": listed([x, 1 - v - y])}
        self._tiling = tiling if (u, v, x, y) != (1, 1, 0, 0) else {}
        self.keys["base_color"] = listed(self._given.colors[color].color(1, 1, 1))
        self._texture("base_color", "color", texture)

    def _alpha(self, mode: str, color: str) -> None:
        if mode != "opaque":
            alpha = self._given.colors[color]["a"].number(1, 0, 1)
            self.keys.update(alpha_mode=mode, alpha=listed(alpha))
        if mode in ("blend", "additive") and self._is_clipped:
            self.keys["alpha_clip"] = True
        if mode == "mask" or "alpha_clip" in self.keys:
            self.keys["alpha_cutoff"] = listed(self._given.numbers["_Cutoff"].number(0.5, 0))

    @property
    def _is_clipped(self) -> bool:
        """Whether URP's Alpha Clipping is on. A built-in shader may have it left over."""
        return self._given.shader.guid not in BUILT_IN and self._given.numbers["_AlphaClip"].flag()

    def _cull(self) -> None:
        culled = self._given.numbers["_Cull"].integer(_CULL_BACK)
        if culled != _CULL_BACK:
            self.keys |= {"cull": "front"} if culled == _CULL_FRONT else {"double_sided": True}

    def _surface_maps(self, emission: Floats, normal: str = "_BumpMap") -> None:
        given, keys = self._given, self.keys
        if self._texture("normal", "normal", normal) and given.numbers["_BumpScale"].number(1) != 1:
            keys["normal_scale"] = listed(given.numbers["_BumpScale"].number(1))
        if self._texture("occlusion", "mask", "_OcclusionMap"):
            keys["occlusion_strength"] = listed(given.numbers["_OcclusionStrength"].number(1, 0, 1))
        if "_EMISSION" in given.keywords and emission.any():
            keys["emission"] = listed(emission)
            self._texture("emission", "color", "_EmissionMap")
            lights_others = given.material["m_LightmapFlags"].integer(_EMITS_GI) & _EMITS_GI
            is_baked = self._context.lighting.bakes and not lights_others
            self._approximate(is_baked, "emission that Unity keeps out of bakes, and we do not")
        for name, kind in _UNUSED_MAPS.items():
            if given.texture(name):
                self._context.report.omit(f"{kind} map", given.name)

    def _reflectance_and_smoothness(self, is_specular: bool, plain: float, scale: float) -> None:
        """Set both. The smoothness is `plain` without a map, and `scale` times the map with one."""
        given, keys = self._given, self.keys
        if is_specular:
            slot = "specular_color"
            has_map = self._texture(slot, "color", "_SpecGlossMap")
            color = np.ones(3) if has_map else given.colors["_SpecColor"].color(0.2, 0.2, 0.2)
            keys.update(reflectance=1.0, specular_color=listed(color))
        else:
            slot = "metallic_roughness"
            has_map = self._texture(slot, "mask", "_MetallicGlossMap")
            if metallic := 1.0 if has_map else given.numbers["_Metallic"].number(0, 0, 1):
                keys["metallic"] = listed(metallic)
        if in_albedo := "_SMOOTHNESS_TEXTURE_ALBEDO_CHANNEL_A" in given.keywords:
            slot = "base_color"
        keys["smoothness"] = listed(scale if has_map or in_albedo else plain)
        if f"{slot}_texture" in keys:
            keys["smoothness_texture"] = keys[f"{slot}_texture"]
        if "_SPECULARHIGHLIGHTS_OFF" in given.keywords:
            keys["specular_highlights"] = False
        if given.keywords & {"_ENVIRONMENTREFLECTIONS_OFF", "_GLOSSYREFLECTIONS_OFF"}:
            keys["environment_reflections"] = False

    def _blinn_phong(self, smoothness: float) -> None:
        """Match Simple Lit's highlight in its width and its peak. It reflects no probes."""
        given, keys = self._given, self.keys
        has_map = "_SPECGLOSSMAP" in given.keywords
        color = given.colors["_SpecColor"].color(0.5, 0.5, 0.5)
        if not ((has_map or "_SPECULAR_COLOR" in given.keywords) and color.any()):
            keys.update(reflectance=0.0, smoothness=0.0)
            return
        if has_map:
            self._texture("specular_color", "color", "_SpecGlossMap")
        # Blinn-Phong's exponent as a GGX width.
        # Walter et al., "Microfacet Models for Refraction through Rough Surfaces", 2007.
        alpha = (2 / (2 ** (10 * smoothness + 1) + 2)) ** 0.5
        keys.update(
            smoothness=listed(1 - alpha**0.5),
            reflectance=1.0,
            specular=listed(min(color.max() * alpha**2 * (4 * alpha + 2), 0.1)),
            specular_color=listed(color / color.max()),
            environment_reflections=False,
        )

    def _approximate(self, applies: bool, kind: str) -> None:
        if applies:
            self._context.report.approximate(kind, self._given.name)
