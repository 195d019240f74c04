"""`ntdgeo project`."""
