"""Studies and timings behind docs/coverage.md and docs/performance.md."""
