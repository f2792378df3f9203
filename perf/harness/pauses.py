"""Statistics of a program's pauses."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate


def percentile(ordered: Sequence[int], share: float) -> int:
    """The least of the sorted values that `share` of them do not exceed; 0 if there are none."""
    return ordered[max(0, math.ceil(share * len(ordered) - 1e-9) - 1)] if ordered else 0


def minimum_utilisation(
    starts: Sequence[int], lengths: Sequence[int], total: int, window: float
) -> float:
    """The least share of any window of the run that was not spent in a pause.

    The pauses are in order and do not overlap. Some worst window begins where a pause does, or else
    ends with the run.
    """
    window = min(window, total)
    paused = [0, *accumulate(lengths)]

    def paused_before(time: float) -> float:
        last = bisect_right(starts, time) - 1
        return paused[last] + min(lengths[last], time - starts[last]) if last >= 0 else 0

    worst = paused[-1] - paused_before(total - window)
    for start, earlier in zip(starts, paused):
        worst = max(worst, paused_before(start + window) - earlier)
    return 1 - worst / window
