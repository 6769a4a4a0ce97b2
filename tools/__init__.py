"""Scripts for working on the project. Run them from its top folder: `python -m tools.NAME`."""
