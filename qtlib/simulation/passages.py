"""Simulating whether something ever happens, in a finite time.

Ruin may never come, and an overloaded busy period may never end. Stopping every path after a fixed number of steps
would miss the late endings, and so bias the estimate. Here the paths are followed in rounds, each twice as long as the
last, until one more round has made no difference that the estimate could show.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qtlib.arguments import Array
from qtlib.errors import warn
from qtlib.numerics.piecewise import chunks
from qtlib.simulation.recursions import Progress

TYPICAL_DEPTH = 50  # steps to budget for each path, where the caller knows no better
FEWEST_PATHS = 100  # however small the budget, so that there is something to estimate from

FIRST_ROUND = 8  # steps; many paths end within the first few
LONGEST_STRIDE = 256  # steps drawn at once, which are wasted on a path that ends early among them
CHUNK = 2**19  # random numbers of one kind held at a time, which is 4 MB

# The paths that are left count as endless after a round that meets all three of these.
SHORTEST_LAST_ROUND = 32  # steps; a shorter round may be quiet only because the paths have not yet gone far
FEW_ENDED = 0.05  # in standard errors of the count of ended paths
FEW_RESTLESS = 0.01  # as a share of the paths that are left

# Near load 1 that may never happen, so the work is limited too. It is counted in steps of one path.
MAX_WORK = 200_000_000
MAX_WORK_PER_PATH = 20_000
STRIDE_OVERHEAD = 1000  # what a stride counts for besides its steps, so that a few long paths also reach the limit


class Advanced(NamedTuple):
    """For each path that was moved: whether it has ended, and whether it came nearer to ending than ever before."""

    ended: Array
    restless: Array


def paths_for(n: int, depth: float = TYPICAL_DEPTH) -> int:
    """How many independent paths of about this depth a budget of n arrivals buys."""
    return max(int(n / depth), FEWEST_PATHS)


def follow(
    paths: int,
    advance: Callable[[Array, int], tuple[Array, Array]],
    *,
    forever: bool = True,
    few_restless: float = FEW_RESTLESS,
) -> None:
    """Follow independent paths until they have all ended, or going further no longer changes the answer.

    `advance(alive, steps)` moves the paths with those numbers on, keeps what it wants of them, and returns an
    `Advanced`. Say `forever=False` if every path is sure to end.
    """
    alive, depth, work = np.arange(paths), FIRST_ROUND, 0
    progress = Progress(MAX_WORK)
    while alive.size:
        alive_before, restless = alive.size, np.zeros(paths, dtype=bool)
        stride = min(depth, LONGEST_STRIDE)
        for _ in range(depth // stride):
            moved = _advance_in_chunks(advance, alive, stride)
            restless[alive] |= moved.restless
            work += alive.size * stride + STRIDE_OVERHEAD
            progress.update(min(work, MAX_WORK - 1))
            alive = alive[~moved.ended]
            if not alive.size:
                break

        if forever and alive.size:
            just_ended = alive_before - alive.size
            standard_error = math.sqrt((paths - alive.size) * alive.size / paths)
            quiet = just_ended <= FEW_ENDED * standard_error and restless[alive].sum() <= few_restless * alive.size
            if quiet and depth >= SHORTEST_LAST_ROUND:
                break
            next_round = 2 * depth * (alive.size + round(STRIDE_OVERHEAD / LONGEST_STRIDE))
            if work + next_round > min(MAX_WORK, MAX_WORK_PER_PATH * paths):
                warn(
                    f"The run is too short to tell which paths never end: after {2 * depth:,} steps, "
                    f"{just_ended / paths:.1%} of them had only just ended. The estimate is biased."
                )
                break
        depth *= 2
    progress.update(MAX_WORK)


def _advance_in_chunks(advance: Callable[[Array, int], tuple[Array, Array]], alive: Array, steps: int) -> Advanced:
    ended, restless = np.zeros((2, len(alive)), dtype=bool)
    for rows in chunks(len(alive), CHUNK // steps):
        ended[rows], restless[rows] = advance(alive[rows], steps)
    return Advanced(ended, restless)
