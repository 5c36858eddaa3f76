"""How many samples a narrower interval will take."""

from ..result import Forecast


def forecast(
    n_total: int, excess: float, floor_excess: float, h: float, pace: float | None
) -> Forecast:
    """Extrapolate a width that is `excess` times the target and shrinks like n**(h - 1).

    `floor_excess` is the same for the normal-theory width, which the interval approaches when the
    output is tame. `pace` is in seconds for each sample.
    """

    def total(times: float, exponent: float) -> int:
        return round(n_total * min(max(times, 1.0), 1e9) ** (1 / (1 - min(exponent, 0.9))))

    least = total(floor_excess * 0.75, 0.5)
    likely = max(total((excess * floor_excess) ** 0.5, h), least)
    most = max(total(excess * 1.3, h + 0.06), likely)
    seconds = None
    if pace is not None:
        low, middle, high = ((samples - n_total) * pace for samples in (least, likely, most))
        seconds = (low, middle, high)
    return Forecast(least, likely, most, seconds)
