"""Shadow maps, all in one atlas."""
