"""glTF 2.0, by the Khronos specification."""

from renderer.assets.gltf.reader import load_gltf

__all__ = ["load_gltf"]
