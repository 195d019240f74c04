"""Plain versions of the tuned kernels: what tests and benchmarks compare them with."""
