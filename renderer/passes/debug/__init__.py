"""Pictures of data: depth, normals, ids and probes."""
