"""Models on samples, beside a plain FFT whose step is halved until it is within the same 1e-7."""

import numpy as np

from qtlib import GM1, MG1, Discrete, Empirical, Exponential, NegativeCustomers, RiskProcess
from tests.benchmarks.library import peak_bytes, report, seconds
from tests.models import plain_fft

AIM, MOST_SECONDS, MOST_BYTES = 1e-7, 2, 500e6
SIZES = 200, 2000, 200_000
POINTS = np.linspace(0.05, 40, 200)  # in means of the sample
FIRST_STEP, LAST_STEP = 2**-6, 2**-14


def sample(size):
    """Lognormal values with the spread of insurance losses, scaled to a mean of 1."""
    values = np.random.default_rng(size).lognormal(0, 1, size)
    return values / values.mean()


def pairs(values):
    """For each result: qtlib's curve from a new model, and the plain FFT's as a function of its step."""

    def plain_ruin(step):
        return 1 - 0.2 * plain_fft.scale_function(0.8, values, step, 40)[0](POINTS)

    def plain_balking(step):
        return plain_fft.two_regimes(0.9, values, 3, 0, 1, step, values.max() + 41)(POINTS)

    def plain_maximum(step):
        return 1 / plain_fft.scale_function(1.25, values, step, 40)[0](POINTS)

    return {
        "Ultimate ruin": (lambda: RiskProcess(0.8, Empirical(values)).ruin_probability(POINTS), plain_ruin),
        "Balking": (lambda: MG1(0.9, Empirical(values), balk_above=3).workload.cdf(POINTS), plain_balking),
        "Cycle maximum": (lambda: GM1(Empirical(values), service_rate=1.25).cycle_maximum.sf(POINTS), plain_maximum),
    }


def other_results(values):
    def gm1(**options):
        return GM1(Empirical(values), service_rate=1.25, **options)

    def with_removals():
        return NegativeCustomers(1, Empirical(values), removal_rate=0.5, removal=Exponential(rate=1))

    return {
        "varying speed": lambda: MG1(0.9, Empirical(values), speed=lambda x: 1 + x / 5).workload.sf(POINTS),
        "negative customers": lambda: with_removals().workload.sf(POINTS),
        "sojourn time": lambda: gm1(setup=1, capacity=8).sojourn_time.sf(POINTS),
        "waiting time": lambda: gm1(setup=1).waiting_time.sf(POINTS),
        "idle period": lambda: gm1(capacity=4).idle_period.sf(POINTS),
        "busy period": lambda: gm1(setup=1).busy_period.sf(POINTS + 1),
    }


def lattice_ruin(reserves):
    return RiskProcess(200, Discrete({1: 0.6, 2: 0.3, 10: 0.1}), premium=484).ruin_probability(reserves, horizon=5)


def rows():
    """What is measured, the figures, the target, and whether it holds."""
    target = f"{AIM:g}, {MOST_SECONDS} s, {MOST_BYTES / 1e6:.0f} MB"
    for size in SIZES:
        values = sample(size)
        for name, (ours, plain) in pairs(values).items():
            truth, step = plain(LAST_STEP), FIRST_STEP
            while np.abs(plain(step) - truth).max() > AIM:
                step /= 2
            error, memory = np.abs(ours() - truth).max(), peak_bytes(ours)
            time, peer = seconds(ours, lambda plain=plain, step=step: plain(step), repeats=3)
            measured = f"{time:.2f} s, {memory / 1e6:.0f} MB, error {error:.0e}; FFT {peer:.2f} s, {time / peer:.1f}x"
            yield (
                f"{name}, {size:,} values",
                measured,
                target,
                error < AIM and time < MOST_SECONDS and memory < MOST_BYTES,
            )

        works = other_results(values)
        time, slowest = max(zip(seconds(*works.values(), repeats=1), works, strict=True))
        memory = max(map(peak_bytes, works.values()))
        measured = f"at most {time:.2f} s ({slowest}) and {memory / 1e6:.0f} MB"
        yield f"Six other results, {size:,} values", measured, target, time < MOST_SECONDS and memory < MOST_BYTES

    point, curve = seconds(lambda: lattice_ruin(50), lambda: lattice_ruin(np.linspace(0, 300, 200)), repeats=3)
    measured = f"{curve:.2f} s against {point:.2f} s, {curve / point:.1f}x"
    yield "Ruin by a horizon on a lattice, 200 reserves against one", measured, "under 2x", curve < 2 * point


def main():
    """Print the figures, and return whether a target was missed."""
    return report(rows())
