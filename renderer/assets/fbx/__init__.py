"""FBX, binary or text, through ufbx in a process of its own. docs/formats.md says what is read."""

from renderer.assets.fbx.reader import load_fbx

__all__ = ["load_fbx"]
