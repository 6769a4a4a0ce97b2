"""Warnings about scenes that are valid, but probably not as they were meant."""
