"""`ntdgeo breakpoints`."""
