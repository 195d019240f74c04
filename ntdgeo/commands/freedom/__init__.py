"""`ntdgeo freedom`."""
