"""`ntdgeo inspect`."""
