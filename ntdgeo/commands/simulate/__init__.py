"""`ntdgeo simulate`."""
