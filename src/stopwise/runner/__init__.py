"""What drives a rule from a source: budgets, signals and resuming. Internal."""
