"""Reflection probes, planar mirrors and screen-space reflections."""
