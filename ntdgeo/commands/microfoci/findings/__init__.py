"""The simulated surveys, and their protocols in words."""
