"""`ntdgeo feasibility`."""
