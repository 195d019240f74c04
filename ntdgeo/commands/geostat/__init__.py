"""`ntdgeo geostat`."""
