"""Scenes: the schema, files, and the immutable snapshots that are drawn and baked."""
