"""How far the drawing has come."""

import sys
import time


class Progress:
    """One line that a terminal updates in place, or a line for every twentieth in a log."""

    def __init__(self, total: int) -> None:
        self._total, self._done, self._start = total, 0, time.monotonic()

    def advance(self, frames: int) -> None:
        before, self._done = self._done, self._done + frames
        line = f"Drawn {self._done:,} of {self._total:,} frames ({100 * self._done // self._total}%)"
        if self._total / 10 <= self._done < self._total:
            minutes = (time.monotonic() - self._start) / self._done * (self._total - self._done) / 60
            line += f", about {minutes:.0f} min to go" if minutes >= 1 else ", under a minute to go"
        if sys.stdout.isatty():
            print(f"\r{line:<70}", end="\n" if self._done == self._total else "", flush=True)
        elif 20 * self._done // self._total > 20 * before // self._total:
            print(line, flush=True)
