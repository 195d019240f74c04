"""The model run, its fit and its bank."""
