"""The entry points. Each checks its options, and feeds a rule from a source or from data."""
