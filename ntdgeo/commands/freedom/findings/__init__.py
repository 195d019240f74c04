"""The statuses, with their reasons."""
