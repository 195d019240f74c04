"""The map, the people, the units and the bank."""
