"""The coverage studies. `python -m benchmarks.coverage` regenerates their pages in docs."""
