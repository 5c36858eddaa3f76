"""The coverage studies. `python -m benchmarks.coverage` regenerates docs/coverage.md."""
