"""A quick run of `python -m tools.scipy_sweep`: every family's own methods, and a few of them through the models."""

import pytest

from tools.scipy_sweep.checks import Check, judged, outcomes
from tools.scipy_sweep.families import Case, cases

SLOW_IN_SCIPY = {"gausshyper", "geninvgauss", "irwinhall", "ksone", "betanbinom"}
# This draw of chi has 7e-7 of its mass below 1e-290, where SciPy's cdf underflows.
NOT_RIGHT = {"kstwo": "refused", "studentized_range": "refused", "chi": "warned"}

IN_MODELS = [
    Case("burr12", (300, 0.009), scale=500),
    Case("weibull_min", (0.4,), scale=1e-6),
    Case("triang", (0.1,), scale=1e6),
    Case("binom", (6, 0.4)),
]


@pytest.mark.parametrize("case", [case for case in cases(1, extreme=True) if case.name not in SLOW_IN_SCIPY], ids=str)
def test_each_family_at_an_extreme_shape(case):
    expected = NOT_RIGHT.get(case.name, "right")
    assert [outcome for outcome in outcomes(case, models=False) if outcome.verdict != expected] == []


@pytest.mark.parametrize("case", IN_MODELS, ids=str)
def test_through_the_models(case):
    assert [outcome for outcome in outcomes(case, models=True) if outcome.verdict != "right"] == []


def test_a_warning_excuses_only_the_error_that_it_states():
    check = Check("a probability", ask=lambda: 0.501, truth=0.5)
    verdicts = [judged(check, check.ask(), warned).verdict for warned in ([], [(1e-4, "")], [(1e-2, "")])]
    assert verdicts == ["wrong", "wrong", "warned"]
