"""`ntdgeo demo`."""
