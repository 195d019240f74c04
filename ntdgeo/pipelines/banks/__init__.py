"""Simulating a bank, and the rule for stopping in each of its scenarios."""
