"""The waiting time of the G/M/1 queue: the work that a customer finds.

The customer before left the sojourn time S as work, and a gap A has passed since. The two are independent, so the wait
is max(S - A, 0). With no options S is exponential and forgets the gap. Then the wait is positive with the chance
P(S > A) = G*(eta), and is exponential with the same rate if it is.
"""

from functools import partial

import numpy as np

from qtlib.errors import check_accuracy
from qtlib.laws import Computed, Deterministic, Exponential, Law, Mixture
from qtlib.laws.averages import averaged
from qtlib.laws.base import NOISE
from qtlib.laws.operations import Excess
from qtlib.models.gm1.attained_wait import AttainedWait
from qtlib.numerics.meshes import mesh, thinned
from qtlib.numerics.piecewise import Piecewise
from qtlib.numerics.rough_volterra import AIM

# The tail has a kink at each break of S less each break of A. Its panels get edges for only so many of each.
SOJOURN_EDGES = 100
BREAKS = 8


def waiting_time_law(wait: AttainedWait, sojourn: Law) -> Law:
    """The law of max(S - A, 0)."""
    gaps = wait.gaps
    if isinstance(sojourn, Exponential):
        must_wait = gaps.lst(sojourn.rate)
        return Mixture([1 - must_wait, must_wait], [Deterministic(0), sojourn])

    end = sojourn.safe_end
    excess = Excess(sojourn, gaps, reach=end)
    kinks = np.subtract.outer(np.append(thinned(sojourn.breaks, BREAKS), end), thinned(gaps.breaks, BREAKS))
    return Computed(
        excess.sf,
        mesh(0, end, thinned(sojourn.tail.edges, SOJOURN_EDGES), kinks),
        scale=sojourn.typical,
        atoms=excess.atoms,
        upper=max(sojourn.upper - gaps.ppf(0), 0),
        tail_index=sojourn.tail_index,
        noise=NOISE,
        jumps=[wait.start],
        whole_tail=partial(_whole_tail, gaps, sojourn) if wait.is_measured else None,
        recipe=partial(waiting_time_law, wait, sojourn),
    )


def _whole_tail(gaps: Law, sojourn: Law) -> Piecewise:
    found = averaged(gaps, sojourn.tail, sign=1, end=sojourn.safe_end, scale=min(gaps.typical, sojourn.typical))
    check_accuracy("The waiting time", found.error, AIM)
    return found.function
