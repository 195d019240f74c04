"""WHO's sequence of surveys for stopping treatment, applied to a whole unit."""
