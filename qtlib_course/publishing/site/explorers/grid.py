"""Which settings of an explorer to draw.

Each control keeps some of its positions, and every combination of those is drawn. So on the page any control can move
wherever the others stand.
"""

import math
from collections.abc import Sequence

import numpy as np

from qtlib_course.publishing.site.explorers.dials import Dial
from qtlib_course.publishing.site.explorers.prose import numbers_approached, numbers_in, speaks_of_steps


def required(dial: Dial, text: str) -> set[int]:
    """The positions that are never dropped: every option of a menu, and a slider's opening, ends and named values."""
    every = range(len(dial.shown))
    if dial.kind != "slider":
        return set(every)
    named = {dial.opening, *_positions_of(numbers_in(text), dial)}
    approached = named if speaks_of_steps(text) else _positions_of(numbers_approached(text), dial)
    beside = {position + side for position in approached for side in (-1, 1) if position + side in every}
    return {every[0], every[-1], *named, *beside}


def thinned(dials: Sequence[Dial], text: str, most: int) -> list[list[int]]:
    """The positions that each control keeps. They make at most `most` settings, unless the required ones make more."""
    needed = [required(dial, text) for dial in dials]

    def grid(strides: Sequence[int]) -> list[list[int]]:
        return [sorted(kept | _every(stride, dial)) for dial, kept, stride in zip(dials, needed, strides, strict=True)]

    # Start with no position but the required, and refine the slider with the longest stride for as long as one fits.
    # So all are thinned about alike, and one that the author made fine stays the finest.
    strides = [len(dial.shown) for dial in dials]
    while True:
        coarsest_first = sorted(range(len(dials)), key=lambda which: (-strides[which], len(dials[which].shown)))
        trials = (
            [*strides[:which], finer, *strides[which + 1 :]]
            for which in coarsest_first
            for finer in range(strides[which] - 1, 0, -1)
        )
        fitting = next((trial for trial in trials if math.prod(map(len, grid(trial))) <= most), None)
        if fitting is None:
            return grid(strides)
        strides = fitting


def _positions_of(numbers: set[float], dial: Dial) -> set[int]:
    """Where a reader would put the slider for each number in its range. One between two steps goes to the nearer."""
    margin = (dial.numbers[1] - dial.numbers[0]) / 100  # the ends of a logarithmic slider are not exact
    in_range = [number for number in numbers if dial.numbers[0] - margin <= number <= dial.numbers[-1] + margin]
    return {int(np.argmin(np.abs(np.array(dial.numbers) - number))) for number in in_range}


def _every(stride: int, dial: Dial) -> set[int]:
    """Every so many positions, counted from where zero would be, which gives round numbers such as 0.4, 0.6, 0.8."""
    if dial.kind != "slider" or stride >= len(dial.numbers):
        return set()
    steps_from_zero = round(dial.numbers[0] / (dial.numbers[1] - dial.numbers[0]))
    return {position for position in range(len(dial.numbers)) if (steps_from_zero + position) % stride == 0}
