"""The scenes that are put around a bare model."""
