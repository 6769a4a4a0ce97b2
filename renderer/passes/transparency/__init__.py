"""Glass, blended surfaces and particles."""
