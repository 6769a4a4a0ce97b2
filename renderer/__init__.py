"""A real-time OpenGL forward+ renderer. The names in `__all__` are its whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from renderer.api.frame import CameraMatrices, Frame
    from renderer.api.meshes import mesh_from_arrays
    from renderer.api.renderer import Renderer
    from renderer.api.scene import Scene, load_scene
    from renderer.scene.schema import (
        Camera,
        Effect,
        Environment,
        Light,
        LightArray,
        LightProbeGroup,
        Material,
        Object,
        ProbeVolume,
        ReflectionProbe,
        Settings,
    )
    from renderer.support.errors import InputError, RendererError, ShaderError

__all__ = [
    "Camera",
    "CameraMatrices",
    "Effect",
    "Environment",
    "Frame",
    "InputError",
    "Light",
    "LightArray",
    "LightProbeGroup",
    "Material",
    "Object",
    "ProbeVolume",
    "ReflectionProbe",
    "Renderer",
    "RendererError",
    "Scene",
    "Settings",
    "ShaderError",
    "load_scene",
    "mesh_from_arrays",
]

_HOMES = "support.errors scene.schema api.scene api.meshes api.frame api.renderer"


def __getattr__(name: str) -> Any:
    """Import on first use, so that `renderer --help` answers at once."""
    for home in _HOMES.split() if name in __all__ else ():
        if value := getattr(import_module(f"renderer.{home}"), name, None):
            return value
    raise AttributeError(f"module 'renderer' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
