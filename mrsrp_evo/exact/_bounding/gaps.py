"""Up to what reduced cost to enumerate routes, the *enumeration gap*, and in how much room.

A pool grows as a high power of that gap, and so does the search in it. So each pool of the root is made several
times as large as the last. The earlier ones cost little in comparison, and raise the bound and bring better plans.
In the code, `gap` is that of the branch, and `width` is the enumeration gap.
"""

import math

# Rooms are in the units of `Pricer.all_routes`, about one for each route.
# While the root's cuts still gain; the least for a branch; the least and the most that is planned for the root.
EARLY_ROOM, BRANCH_ROOM, SMALLEST_POOL, LARGEST_POOL = 40_000, 500_000, 100_000, 12_000_000
# The first width as a share of the gap, and how many times as large each later pool is.
FIRST_SHARE, GROWTH = 0.3, 7
# The power of the width that a pool grows with: before it is measured, its limits, and its rise from pool to pool.
FIRST_POWER, LEAST_POWER, MOST_POWER, POWER_RISE = 5.0, 3.0, 20.0, 1.15
# A pool is planned up to so many times as large if it then spans the gap.
STRETCH = 3
# A pool has room to come out so many times as large as planned; the largest has less.
OVERRUN, LARGEST_OVERRUN = 4, 1.25
MOST_FAILURES, LEAST_STEP = 2, 1.08
# After a pool has failed, the next one of that room waits for the gap to shrink to this share.
RETRY_AT = 0.8


class EnumerationGaps:
    def __init__(self) -> None:
        # Of the root's last pool.
        self._width, self._size, self._power = 0.0, 0, FIRST_POWER
        self._too_wide = self._too_wide_early = math.inf
        self._failures = 0

    def early_room(self, gap: float) -> int:
        """For a pool that spans the gap, while cuts still gain; 0 if it is not worth a try."""
        if gap > RETRY_AT * self._too_wide_early:
            return 0
        self._too_wide_early = gap
        return EARLY_ROOM

    def next(self, gap: float) -> tuple[float, int] | None:
        """The width of the root's next pool and its room, or None if no larger one is worth a try."""
        planned = min(max(GROWTH * self._size, SMALLEST_POOL), LARGEST_POOL)
        if not self._size:
            width = FIRST_SHARE * min(gap, self._too_wide)
        elif gap <= self._width_of(stretched := min(STRETCH * planned, LARGEST_POOL)):
            width, planned = gap, stretched
        else:
            width = self._width_of(planned)
        if width >= self._too_wide:
            width = math.sqrt(self._width * self._too_wide)
        if self._failures >= MOST_FAILURES or width < min(gap, LEAST_STEP * self._width):
            return None
        return width, _room_for(planned)

    def branch_room(self, gap: float) -> int:
        """For a pool that spans a branch's gap; 0 if it is not worth a try."""
        planned = max(self._size, BRANCH_ROOM // OVERRUN)
        too_large = self._size and gap > self._width_of(_room_for(planned))
        return 0 if too_large or gap > RETRY_AT * self._too_wide else _room_for(planned)

    def succeeded(self, width: float, size: int) -> None:
        size = max(size, 1)
        if 0 < self._width < width:
            power = POWER_RISE * math.log(size / self._size) / math.log(width / self._width)
            self._power = min(max(power, LEAST_POWER), MOST_POWER)
        self._width, self._size = width, size

    def failed(self, width: float) -> None:
        self._too_wide, self._failures = width, self._failures + 1

    def _width_of(self, size: float) -> float:
        return float(self._width * (size / self._size) ** (1 / self._power))


def _room_for(planned: int) -> int:
    return int(min(OVERRUN * planned, LARGEST_OVERRUN * LARGEST_POOL))
