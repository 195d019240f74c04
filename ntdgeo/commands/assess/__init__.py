"""`assess`."""
