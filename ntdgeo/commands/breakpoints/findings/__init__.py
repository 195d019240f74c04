"""The fit, its outlook, and given parameters solved."""
