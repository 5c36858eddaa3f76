"""What the entry points give back, and how that is printed, drawn and written."""
