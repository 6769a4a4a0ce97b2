"""Generates everything in scenes/assets: `python -m tools.make_assets`."""
