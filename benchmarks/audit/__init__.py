"""Look for confident wrong answers in studies that are drawn at random. `make audit` runs it."""

from .studies import draw_study

__all__ = ["draw_study"]
