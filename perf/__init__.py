"""Benchmarks. Run one at a time, from the project's root, on an idle machine: `python -m perf.speed`."""
