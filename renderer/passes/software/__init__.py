"""Shortcuts for software rasterisers. The frame reaches them only through opaque.py."""
