"""Ways of forming an interval from a series. They know nothing of stopping. Internal."""
