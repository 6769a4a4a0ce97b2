"""Every figure in docs/measurements.md. Run `python -m tools.benchmark --help`. Linux only."""
