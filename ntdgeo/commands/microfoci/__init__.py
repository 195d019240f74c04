"""`ntdgeo microfoci`."""
