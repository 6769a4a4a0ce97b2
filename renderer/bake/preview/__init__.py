"""A rough light in about a second, which the viewer shows while the real bake runs.

solver.py finds it at a few thousand points, and steps.py turns those into a lightmap and probes.
"""
