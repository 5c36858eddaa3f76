"""Driving a rule with a source: budgets, workers, signals and checkpoints. Internal."""
