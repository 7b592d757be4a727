"""Moments and transforms of an outside law: a sum over a table, plus an integral over the far tail."""

import math
import sys

import numpy as np
from scipy import special

from qtlib.arguments import Array
from qtlib.errors import ACCURACY, check_accuracy, warn
from qtlib.laws.base import STEEPEST_POWER, Law
from qtlib.laws.outside.far_tail import FarTail
from qtlib.laws.outside.source import Source
from qtlib.numerics.piecewise import Function

MASS_SLACK = 1e-9  # a total probability this close to 1 is put down to rounding, and scaled away
WORST_ERROR = 1e-4  # relative; a larger error is refused, since an estimate of it would mean little
SAFETY = 10  # an error is estimated from two readings that may share some of it, so it is stated so much larger
SCIPY_ROUNDING = 1e-7  # relative; SciPy's moments and cdfs may lose this much to cancellation or quadrature
SURE_INDEX = 1e-6  # a tail index is rounded to a whole number in silence only if it is known this well
SAME_RATE = 1e-14  # relative; an s this close to the decay rate differs from it only by rounding
LOG_LARGEST = math.log(sys.float_info.max)


class OutsideLaw(Law):
    """What the continuous and the discrete outside laws share.

    It keeps no reference to SciPy's object, so it can be pickled even where that cannot. The `points`, with the
    logarithms of their masses, are its values or the nodes of a rule of integration. Where a formula has stood in for
    SciPy, each result is worked out from two readings of that formula, and their difference estimates its error.
    """

    def __init__(self, source: Source, points: Array, log_masses: Array, far: FarTail) -> None:
        self._label, self._points, self._far = source.label, points, far
        self._readings = np.array([log_masses, log_masses + far.ending.log_rival_ratio(points)])
        self.tail_index = far.ending.tail_index
        if self.tail_index in range(STEEPEST_POWER) and far.ending.doubt > SURE_INDEX:
            warn(
                f"The tail index of {self!r} is taken to be {self.tail_index:g}, so that this moment is infinite, "
                f"but SciPy's density shows it only to within {far.ending.doubt:.1e}."
            )

    def __repr__(self) -> str:
        return self._label

    @property
    def decay_rate(self) -> float:  # type: ignore[override]
        return self._far.ending.decay_rate

    def cumulant(self, s: float) -> float:
        if s == 0:
            return 0.0
        ending = self._far.ending
        doubt = max(SAME_RATE * s, SAFETY * ending.doubt) if 0 < ending.decay_rate < math.inf else 0.0
        if s >= ending.decay_rate - doubt:
            if s > ending.decay_rate + doubt or not ending.finite_at_decay_rate:
                return math.inf
            s = ending.decay_rate
        # Averaging exp(s x) - 1 lets a small s keep its digits.
        excess = self._log_mean(f"E[exp({s:g} X)]", lambda u: np.log(-np.expm1(-s * np.exp(u))), tilt=s)
        return float(np.logaddexp(0, excess))

    def _lst(self, s: np.ndarray) -> np.ndarray:
        result, growing = np.empty_like(s), s.real < 0
        result[~growing] = super()._lst(s[~growing])
        result[growing] = [self._growing_transform(each) for each in s[growing]]
        return result

    def _growing_transform(self, s: complex) -> complex:
        """E[exp(-s X)] for an s with a negative real part."""
        tilt = -s.real
        cumulant = self.cumulant(tilt)
        if s.imag == 0:
            return _exp(cumulant)
        if cumulant < LOG_LARGEST:
            with np.errstate(all="ignore"):
                far, _ = self._far.log_integral(np.zeros_like, tilt, beside=cumulant)
            if far - cumulant < math.log(MASS_SLACK):
                return self._table_transform(s)
        raise ValueError(f"E[exp(-s X)] is infinite or out of reach for {self!r} at s = {s:g}; raise its real part.")

    def _table_transform(self, s: complex) -> complex:
        """The table's share of E[exp(-s X)]."""
        return np.exp(self._readings[0] - s * self._points).sum()

    def _moment(self, k: int) -> float:
        return _exp(self._log_mean(f"Moment {k}", lambda u: k * u))

    def _var(self) -> float:
        mean = self.mean()

        def log_square(u: Array) -> Array:
            return 2 * u + 2 * np.log(np.abs(np.expm1(np.log(mean) - u)))

        with np.errstate(divide="ignore"):
            in_table = 2 * np.log(np.abs(self._points - mean))
        return _exp(self._log_mean("The variance", log_square, in_table=in_table))

    def _log_mean(self, what: str, log_weight: Function, tilt: float = 0.0, in_table: Array | None = None) -> float:
        """log E[exp(log_weight(log X) + tilt X)]. The values of `log_weight` in the table may be given."""
        with np.errstate(all="ignore"):
            in_table = log_weight(np.log(self._points)) if in_table is None else in_table
            table = special.logsumexp(self._readings + in_table + tilt * self._points, axis=1)
            value, rival = np.logaddexp(table, self._far.log_integral(log_weight, tilt, beside=table[0]))
        error = SAFETY * abs(value - rival) if value != rival else 0.0
        if min(value, rival) > LOG_LARGEST:  # it overflows either way, and only its logarithm can be of use
            return float(value) if error < ACCURACY * value else math.inf
        if not error < WORST_ERROR:
            raise ValueError(
                f"{what} of {self!r} depends on its tail beyond {self._far.ending.end:.3g}, where SciPy's density is "
                "not sound, and may be infinite. Truncate the law, or give it a logpdf that holds further out."
            )
        check_accuracy(f"{what} of {self!r}, relative to its size,", error)
        return float(value)

    def _compare_moments(self, source: Source) -> None:
        """Warn if SciPy's formula for the mean or the second moment disagrees with the density.

        Its formulas give all sorts of numbers for an infinite moment, so only finite ones are compared.
        """
        for k in (1, 2):
            theirs = float(source.moment(k)) if k < self.tail_index else math.nan
            if 0 < theirs < math.inf and 0 < (ours := self.moment(k)) < math.inf:
                difference = abs(theirs - ours) / min(theirs, ours)
                if difference > SCIPY_ROUNDING:
                    what = f"Moment {k} of {self!r} is {ours:.9g} by its density, which is used, but {theirs:.9g}"
                    check_accuracy(f"{what} by SciPy's formula. Relative to its size, it", SAFETY * difference)
                    return


def check_total(source: Source, total: float, error: float = 0.0) -> None:
    """Refuse a law whose probabilities are far from adding up to 1, and warn of one that is slightly off."""
    error += abs(total - 1)
    if not SAFETY * error < WORST_ERROR:
        raise ValueError(
            f"{source.label} cannot be used: as far as SciPy computes its {'pmf' if source.discrete else 'density'} "
            f"soundly, the total probability is {total:.9g}, with an error of {error:.1e}. Check its formulas and its "
            "support, or choose less extreme parameters."
        )
    check_accuracy(f"The law {source.label}", SAFETY * error)


def _exp(logarithm: float) -> float:
    return math.exp(logarithm) if logarithm < LOG_LARGEST else math.inf
