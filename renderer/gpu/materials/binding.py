"""A material on the GPU: its shader defines, its uniform buffer and its textures."""

from collections.abc import Collection
from typing import Any
from weakref import WeakKeyDictionary

import moderngl
import numpy as np

from renderer.assets.material import Sampler, SurfaceMaterial, Texture, fallback_image
from renderer.assets.material_parameters import TEXTURE_SLOTS
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.inputs import defined
from renderer.gpu.device.uniform_buffers import UniformBuffer
from renderer.gpu.materials.maps import arrange_maps
from renderer.gpu.materials.textures import TextureSpec, TextureStore
from renderer.gpu.shaders.programs import Program
from renderer.gpu.shaders.structs import MATERIAL, MATERIAL_VALUES
from renderer.support.errors import InputError, suggest

_WHITE = Texture(fallback_image("custom"))
_GPU_ANISOTROPY = 8
_SOFTWARE_TAPS = 2  # llvmpipe's own anisotropic filter triples a frame's time


def _feature_defines(material: SurfaceMaterial) -> frozenset[str]:
    return defined(
        DOUBLE_SIDED=material.shows_back,
        ALPHA_MASK=material.alpha_mode == "mask",
        ALPHA_BLEND=material.alpha_mode == "blend",
        ALPHA_CLIP=material.alpha_clip and material.alpha_mode in ("blend", "additive"),
        TRANSPARENT=material.transparent,
        ADDITIVE=material.alpha_mode == "additive",
        PRESERVE_SPECULAR=material.preserves_specular,
        NO_SPECULAR_HIGHLIGHTS=not material.specular_highlights,
        NO_ENVIRONMENT_REFLECTIONS=not material.environment_reflections,
        CLEAR_COAT=material.clear_coat > 0,
        SPECULAR=material.has_specular,
        SHEEN=any(material.sheen_color),
        IRIDESCENCE=material.iridescence > 0,
        ANISOTROPY=material.anisotropy_strength > 0,
        TRANSMISSION=material.is_glass,
        THICK_GLASS=material.is_thick_glass,
        POLISHED=material.is_polished,
        FROSTED=material.is_frosted,
    )


class MaterialBinding:
    def __init__(
        self,
        gpu: Gpu,
        store: TextureStore,
        material: SurfaceMaterial,
        lightmap: Texture | None,
        lightmap_intensity: float,
        anisotropy: int | None,
    ) -> None:
        self.material = material
        self._gpu = gpu
        maps = arrange_maps(material, lightmap)
        if maps.refiltered:
            gpu.warn(
                f"material '{material.name}': its data maps share one filter, so that of "
                f"{' and '.join(maps.refiltered)} is not used; give them all the same one"
            )
        # Averaging alpha along a slant would undo what keeps a cut-out's coverage.
        is_cut_out = material.alpha_mode == "mask"
        self._anisotropy = anisotropy or (1 if gpu.is_software or is_cut_out else _GPU_ANISOTROPY)
        color = material.textures.get("base_color")
        wants_taps = anisotropy is None and gpu.is_software and material.alpha_mode == "opaque"
        coverage = None
        if is_cut_out and color and material.shader in ("lit.glsl", "unlit.glsl"):
            coverage = store.get(maps.textures["baseColorMap"][0]).coverage
        self.defines = _feature_defines(material) | defined(
            MEAN_COVERAGE=coverage is not None,
            BASE_COLOR_TAPS=wants_taps and color and color.sampler.is_trilinear and _SOFTWARE_TAPS,
            LIGHTMAP=lightmap is not None,
            **{f"{slot.upper()}_UV": uv for slot, uv in maps.coordinates.items()},
        )
        self._buffer = UniformBuffer(gpu.gl, MATERIAL)
        for slot in maps.coordinates:
            transform, row = material.textures[slot].transform, list(TEXTURE_SLOTS).index(slot)
            self._buffer.values["u_rows"][row, :3] = transform[:3]
            self._buffer.values["v_rows"][row, :3] = transform[3:]
        self._buffer.set(
            lightmap_intensity=lightmap_intensity,
            mean_coverage=coverage or 0,
            **{key: getattr(material, key) for key in MATERIAL_VALUES},
        )

        self._store = store
        self._textures = {
            gpu.shaders.unit(name): self._bound(*each) for name, each in maps.textures.items()
        }
        self._custom = WeakKeyDictionary[Program, tuple[dict[str, bytes], dict[int, Any]]]()

    def _bound(self, spec: TextureSpec, sampler: Sampler) -> tuple[Any, moderngl.Sampler]:
        return self._store.get(spec).texture, self._store.sampler(sampler, self._anisotropy)

    def bind(self, program: Program) -> None:
        self._buffer.bind()
        textures = self._textures
        if program.defaults or program.custom_units:
            if program not in self._custom:
                self._custom[program] = self._custom_values(program), self._custom_textures(program)
            values, own_textures = self._custom[program]
            for name, data in values.items():
                program.uniforms[name].write(data)
            textures = textures | own_textures
        for unit, (texture, sampler) in textures.items():
            texture.use(unit)
            sampler.use(unit)

    def report_unused(self, program: Program) -> None:
        """Warn of the material's uniforms and textures that its shader does not use."""
        material = self.material
        custom = [slot for slot in material.textures if slot not in TEXTURE_SLOTS]
        given: list[tuple[str, Collection[str]]] = [
            *((name, program.defaults) for name in material.uniforms),
            *((slot.removeprefix("custom."), program.custom_units) for slot in custom),
        ]
        for name, used in given:
            if name not in used:
                self._gpu.warn(
                    f"material '{material.name}': {material.shader} does not use a uniform "
                    f"'{name}'; {suggest(name, used)}"
                )

    def _custom_values(self, program: Program) -> dict[str, bytes]:
        """Return the bytes of each custom uniform: the material's value, or the default.

        Materials share programs, so even the defaults must be written again for each.
        """
        values = dict(program.defaults)
        for name in self.material.uniforms.keys() & values.keys():
            uniform = program.uniforms[name]
            given = np.asarray(self.material.uniforms[name], float)
            wanted = uniform.dimension * uniform.array_length
            kind = uniform.fmt[-1]
            if given.size != wanted or (kind in "iI" and (given % 1).any()):
                whole = " whole" if kind in "iI" else ""
                raise InputError(
                    f"material '{self.material.name}': "
                    f"the uniform '{name}' in {self.material.shader} "
                    f"takes {wanted}{whole} number(s), but it is given {given.tolist()}"
                )
            is_matrix = given.ndim == 2 and uniform.array_length == 1  # written as rows
            values[name] = (given.T if is_matrix else given).astype(kind).tobytes()
        return values

    def _custom_textures(self, program: Program) -> dict[int, Any]:
        textures = {}
        for name, unit in program.custom_units.items():
            texture = self.material.textures.get(f"custom.{name}")
            if texture is None:
                self._gpu.warn(
                    f"material '{self.material.name}' gives no texture for the sampler '{name}', "
                    f'which reads white; add textures.{name} = "file.png"'
                )
            texture = texture or _WHITE
            textures[unit] = self._bound(TextureSpec((texture.image,)), texture.sampler)
        return textures
