"""Forward+ itself: the depth pre-pass, light culling and shading, and the background."""
