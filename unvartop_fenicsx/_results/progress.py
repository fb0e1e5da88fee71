"""What a run says as it goes: a bar on a terminal, and plain lines in a log."""

import sys
import time

from tqdm import tqdm

_QUIET_SECONDS = 30  # the longest that a log goes without a line, if iterations are that quick


class Progress:
    """Speaks only if `speaks`, which is true on one rank."""

    def __init__(self, speaks: bool) -> None:
        self._speaks, self._steps, self._spoke = speaks, 0, time.monotonic()
        self._bar: tqdm | None = None

    def say(self, line: str) -> None:
        if self._speaks:
            tqdm.write(line)
            sys.stdout.flush()
            self._spoke = time.monotonic()

    def start(self, done: int, steps: int) -> None:
        self._steps = steps
        if self._speaks and sys.stdout.isatty():
            self._bar = tqdm(total=steps, initial=done, unit="step", file=sys.stdout, dynamic_ncols=True)

    def iteration(self, row: dict[str, float]) -> None:
        text = f"iteration {row['iteration']}, void {row['void']:.4f}, cost {row['cost']:.5g}"
        if self._bar is not None:
            self._bar.set_postfix_str(text)
        elif time.monotonic() - self._spoke > _QUIET_SECONDS:
            self.say(f"  in step {row['step']}: {text}")

    def step(self, index: int, void: float, cost: float, iterations: int, sound: bool) -> None:
        if self._bar is not None:
            self._bar.update()
        else:
            step = f"step {index:{len(str(self._steps))}}/{self._steps}"
            self.say(
                f"{step}  void {void:.4f}  cost {cost:<9.6g}  {iterations} iterations{'' if sound else ', unsound'}"
            )

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
