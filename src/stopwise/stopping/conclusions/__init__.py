"""Build a result from a rule as it stands, with its diagnostics and warnings. Internal."""
