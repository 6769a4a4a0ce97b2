"""Indirect light as a frame reads it: probes of every kind, and the lightmap."""
