"""Stopping rules. They take values in and know nothing of where those come from. Internal."""
