"""What a pass reads. A pass takes ShaderInputs as arguments, and returns those that it wrote."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol


class Bindable(Protocol):
    def use(self, location: int) -> None:
        """Bind it to a texture unit."""


@dataclass(frozen=True)
class ShaderInputs:
    """Textures, uniform buffers, and the defines that shaders need to read them. `|` joins two."""

    textures: Mapping[str, Bindable] = field(default_factory=dict)
    """By the name of the GLSL sampler."""
    defines: frozenset[str] = frozenset()
    blocks: tuple[Any, ...] = ()
    """UniformBuffers."""

    def __or__(self, other: "ShaderInputs | frozenset[str]") -> "ShaderInputs":
        if isinstance(other, frozenset):
            return ShaderInputs(self.textures, self.defines | other, self.blocks)
        joined = {**self.textures, **other.textures}
        return ShaderInputs(joined, self.defines | other.defines, self.blocks + other.blocks)


NO_INPUTS = ShaderInputs()


def textures(**by_sampler: Bindable) -> ShaderInputs:
    return ShaderInputs(by_sampler)


def blocks(*buffers: Any) -> ShaderInputs:
    return ShaderInputs(blocks=buffers)


def defined(**flags: object) -> frozenset[str]:
    """Return defines: `NAME` for True, `NAME value` for other true values, none for false ones."""
    return frozenset(
        name if value is True else f"{name} {value}" for name, value in flags.items() if value
    )
