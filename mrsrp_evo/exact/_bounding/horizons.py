"""How far above a branch's bound to list routes, and in how much room.

A list grows as a high power of its *reach*, and so does the search in it. So each list of the root is made several
times as long as the last. The earlier ones cost little in comparison, and raise the bound and bring better plans.
"""

import math

# Rooms are in the units of `Pricing.all_routes`, about one for each route.
# While the root's cuts still gain; the least for a branch; the least and the most that is planned for the root.
EARLY_ROOM, BRANCH_ROOM, SMALLEST_LIST, LONGEST_LIST = 40_000, 500_000, 100_000, 12_000_000
# The first reach as a share of the gap, and how many times as long each later list is.
FIRST_SHARE, GROWTH = 0.3, 7
# The power of the reach that a list grows with: before it is measured, its limits, and its rise from list to list.
FIRST_POWER, LEAST_POWER, MOST_POWER, POWER_RISE = 5.0, 3.0, 20.0, 1.15
# A list is planned up to so many times as long if it then spans the gap.
STRETCH = 3
# A list has room to come out so many times as long as planned; the longest has less.
OVERRUN, LONGEST_OVERRUN = 4, 1.25
MOST_FAILURES, LEAST_STEP = 2, 1.08
# After a list has failed, the next one of that room waits for the gap to shrink to this share.
RETRY_AT = 0.8


class Horizons:
    def __init__(self) -> None:
        # Of the root's last list.
        self._reach, self._size, self._power = 0.0, 0, FIRST_POWER
        self._too_wide = self._too_wide_early = math.inf
        self._failures = 0

    def early_room(self, gap: float) -> int:
        """For a list that spans the gap, while cuts still gain; 0 if it is not worth a try."""
        if gap > RETRY_AT * self._too_wide_early:
            return 0
        self._too_wide_early = gap
        return EARLY_ROOM

    def next(self, gap: float) -> tuple[float, int] | None:
        """The reach of the root's next list and its room, or None if no longer one is worth a try."""
        planned = min(max(GROWTH * self._size, SMALLEST_LIST), LONGEST_LIST)
        if not self._size:
            reach = FIRST_SHARE * min(gap, self._too_wide)
        elif gap <= self._reach_of(stretched := min(STRETCH * planned, LONGEST_LIST)):
            reach, planned = gap, stretched
        else:
            reach = self._reach_of(planned)
        if reach >= self._too_wide:
            reach = math.sqrt(self._reach * self._too_wide)
        if self._failures >= MOST_FAILURES or reach < min(gap, LEAST_STEP * self._reach):
            return None
        return reach, _room_for(planned)

    def branch_room(self, gap: float) -> int:
        """For a list that spans a branch's gap; 0 if it is not worth a try."""
        planned = max(self._size, BRANCH_ROOM // OVERRUN)
        too_long = self._size and gap > self._reach_of(_room_for(planned))
        return 0 if too_long or gap > RETRY_AT * self._too_wide else _room_for(planned)

    def listed(self, reach: float, size: int) -> None:
        size = max(size, 1)
        if 0 < self._reach < reach:
            power = POWER_RISE * math.log(size / self._size) / math.log(reach / self._reach)
            self._power = min(max(power, LEAST_POWER), MOST_POWER)
        self._reach, self._size = reach, size

    def failed(self, reach: float) -> None:
        self._too_wide, self._failures = reach, self._failures + 1

    def _reach_of(self, size: float) -> float:
        return float(self._reach * (size / self._size) ** (1 / self._power))


def _room_for(planned: int) -> int:
    return int(min(OVERRUN * planned, LONGEST_OVERRUN * LONGEST_LIST))
