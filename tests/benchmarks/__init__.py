"""Benchmarks. Each `bench_*` module has a `run()` that prints its figures beside a baseline."""
