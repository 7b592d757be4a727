"""Long runs of a recursion x[n + 1] = step(x[n], inputs[n]), at the speed of NumPy."""

import math
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from qtlib.arguments import Array, count
from qtlib.laws import Law

Inputs = Sequence[Array | None]  # one array per random input of a step, or None for an input that is not in use

MAX_ARRIVALS = 10_000_000  # a size limit: a run keeps every observation
LANES = 1024  # stretches of a run that advance together, so that NumPy's cost per call is shared among many steps
BLOCK = 2**20  # arrivals drawn at a time, which bounds the working memory
QUIET_SECONDS = 5
WARM_UP = 50  # the first of so many equal parts of a run is dropped
FEWEST_ROUNDS = 8  # of redoing the lanes, before their ends can be taken to have settled

# To see a variance, a run needs many observations for each unit of kurtosis. Very short runs warn in any case.
KURTOSIS_PER_ARRIVAL = 0.02
SHORT_RUN = 1000


class Run(SimpleNamespace):
    """The results of a simulation, as estimates under the same names as the model's exact results.

    >>> from qtlib import MG1, Exponential
    >>> MG1(0.5, Exponential(rate=1)).simulate(10_000, rng=1)
    <simulation run with joining_probability, lost_work, workload, workload_at_exponential_time>
    """

    def __reduce__(self) -> tuple[Any, ...]:
        """Unpickle without calling the constructor, which would want to simulate."""
        return SimpleNamespace.__new__, (type(self),), vars(self)

    def __repr__(self) -> str:
        return f"<simulation run with {', '.join(name for name in dir(self) if name[0] != '_')}>"


class Progress:
    """Reports on standard error once a run has taken more than a few seconds."""

    def __init__(self, total: int) -> None:
        self.total, self._next_report, self._shown = total, time.process_time() + QUIET_SECONDS, False

    def update(self, done: float, start: int = 0) -> None:
        done += start
        finished = bool(done >= self.total)
        if self._shown if finished else time.process_time() > self._next_report:
            print(f"\rSimulating: {done / self.total:4.0%}", end="\n" * finished, file=sys.stderr, flush=True)
            self._next_report, self._shown = time.process_time() + 1, not finished


def arrival_count(n: int) -> int:
    """Check the length of a run."""
    return count("n", n, least=2, most=MAX_ARRIVALS)


def blocks(n: int, progress: Progress) -> Iterator[slice]:
    """Slices that cover the n arrivals, with progress reported after each."""
    for start in range(0, n, BLOCK):
        yield slice(start, min(start + BLOCK, n))
        progress.update(min(start + BLOCK, n))


def long_run(
    n: int, draw: Callable[[int], Inputs], step: Callable[..., Array] | None = None, seams: bool = False
) -> Array:
    """The first n values of a recursion that starts from 0. `draw(size)` gives the random inputs for so many steps.

    Without a `step` it is Lindley's recursion x -> max(x - inputs[0], 0) + inputs[1], where the second may be None.
    For `seams`, see `iterate`.
    """
    values, level, progress = np.empty(n), 0.0, Progress(n)
    for block in blocks(n, progress):
        inputs = draw(block.stop - block.start)
        if step is None:
            values[block] = _reflect(level, np.asarray(inputs[0]), inputs[1])
        else:
            values[block] = iterate(step, level, inputs, partial(progress.update, start=block.start), seams)
        level = values[block.stop - 1]
    return values


def reliable_moments(n: int, *laws: Law, lingers: bool = True) -> float:
    """Below which order n arrivals give honest intervals for moments, if these laws bring the work.

    A job of size x `lingers`: it holds the workload near x for a time like x, and so adds x**(k + 1) to the sum for the
    k-th moment, not x**k. That sum needs a finite variance, and one that the run is long enough to see.
    """
    extra_power = 1 if lingers else 0
    orders = [law.tail_index / 2 - extra_power for law in laws]
    power = 1 + extra_power  # of a job's size, in the sum for the mean
    for law in laws:
        if law.upper == np.inf and law.tail_index > 2 * power:
            kurtosis = law.moment(2 * power) / law.moment(power) ** 2
            if kurtosis > KURTOSIS_PER_ARRIVAL * max(n, SHORT_RUN):
                orders.append(1)
    return min(orders, default=np.inf)


def settled(series: Array) -> Array:
    """Drop the first 2% of a run, which still remembers that the queue began empty."""
    return series[len(series) // WARM_UP :]


def lindley(start: float, increments: Array) -> Array:
    """The values after each step of x[n + 1] = max(x[n] + increments[n], 0), with no loop.

    The reflected walk is the free walk less its running minimum.
    """
    walk = np.cumsum(increments)
    floor = np.minimum.accumulate(walk)
    return np.subtract(walk, np.minimum(floor, -start, out=floor), out=walk)


def _reflect(start: float, taken: Array, added: Array | None) -> Array:
    """The values after each step of x -> max(x - taken, 0) + added. Less `added`, that is Lindley's recursion."""
    increments = np.negative(taken)
    if added is None:
        return lindley(start, increments)
    increments[1:] += added[:-1]
    return lindley(start, increments) + added


def iterate(
    step: Callable[..., Array], start: float, inputs: Inputs, report: Callable[[float], None], seams: bool = False
) -> Array:
    """The values after each step of x[n + 1] = step(x[n], *(column[n] for column in inputs)), for a vectorised step.

    The run is cut into lanes that advance together, each from a guessed start. Then each lane is redone from the true
    end of the one before it, but only until it meets its old values, as a queue does when it next empties or fills.
    So the result is exactly the single long path, and the guesses leave no bias.

    A queue that never empties or fills would need a round for each lane. But each round lengthens every lane's warm-up,
    so where `seams` between lanes do no harm, it stops once twice the rounds leave the law of their ends alone.
    """
    total = len(np.asarray(inputs[0]))
    length = math.ceil(total / min(LANES, 2 * math.isqrt(total))) | 1  # an odd stride is kinder to the cache
    lanes = _Lanes(step, start, inputs, length, math.ceil(total / length))
    rounds, earlier_ends = 0, lanes.ends.copy()
    while (stale := lanes.stale()).size:
        report(stale[0] * length)
        rounds += 1
        if rounds.bit_count() == 1:  # 1, 2, 4, 8, ...
            rarely_meet = rounds >= FEWEST_ROUNDS and len(stale) > LANES / 2
            if seams and rarely_meet and _alike(earlier_ends, lanes.ends):
                break
            earlier_ends = lanes.ends.copy()
        lanes.redo(stale)
    return lanes.values.T.ravel()[:total]


class _Lanes:
    """A run cut into `number` stretches of one `length`. Column k of `values` is the k-th stretch."""

    def __init__(self, step: Callable[..., Array], start: float, inputs: Inputs, length: int, number: int) -> None:
        def in_lanes(column: Array) -> Array:
            padding = column[: number * length - len(column)]  # fills the last lane, and is dropped in the end
            return np.append(column, padding).reshape(number, length).T

        self._step = step
        self._inputs = [None if column is None else in_lanes(column) for column in inputs]
        self._starts = np.full(number, start)
        self.values = np.empty((length, number))
        state = self._starts
        for row in range(length):
            state = step(state, *(None if column is None else column[row] for column in self._inputs))
            self.values[row] = state

    @property
    def ends(self) -> Array:
        return self.values[-1]

    def stale(self) -> Array:
        """The lanes that do not start where the one before them ends."""
        return 1 + np.flatnonzero(self._starts[1:] != self.ends[:-1])

    def redo(self, lanes: Array) -> None:
        """Restart these lanes from the end of the one before, and follow each until it meets its old values."""
        state = self.ends[lanes - 1]
        self._starts[lanes] = state
        for row, values in enumerate(self.values):
            state = self._step(state, *(None if column is None else column[row][lanes] for column in self._inputs))
            differs = state != values[lanes]
            values[lanes] = state
            lanes, state = lanes[differs], state[differs]
            if not lanes.size:
                break


def _alike(first: Array, second: Array) -> bool:
    """Whether two samples have the same mean and spread, to within two standard errors."""
    gaps = second - first, np.abs(second - first.mean()) - np.abs(first - first.mean())
    return all(abs(gap.mean()) * len(gap) ** 0.5 <= 2 * gap.std() for gap in gaps)
