"""The statistics: from a run's values to an interval and diagnostics. They do no I/O."""
