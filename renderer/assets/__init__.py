"""Files to arrays: models, primitives and images."""
