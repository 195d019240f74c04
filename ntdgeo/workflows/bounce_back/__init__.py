"""The parts of `feasibility`."""
