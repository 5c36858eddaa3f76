"""Local runs, and the interval that they support: the paper's section 3.3. Internal."""
