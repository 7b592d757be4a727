"""What is asked of each case, and whether an answer is right, warned about, refused or wrong."""

import math
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import stats

from qtlib import GM1, MG1, AccuracyWarning, DiscreteGG1, Exponential, NegativeCustomers, RiskProcess
from qtlib.laws import Law, as_law
from tools.scipy_sweep.families import Case
from tools.scipy_sweep.reference import NO_TAIL_FORMULA, Reference

TOLERANCE = 3e-8  # the aim of 1e-8, and as much again twice over for the reference
MOMENT_TOLERANCE = 1e-6  # relative: the six digits that a model's moments aim for
LOAD = 0.7
STEEP = 20  # a tail index from here on may be taken for a light tail


class Check(NamedTuple):
    """A question to qtlib, its true answer, and the error allowed. The first word of `what` names the model."""

    what: str
    ask: Callable[[], float]
    truth: float
    tolerance: float = TOLERANCE
    relative: bool = False


class Outcome(NamedTuple):
    """The verdict is right, warned, refused or wrong."""

    verdict: str
    what: str
    detail: str = ""


def outcomes(case: Case, *, models: bool) -> Iterator[Outcome]:
    """Put a case through the law's own methods, and perhaps through the models."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            law = as_law("law", case.law)
        except ValueError as error:
            yield Outcome("refused", "the law", str(error))
            return
        warnings_of = defaultdict(list, law=_stated_errors(caught))
        with warnings.catch_warnings(action="ignore"):
            reference = Reference(case)
            checks = [*law_checks(law, reference), *(model_checks(law, reference) if models else [])]
        for check in checks:
            caught.clear()
            try:
                answer = check.ask()
            except ValueError as error:
                yield Outcome("refused", check.what, str(error))
                continue
            # A result is cached and warns only once, so a warning counts for later checks of the same law or model.
            model = check.what.split()[0]
            for stated, message in _stated_errors(caught):
                warnings_of["law" if repr(law) in message else model].append((stated, message))
            warned = warnings_of["law"] + warnings_of[model]
            stray = [str(each.message) for each in caught if each.category is not AccuracyWarning]
            yield Outcome("wrong", check.what, stray[0]) if stray else judged(check, answer, warned)


def _stated_errors(caught: list[warnings.WarningMessage]) -> list[tuple[float, str]]:
    messages = [str(each.message) for each in caught if each.category is AccuracyWarning]
    return [(float(found[1]), text) for text in messages if (found := re.search(r"error of (\S+),", text))]


def judged(check: Check, answer: float, warned: list[tuple[float, str]]) -> Outcome:
    """The verdict on an answer, given the errors that have been warned of."""
    unit = abs(check.truth) if check.relative and 0 < check.truth < math.inf else 1
    error = 0 if answer == check.truth else abs(answer - check.truth) / unit
    stated, message = max(warned, default=(0, ""))
    detail = f"{answer:.10g} for {check.truth:.10g}, off by {error:.1e}. {message}"
    if not error <= check.tolerance + stated:
        return Outcome("wrong", check.what, detail)
    return Outcome("warned" if warned else "right", check.what, detail)


def law_checks(law: Law, reference: Reference) -> Iterator[Check]:
    """Its tail, moments, transform and rates of decay."""
    case, size = reference.case, reference.size
    x = reference.points[[2, 4, 5, 7, 8]] * (1 + 1e-3)
    yield Check("sf", lambda: np.abs(law.sf(x) - reference.tail(x)).max(), 0)
    for k in (1, 2):
        yield Check(f"moment({k})", partial(law.moment, k), reference.moment(k), relative=True)
    yield Check("lst", lambda: law.lst(1 / size), reference.transform)
    yield Check("tail_index", lambda: min(law.tail_index, STEEP), min(case.tail_index, STEEP), relative=True)
    yield Check("decay_rate", lambda: law.decay_rate, case.decay_rate, MOMENT_TOLERANCE, relative=True)


def model_checks(law: Law, reference: Reference) -> Iterator[Check]:
    """Exact identities in the mean m, the second moment, and the transform B*(s) at s = 1 / m."""
    size, second, complement = reference.size, reference.moment(2), 1 - reference.transform
    rate, s = LOAD / size, 1 / size

    # These two are set up so that s is the root that each needs.
    queue = GM1(law, service_rate=s / complement)
    yield Check("GM1 sojourn time", lambda: queue.sojourn_time.sf(size), math.exp(-1))
    removal_rate = s - rate * complement
    disasters = NegativeCustomers(rate, law, removal_rate=removal_rate, removal=math.inf)
    yield Check("disasters P(V = 0)", lambda: disasters.workload.pmf(0), removal_rate / s)
    if reference.case.tail_index <= 1:
        return

    plain = MG1(rate, law)
    wait = rate * second / (2 * (1 - LOAD))
    yield Check("MG1 P(busy)", lambda: plain.workload.sf(0), LOAD)
    yield Check("MG1 mean", lambda: plain.workload.mean(), wait, MOMENT_TOLERANCE, relative=True)
    yield Check("MG1 transform", lambda: plain.workload.lst(s), (1 - LOAD) / (1 - LOAD * complement))
    yield Check("balking P(V = 0)", lambda: MG1(rate, law, balk_above=0).workload.pmf(0), 1 / (1 + LOAD))
    doubled = MG1(2 * rate, law, speed=lambda x: 2.0)  # the same queue, but solved with no formula to help
    yield Check("speed P(busy)", lambda: doubled.workload.sf(0), LOAD)
    yield Check("speed mean", lambda: doubled.workload.mean(), wait, MOMENT_TOLERANCE, relative=True)
    resting = MG1(rate, law, vacation=Exponential(rate=s))
    yield Check("vacation transform", lambda: resting.workload.lst(s), (1 - LOAD) / (1 - LOAD * complement) / 2)
    idle = size * (1 - complement) / complement
    yield Check("GM1 mean idle period", lambda: queue.idle_period.mean(), idle, MOMENT_TOLERANCE, relative=True)

    if reference.case.name not in NO_TAIL_FORMULA:
        least, most = reference.ruin_bounds(LOAD, 2.5 * size)
        ruin, doubt = (least + most) / 2, (most - least) / 2 + TOLERANCE
        yield Check("ruin", lambda: RiskProcess(2 * rate, law, premium=2).ruin_probability(2.5 * size), ruin, doubt)
        dam = MG1(rate, law, capacity=2.5 * size)
        yield Check("dam P(V = 0)", lambda: dam.workload.pmf(0), (1 - LOAD) / (1 - ruin), doubt / (1 - LOAD))
    if reference.case.discrete and rate < 1:  # Pollaczek and Khinchine's mean, in slots
        slotted = rate * (second - size) / (2 * (1 - LOAD)) + size

        def sojourn() -> float:
            return DiscreteGG1(stats.geom(rate), law).waiting_time.mean() + size

        yield Check("DiscreteGG1 mean", sojourn, slotted, MOMENT_TOLERANCE, relative=True)
