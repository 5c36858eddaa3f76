"""Local runs, and the interval that they support. Internal."""
