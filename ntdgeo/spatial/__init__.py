"""Grids, regridding, pooling and overlaps. Areas and distances are true ones."""
