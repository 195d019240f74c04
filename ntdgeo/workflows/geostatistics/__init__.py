"""The parts of `geostat`."""
