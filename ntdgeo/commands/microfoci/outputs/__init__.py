"""The tables, the rasters and one example survey."""
