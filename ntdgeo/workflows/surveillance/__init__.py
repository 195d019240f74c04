"""The parts of `microfoci`."""
