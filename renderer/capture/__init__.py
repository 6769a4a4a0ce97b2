"""Shot scripts: planned in full, drawn here or by workers, then assembled and compared."""
