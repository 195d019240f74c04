"""The parts of `schisto`."""
