"""The parts of `project`: its inputs, its bank, its layers, figures and report."""
