"""`ntdgeo schisto`."""
