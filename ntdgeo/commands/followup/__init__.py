"""`ntdgeo followup`."""
