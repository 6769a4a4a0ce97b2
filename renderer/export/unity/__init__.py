"""Writes Unity's files: a prefab of lights and probes, and a scene with its edits."""
