"""Where checks, blocks and chunks fall.

Each depends on the count of observations alone. That is why a result does not depend on how values
were split, on the number of workers, or on where a run was interrupted. Checkpoints rely on it too:
a change here needs a new checkpoint format.
"""

MIN_SAMPLES = 1000
"""The default for the fewest observations at which a run of a cheap source may stop."""

BLOCKS = 4096
"""A summary holds fewer than twice this many blocks."""


def octave(n: int) -> int:
    """The largest power of two that is at most n."""
    return 1 << n.bit_length() >> 1 or 1


def check_after(n: int, per_doubling: int) -> int:
    """The first check after n, of checks that are evenly spaced within each doubling."""
    step = octave(n) // per_doubling or 1
    return n - n % step + step


def next_check(n: int) -> int:
    """The first check after n, on the finest schedule."""
    return check_after(n, 16)


def is_milestone(n: int) -> bool:
    """Whether n is one of the two checks in each doubling that renew marks and test thresholds."""
    return n in (octave(n), octave(n) * 3 // 2)


def block_size(n: int) -> int:
    return octave(n) // BLOCKS or 1


def leaf_size(n: int) -> int:
    """Values are summarised one leaf at a time, and leaves are merged into blocks."""
    return min(block_size(n), 4096)


def chunk_size(n: int) -> int:
    """How many values to ask a sampler for at n. Past 1,024, chunks end on every check."""
    step = max(octave(n) // 4, 16) if n < 1024 else min(octave(n) // 16, 65536)
    return step - n % step


def next_milestone(n: int) -> int:
    return octave(n) * 3 // 2 if n < octave(n) * 3 // 2 else 2 * octave(n)


def last_milestone(n: int) -> int:
    return octave(n) if n < octave(n) * 3 // 2 else octave(n) * 3 // 2
