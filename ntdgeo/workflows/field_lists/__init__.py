"""The parts of `followup`."""
