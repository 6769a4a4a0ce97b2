"""Bakes an adaptive probe volume. steps.py runs these in order.

- layout: its bricks. partition, portals, connectivity: which probes may light which points.
- samples: the light on the surfaces inside it.
- relocation, smoothing, fit: where each probe is traced from, and its light.
"""
