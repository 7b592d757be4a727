"""Sample paths, for drawing and for time averages."""

import heapq
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qtlib.arguments import Array, number, reals
from qtlib.laws import Exponential, Law
from qtlib.laws.base import plain

MAX_EVENTS = 1_000_000  # a size limit: a path is built one event at a time
DRAWS_AT_ONCE = 256  # since a call to rvs costs far more than one sample


@dataclass(frozen=True, repr=False, eq=False)
class Path:
    """A path as the vertices `times` and `values` of a polyline. A jump is two vertices at one time.

    The other arrays have one entry for each event: when it came, the signed amount that it `offered`, and the level
    just `before` and just `after` it. Where a bound or a refusal bit, the path moved by less than was offered.

    >>> from qtlib import Deterministic, DiscreteGG1
    >>> path = DiscreteGG1(Deterministic(3), Deterministic(2)).sample_path(6)
    >>> path.events, path.after
    (array([0., 3.]), array([2., 2.]))
    """

    times: Array
    values: Array
    events: Array
    offered: Array
    before: Array
    after: Array

    def __repr__(self) -> str:
        return f"<sample path with {len(self.events)} events up to time {self.times[-1]:g}>"

    def __call__(self, t: ArrayLike) -> Any:
        """The level at time t, just after any jump.

        >>> from qtlib import Deterministic, DiscreteGG1
        >>> path = DiscreteGG1(Deterministic(3), Deterministic(2)).sample_path(6)
        >>> path(0.5)
        1.5
        """
        return plain(np.interp(reals("t", t), self.times, self.values))


class Pen:
    """Draws a `Path` from left to right."""

    def __init__(self, level: float = 0.0) -> None:
        self.time, self.level = 0.0, level
        self._vertices, self._events = [(0.0, level)], list[tuple[float, float, float, float]]()

    def line(self, time: float, level: float) -> None:
        """Move in a straight line to this point."""
        self.time, self.level = time, level
        self._vertices.append((time, level))

    def drain(self, until: float) -> None:
        """Fall at rate 1 until the given time, resting at zero."""
        if 0 < self.level < until - self.time:
            self.line(self.time + self.level, 0.0)
        self.line(until, max(self.level - (until - self.time), 0.0))

    def jump(self, offered: float, level: float) -> None:
        """Record an event that offered this amount, and move at once to the level that it led to."""
        if len(self._events) >= MAX_EVENTS:
            raise ValueError(f"The path has passed the size limit of {MAX_EVENTS:,} events; shorten the horizon.")
        self._events.append((self.time, offered, self.level, level))
        self.line(self.time, level)

    def path(self) -> Path:
        """What has been drawn."""
        times, values = np.array(self._vertices).T
        events, offered, before, after = np.array(self._events).reshape(-1, 4).T
        return Path(times, values, events, offered, before, after)


def checked_horizon(horizon: float, event_rate: float) -> float:
    """Refuse at once a path that would be too long to draw."""
    horizon = number("horizon", horizon)
    if horizon * event_rate > MAX_EVENTS:
        raise ValueError(
            f"horizon = {horizon:g} means about {horizon * event_rate:,.0f} events, past the size limit of "
            f"{MAX_EVENTS:,}; shorten it, or use simulate for long runs."
        )
    return horizon


def draws(law: Law, rng: np.random.Generator) -> Iterator[float]:
    """Endless samples from a stream of their own, so that one seed gives the same path whatever else is changed."""
    own = np.random.default_rng(rng.integers(2**63))

    def endless() -> Iterator[float]:
        while True:
            yield from law.rvs(DRAWS_AT_ONCE, own).tolist()

    return endless()


def jumps_in_order(
    streams: Iterable[tuple[float, Law | None, int]], horizon: float, rng: np.random.Generator
) -> Iterator[tuple[float, float]]:
    """Merge Poisson streams, each given as (rate, law of the size, sign). No law means an infinite size."""

    def stream(times: Iterator[float], sizes: Iterator[float], sign: int) -> Iterator[tuple[float, float]]:
        return ((time, sign * size) for time, size in zip(itertools.accumulate(times), sizes, strict=True))

    merged = heapq.merge(
        *(
            stream(draws(Exponential(rate=rate), rng), draws(law, rng) if law else itertools.repeat(np.inf), sign)
            for rate, law, sign in streams
            if rate > 0
        )
    )
    return itertools.takewhile(lambda jump: jump[0] <= horizon, merged)
