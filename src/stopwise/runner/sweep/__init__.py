"""The points of a sweep, and whose turn it is to be simulated. Internal."""
