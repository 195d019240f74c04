"""Rasters in any format, read by window. Nothing here knows of any disease."""
