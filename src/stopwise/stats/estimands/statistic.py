"""What the values of the option `statistic` have in common."""


class Statistic:
    """With this base, a type checker takes a list of several kinds for a list of statistics."""
