"""The load on a resource over time."""

from __future__ import annotations

from bisect import bisect_right


class Profile:
    """`loads[i]` holds from `times[i]` to the next time. The last is 0."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.times, self.loads = [0], [0]

    def add(self, start: int, end: int, amount: int) -> None:
        first, last = self._split(start), self._split(end)
        for position in range(first, last):
            self.loads[position] += amount

    def first_fit(self, start: int, duration: int, amount: int) -> int:
        times, position = self.times, bisect_right(self.times, start) - 1
        while position + 1 < len(times) and times[position] < start + duration:
            if self.loads[position] + amount > self.capacity:
                start = times[position + 1]
            position += 1
        return start

    def is_overloaded(self, start: int, end: int) -> bool:
        first, last = bisect_right(self.times, start) - 1, bisect_right(self.times, end - 1)
        return max(self.loads[first:last]) > self.capacity

    def _split(self, time: int) -> int:
        position = bisect_right(self.times, time) - 1
        if self.times[position] < time:
            position += 1
            self.times.insert(position, time)
            self.loads.insert(position, self.loads[position - 1])
        return position
