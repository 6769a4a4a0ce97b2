"""A material on the GPU: its shader defines, its uniform buffer and its textures."""

from typing import Any

import moderngl

from renderer.assets.material import Sampler, SurfaceMaterial, Texture
from renderer.assets.material_parameters import TEXTURE_SLOTS
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.inputs import defined
from renderer.gpu.device.uniform_buffers import UniformBuffer
from renderer.gpu.materials.maps import arrange_maps
from renderer.gpu.materials.properties import PropertyBinding
from renderer.gpu.materials.textures import TextureSpec, TextureStore
from renderer.gpu.shaders.programs import Program
from renderer.gpu.shaders.structs import MATERIAL, MATERIAL_VALUES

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
        self.properties = PropertyBinding(gpu, store, material, "material", self._anisotropy)

    def _bound(self, spec: TextureSpec, sampler: Sampler) -> tuple[Any, moderngl.Sampler]:
        return self._store.get(spec).texture, self._store.sampler(sampler, self._anisotropy)

    def bind(self, program: Program) -> None:
        self._buffer.bind()
        if program.defaults or program.custom_units:
            self.properties.bind(program)
        for unit, (texture, sampler) in self._textures.items():
            texture.use(unit)
            sampler.use(unit)
