"""The ways in: thin loops that feed one rule from a source, the user's own loop or a file."""
