"""What a bake sees of a scene, as plain arrays: its triangles, materials and lights."""
