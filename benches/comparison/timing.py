"""Wall and CPU time. They differ when a process compiles or collects on other threads."""

import math
import resource
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Timing:
    """Seconds, or a ratio of seconds. CPU time is user plus system, over all threads."""

    wall: float
    cpu: float

    def __sub__(self, earlier: "Timing") -> "Timing":
        return Timing(self.wall - earlier.wall, self.cpu - earlier.cpu)

    def __truediv__(self, base: "Timing") -> "Timing":
        return Timing(self.wall / base.wall, self.cpu / base.cpu)

    def has_failed(self) -> bool:
        return math.isnan(self.wall)

    def best_with(self, other: "Timing") -> "Timing":
        """The least of each clock, which may come from different runs."""
        if self.has_failed() or other.has_failed():
            return FAILED
        return Timing(min(self.wall, other.wall), min(self.cpu, other.cpu))


# NaN spoils each ratio and mean that a failed run enters.
FAILED = Timing(math.nan, math.nan)

# By runner.
Times = dict[str, Timing]


def read_clocks() -> Timing:
    """The CPU clock counts the child processes that have ended."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return Timing(time.perf_counter(), children.ru_utime + children.ru_stime)
