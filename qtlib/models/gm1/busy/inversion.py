"""The law of the busy period, by inverting its Laplace transform.

If T has the transform T*(alpha), then P(t < T < infinity) has the transform (P(T < infinity) - T*(alpha)) / alpha.
At a complex alpha = c + i w, the factor exp(-alpha t) is exp(-c t) times a wave of frequency w. So the transform there
gives a Fourier coefficient of the damped tail, and summing the Fourier series recovers the tail.

`numerics.inversion` does that sum, but is slow at a kink and fails at a jump. Three steps prepare the law for it.

- Time is counted from the earliest start, so that the law begins at zero and not with a kink.
- The known atoms are taken out of the transform, and put back afterwards.
- Each octave of time, which is a range from top / 2 to top, gets a Fourier series of its own, and a `Window` that
  supplies its terms. A quick series is tried first, and a sharp one where the quick one misses the aim.
"""

import math
from functools import cached_property

import numpy as np

from qtlib.arguments import Array
from qtlib.errors import ACCURACY, check_accuracy
from qtlib.models.gm1.busy.window import JUST_PAST, QUICK, SHARP, Effort, Window
from qtlib.models.gm1.peaks import Peaks
from qtlib.numerics.inversion import Inverse
from qtlib.numerics.piecewise import tail_sums
from qtlib.numerics.rough_volterra import AIM

SHORTEST = 1e-10  # in units of the finest scale; earlier times, and 0 itself, which no octave holds, are moved here
LONGEST = 1e7  # in typical times; rounding spoils the inversion further out
ROUNDING_PER_SERVICE = 4e-15  # an estimate of how that error grows with the length of the busy period
LIGHT_TAIL_MARGIN = 100  # a light tail has died out after so many times its own time scale
OCTAVE_SLACK = 1e-13  # a time that misses the top of an octave by rounding belongs to it

# Gaps with many atoms put kinks everywhere. A long series cannot get clear of them, and each of its terms is costly.
MANY_ATOMS = 10
TERMS_WITH_MANY_ATOMS = 960


class InvertedBusyPeriod:
    """The law of T, given its known `atoms` and the `tail_index` with which it goes on past the longest octave."""

    def __init__(self, peaks: Peaks, atoms: tuple[Array, Array], tail_index: float) -> None:
        self._peaks, self._wait = peaks, peaks.wait.smoothed
        self._places, self._masses = atoms
        self._tail_index = tail_index
        self._earliest = float(peaks.wait.start.ppf(0)) if peaks.wait.start is self._wait.start else 0.0
        self._aim = AIM if peaks.wait.is_measured else ACCURACY
        self._inverses: dict[tuple[float, Effort], Inverse] = {}

    def evaluate(self, t: Array, *, density: bool) -> Array:
        """P(t < T < infinity), or the density of T."""
        started = t >= self._earliest
        values = np.full(len(t), 0.0 if density else self._peaks.ending_probability)
        values[started] = self._without_atoms(t[started] - self._earliest, density)
        if not density:
            values[started] += tail_sums(self._masses)[np.searchsorted(self._places, t[started], side="right")]
        return values

    def _without_atoms(self, t: Array, density: bool) -> Array:
        """The tail or the density, at the times t after the earliest start."""
        values = self._by_octaves(np.clip(t, SHORTEST * self._wait.fine_scale, self._longest), density)
        beyond = t > self._longest
        if beyond.any():
            if self._tail_index == math.inf:  # a light tail counts as 0 from here on, and it ought to be
                check_accuracy("So far out, the busy period", float(np.abs(values[beyond]).max()))
            power = self._tail_index + 1 if density else self._tail_index
            values[beyond] *= (t[beyond] / self._longest) ** -power
        return values

    def _by_octaves(self, t: Array, density: bool) -> Array:
        # One octave ends just at the capacity, so that the earlier ones do not feel its kink.
        wait = self._wait
        capacity_ahead = wait.reaches_capacity and wait.capacity > self._earliest
        unit = wait.capacity - self._earliest if capacity_ahead else wait.typical_first_work
        tops = unit * 2.0 ** np.ceil(np.log2(t / unit) - OCTAVE_SLACK)

        values, errors = np.zeros(len(t)), np.full(len(t), np.inf)
        for top in np.unique(tops):
            for effort in (QUICK, SHARP):
                here = (tops == top) & (errors > self._aim)
                if here.any():
                    inverse = self._inverse(top, effort)
                    found = inverse(t[here], self._aim)
                    values[here] = -inverse.slope(t[here]) if density else found.values
                    errors[here] = found.errors
        check_accuracy("Close to a kink, the busy period", float(errors.max(initial=0)), self._aim)
        return values

    def _inverse(self, top: float, effort: Effort) -> Inverse:
        """The series for the octave that ends at `top`. It is kept, since a figure asks for many times in each."""
        if (top, effort) not in self._inverses:
            self._inverses[top, effort] = self._new_inverse(top, effort)
        return self._inverses[top, effort]

    def _new_inverse(self, top: float, effort: Effort) -> Inverse:
        wait, window = self._wait, Window(self._wait, self._earliest, top, effort)
        delays = self._places - self._earliest
        total = self._peaks.ending_probability - self._masses.sum()
        # An early window leaves out the capacity, and then its transform has no atom there to take out.
        in_transform = self._masses * (wait.exceptional | (top > delays * JUST_PAST))

        def tail_transform(alpha: Array) -> Array:
            atoms = np.exp(-alpha[:, None] * delays) @ in_transform
            return (total + atoms[:, None] - window.transform(alpha)) / alpha[:, None]

        gap_atoms, _ = wait.gaps.atoms
        most_terms = TERMS_WITH_MANY_ATOMS if effort is SHARP and len(gap_atoms) >= MANY_ATOMS else effort.most_terms
        return Inverse(tail_transform, top, most_terms, kinked=len(gap_atoms) > 0)

    @cached_property
    def _longest(self) -> float:
        """The latest time that is inverted."""
        wait = self._wait
        longest = LONGEST * max(wait.typical_first_work, wait.gaps.typical)
        if self._tail_index < math.inf or self._peaks.ending_probability < 1:
            return longest
        # A light tail cannot be extrapolated, so it is followed until it has died out. Near load 1, that takes a time
        # like the square of the height that Z reaches.
        height = min(wait.capacity, 1 / wait.eta) if wait.eta else wait.capacity
        time_scale = max(self._peaks.mean_busy_period, wait.rate * height * height)
        return max(longest, LIGHT_TAIL_MARGIN * time_scale)
