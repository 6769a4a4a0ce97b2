"""The mathematics of probes: harmonics, selection, tetrahedra, proxy grids and bricks."""
