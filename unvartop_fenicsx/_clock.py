"""Wall-clock time by phase."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager


class Clock:
    """`with clock("cut"): ...` adds the block's time to `clock.seconds["cut"]`."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)

    def add(self, other: "Clock") -> None:
        for phase, seconds in other.seconds.items():
            self.seconds[phase] += seconds

    def merge(self, phase: str) -> None:
        """Count all the time so far as one phase's."""
        self.seconds = defaultdict(float, {phase: sum(self.seconds.values())})

    @contextmanager
    def __call__(self, phase: str) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[phase] += time.perf_counter() - start
