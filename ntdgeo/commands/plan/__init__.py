"""`ntdgeo plan`."""
