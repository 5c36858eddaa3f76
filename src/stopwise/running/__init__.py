"""What drives a rule from a source: budgets, signals, workers and resuming. Internal."""
