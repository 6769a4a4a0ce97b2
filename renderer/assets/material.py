"""A material as the renderer draws it, whether it came from a model or a scene file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, make_dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from renderer.assets.images import Image
from renderer.assets.material_parameters import DEFAULT_VALUES, TEXTURE_SLOTS, Map
from renderer.support.memo import digest

Wrap = Literal["repeat", "clamp", "mirror"]
AlphaMode = Literal["opaque", "mask", "blend", "additive"]
Rgb = tuple[float, float, float]
DEPTH_TESTS = {
    **{"less_equal": "<=", "less": "<", "equal": "==", "not_equal": "!="},
    **{"greater_equal": ">=", "greater": ">", "always": "1"},
}
"""By their names in a scene, as moderngl spells them."""
NO_UV_TRANSFORM = (1, 0, 0, 0, 1, 0)
_RENDER_STATE = "bounds_padding", "culls_front", "depth_test", "depth_write"
_CLEAR_GLASS_SMOOTHNESS = 0.97  # glass with a higher smoothness blurs by less than a pixel

ROUGHEST_MIRROR = 0.1
"""The perceptual roughness from which a flat surface is no longer drawn as a mirror."""


@dataclass(frozen=True)
class Sampler:
    wrap_u: Wrap = "repeat"
    wrap_v: Wrap = "repeat"
    magnify: int = 9729  # glTF uses OpenGL's numbers: GL_LINEAR
    minify: int = 9987  # GL_LINEAR_MIPMAP_LINEAR

    @property
    def is_trilinear(self) -> bool:
        return (self.magnify, self.minify) == (Sampler.magnify, Sampler.minify)


@dataclass(frozen=True)
class Texture:
    image: Image
    sampler: Sampler = field(default_factory=Sampler)
    uv_set: int = 0
    transform: tuple[float, ...] = NO_UV_TRANSFORM
    """A 2×3 matrix by rows, which takes (u, v, 1) to the image's coordinates."""
    is_srgb: bool = False
    """For a shader's own texture. Any other goes by its slot."""

    @property
    def digest(self) -> str:
        return digest(self.image.digest, self.sampler, self.uv_set, self.transform, self.is_srgb)


def fallback_image(slot: str) -> Image:
    """Return the one texel that replaces a missing texture and leaves the material plain."""
    color = TEXTURE_SLOTS.get(slot, Map()).fallback
    return Image("fallback", np.array([[color]], np.uint8))


_FIELDS = [(key, Any, value) for key, value in DEFAULT_VALUES.items()]
_Values: Any = make_dataclass("_Values", _FIELDS, frozen=True, eq=False, kw_only=True)


@dataclass(frozen=True, eq=False, kw_only=True)
class SurfaceMaterial(_Values):
    """A shader with its textures and values. Each value in material_parameters.py is a field."""

    name: str = "default"
    shader: str | Path = "lit.glsl"
    """A file in glsl/materials, or the path of the user's own."""
    textures: Mapping[str, Texture] = field(default_factory=dict)
    """By slot. A custom shader's samplers are `custom.NAME`."""
    uniforms: Mapping[str, float | tuple[float, ...]] = field(default_factory=dict)
    animated_uniforms: frozenset[str] = frozenset()
    """Those that have keyframes. A switch or a whole number takes the nearest value."""
    bounds_padding: float = 0
    culls_front: bool = False
    """If so it is `double_sided` too, since its back faces are lit."""
    depth_test: str = "less_equal"
    depth_write: bool | None = None
    lightmap: Image | None = None
    """One that came with its model, on the second UV set. An object's own takes its place."""
    lightmap_intensity: float = 1
    may_glow: bool = False
    """Whether keyframes or a scenario give it an emission. A bake then keeps its light paths."""

    def changed(self, **values: Any) -> "SurfaceMaterial":
        return replace(self, **values)

    @property
    def keys(self) -> tuple[str, str]:
        """The names by which a scene may refer to it.

        The second is for files of version 1, whose OBJ reader cut a name off at a #.
        """
        return self.name, self.name.partition("#")[0].strip()

    @cached_property
    def transparent(self) -> bool:
        """Whether it is drawn after the opaque surfaces, from back to front."""
        is_unusual = self.depth_test != "less_equal" or self.depth_write is False
        return self.alpha_mode in ("blend", "additive") or self.is_glass or is_unusual

    @property
    def is_overlay(self) -> bool:
        """Whether its depth test or write make it no surface of the scene, as for an X-ray."""
        writes_none = self.depth_write is False and not self.filters_light
        return self.depth_test not in ("less_equal", "less") or writes_none

    @property
    def filters_light(self) -> bool:
        """Whether a share of the light passes through it: it is glass, or blended."""
        return self.is_glass or self.alpha_mode == "blend"

    @property
    def preserves_specular(self) -> bool:
        """Whether its shader premultiplies the diffuse light by alpha, and keeps the specular."""
        is_lit = self.shader not in ("unlit.glsl", "particle.glsl")
        return (
            self.preserve_specular and self.alpha_mode == "blend" and is_lit and not self.is_glass
        )

    @property
    def is_polished(self) -> bool:
        """Whether it is opaque and so smooth that its flat parts are mirrors."""
        coat = self.clear_coat_smoothness if self.clear_coat > 0 else 0
        is_lit = self.shader != "unlit.glsl" and self.environment_reflections
        return is_lit and not self.transparent and max(self.smoothness, coat) > 1 - ROUGHEST_MIRROR

    @property
    def is_glass(self) -> bool:
        lit = self.alpha_mode != "additive" and self.shader not in ("unlit.glsl", "particle.glsl")
        return self.transmission > 0 and lit

    @property
    def is_thick_glass(self) -> bool:
        return self.is_glass and self.thickness > 0

    @property
    def is_frosted(self) -> bool:
        rough = self.smoothness < _CLEAR_GLASS_SMOOTHNESS or "smoothness" in self.textures
        return self.is_glass and rough and self.ior > 1

    @property
    def refracts(self) -> bool:
        """Whether it shifts or blurs what is behind it."""
        return self.is_frosted or (self.is_thick_glass and self.ior > 1)

    @property
    def shows_back(self) -> bool:
        """Whether back faces are drawn. Thick glass is shaded once, at its front faces."""
        return self.double_sided and not self.is_thick_glass

    @property
    def has_specular(self) -> bool:
        """Whether the `specular` keys change its reflection."""
        textured = {"specular", "specular_color"} & self.textures.keys()
        return bool(textured) or (self.specular, *self.specular_color) != (1, 1, 1, 1)

    @cached_property
    def digest(self) -> str:
        values = [getattr(self, key) for key in (*DEFAULT_VALUES, "uniforms", *_RENDER_STATE)]
        textures = [(slot, texture.digest) for slot, texture in sorted(self.textures.items())]
        return digest(values, textures, Path(self.shader).name)  # the shader's name, not its text
