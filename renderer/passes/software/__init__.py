"""Shortcuts for software rasterisers. A frame reaches them only by opaque.py and draws.py."""
