"""The uniforms and textures that a material or an effect gives to its own shader."""

from collections.abc import Collection
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from renderer.assets.material import SurfaceMaterial, Texture, fallback_image
from renderer.assets.material_parameters import TEXTURE_SLOTS
from renderer.gpu.device.context import Gpu
from renderer.gpu.materials.textures import TextureSpec, TextureStore
from renderer.gpu.shaders.programs import Program
from renderer.support.errors import InputError, suggest

_WHITE = Texture(fallback_image("custom"))


class PropertyBinding:
    def __init__(
        self,
        gpu: Gpu,
        store: TextureStore,
        material: SurfaceMaterial,
        kind: str,
        anisotropy: int = 1,
    ) -> None:
        """`kind` is what messages call it."""
        self._gpu, self._store, self._anisotropy = gpu, store, anisotropy
        self._material, self._owner = material, f"{kind} '{material.name}'"
        self._made = WeakKeyDictionary[Program, tuple[dict[str, bytes], dict[int, Any]]]()

    def bind(self, program: Program) -> None:
        if program not in self._made:
            self._made[program] = self._values(program), self._textures(program)
        values, textures = self._made[program]
        for name, data in values.items():
            program.uniforms[name].write(data)
        for unit, (texture, sampler) in textures.items():
            texture.use(unit)
            sampler.use(unit)

    def report_unused(self, program: Program) -> None:
        """Warn of the uniforms and textures that the shader does not use."""
        material = self._material
        custom = [slot for slot in material.textures if slot not in TEXTURE_SLOTS]
        given: list[tuple[str, Collection[str]]] = [
            *((name, program.defaults) for name in material.uniforms),
            *((slot.removeprefix("custom."), program.custom_units) for slot in custom),
        ]
        for name, used in given:
            if name not in used:
                self._gpu.warn(
                    f"{self._owner}: {material.shader} does not use a uniform "
                    f"'{name}'; {suggest(name, used)}"
                )

    def _values(self, program: Program) -> dict[str, bytes]:
        """Return the bytes of each custom uniform: the material's value, or the default.

        Materials share programs, so even the defaults must be written again for each.
        """
        values = dict(program.defaults)
        for name in self._material.uniforms.keys() & values.keys():
            uniform = program.uniforms[name]
            given = np.asarray(self._material.uniforms[name], float)
            wanted = uniform.dimension * uniform.array_length
            kind = uniform.fmt[-1]
            if kind in "iI" and name in self._material.animated_uniforms:
                given = given.round()
            if given.size == 3 and wanted == uniform.dimension == 4 and kind == "f":
                given = np.append(given, 1)  # a colour's alpha
            if given.size != wanted or (kind in "iI" and (given % 1).any()):
                whole = " whole" if kind in "iI" else ""
                raise InputError(
                    f"{self._owner}: "
                    f"the uniform '{name}' in {self._material.shader} "
                    f"takes {wanted}{whole} number{'s' * (wanted > 1)}, but it is given "
                    f"{given.tolist()}; change it in `uniforms`, or in the shader"
                )
            is_matrix = given.ndim == 2 and uniform.array_length == 1  # written as rows
            values[name] = (given.T if is_matrix else given).astype(kind).tobytes()
        return values

    def _textures(self, program: Program) -> dict[int, Any]:
        textures = {}
        for name, unit in program.custom_units.items():
            texture = self._material.textures.get(f"custom.{name}")
            if texture is None:
                self._gpu.warn(
                    f"{self._owner} gives no texture for the sampler '{name}', "
                    f'which reads white; add textures.{name} = "file.png"'
                )
            texture = texture or _WHITE
            stored = self._store.get(TextureSpec((texture.image,), texture.is_srgb))
            textures[unit] = stored.texture, self._store.sampler(texture.sampler, self._anisotropy)
        return textures
