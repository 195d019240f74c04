"""A seeded generator of the synthetic sample country."""
