"""FBX, binary or text, through ufbx in a process of its own. docs/formats.md says what is read."""

from renderer.assets.fbx.reader import FbxReader, load_fbx

__all__ = ["FbxReader", "load_fbx"]
