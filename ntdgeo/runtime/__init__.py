"""What every layer runs on: workers, kernels, random streams, checks, the log and the cache."""
