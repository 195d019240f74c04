"""The protocols to try, and where."""
