"""The parts of `breakpoints`."""
