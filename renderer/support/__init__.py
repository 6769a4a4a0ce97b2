"""Errors, limits, files and other small things that every layer needs."""
