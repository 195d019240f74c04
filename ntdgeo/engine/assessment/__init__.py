"""Where a programme is now: simulations of each unit's history, weighed by all its surveys."""
