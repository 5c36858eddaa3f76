"""A figure for Jupyter. Importing this loads Matplotlib."""

from matplotlib import pyplot
from matplotlib.figure import Figure


class ShownOnce(Figure):
    """Jupyter shows a cell's value, and then every open figure. So being shown closes it."""

    def _repr_html_(self) -> None:
        pyplot.close(self)
