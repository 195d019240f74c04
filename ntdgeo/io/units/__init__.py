"""Implementation units: their boundaries, and joining names, IDs and points to them."""
