"""Queues on measured data by the plainest method: round everything to a fine grid, and let the FFT add it up.

It shares no code with qtlib. Its error falls like the square of the step. A measure is an array of masses at the grid
points, and each mass stands for the half steps on both sides of its point.
"""

import numpy as np
from scipy import fft, optimize, signal

DAMPING = 25  # what wraps round the FFT is weakened by exp(-DAMPING)


def on_grid(values, step, points):
    """The law of a sample, with each value shared between its two neighbours so that its mean stays."""
    below, share = np.divmod(values / step, 1)
    below = below.astype(int)
    masses = np.bincount(below, 1 - share, points)[:points] + np.bincount(below + 1, share, points)[:points]
    return masses / len(values)


def tail_measure(values, step, points):
    """The measure P(B > x) dx."""
    cells = step * (1 - np.cumsum(on_grid(values, step, points)))
    return (cells + np.append(0, cells[:-1])) / 2


def renew(first, kernel):
    """The measure first + first * kernel + first * kernel * kernel + ..., for a kernel of mass 1 or less."""
    size = 3 * len(first)
    damping = np.exp(-DAMPING * np.arange(len(first)) / size)
    series = fft.rfft(first * damping, size) / (1 - fft.rfft(kernel * damping, size))
    return fft.irfft(series, size)[: len(first)] / damping


def up_to(measure, step, x):
    """The mass up to each x > 0."""
    return np.interp(x, step * np.arange(len(measure)), np.cumsum(measure) - measure / 2)


def scale_function(rate, values, step, end):
    """W as a function, and its growth rate."""
    points = int(end / step) + 2
    growth = 0.0
    if rate * values.mean() > 1:
        growth = optimize.brentq(lambda s: rate * -np.expm1(-s * values).mean() / s - 1, 1e-9 * rate, rate, xtol=1e-15)
    tilt = np.exp(-growth * step * np.arange(points))
    measure = renew(np.eye(1, points)[0], rate * tail_measure(values, step, points) * tilt) / tilt
    measure[0] -= 1
    return lambda x: (1 + up_to(measure, step, x) * (x > 0)) * (x >= 0), growth


def two_regimes(rate, values, threshold, join, speed, step, end):
    """The workload's cdf, where above the threshold the chance of joining and the speed are the given constants."""
    step = threshold / round(threshold / step)
    points, cut = int(end / step), round(threshold / step)
    kernel = rate * tail_measure(values, step, points)
    low = renew(kernel, kernel * (np.arange(points) <= 2 * cut))
    low[cut], low[cut + 1 :] = low[cut] / 2, 0
    forcing = kernel + signal.fftconvolve(low, kernel)[:points] - low
    high = renew(forcing, kernel * join / speed) / speed
    total = 1 + low.sum() + high.sum()
    return lambda x: (1 + up_to(low + high, step, x)) / total


def with_removals(rate, values, removal_rate, removals, step, points):
    """The workload's cdf with negative customers: the maximum of a walk, by Spitzer's identity."""
    total_rate = rate + removal_rate
    jumps = (
        rate * fft.rfft(on_grid(values, step, points)) + removal_rate * fft.rfft(on_grid(removals, step, points)).conj()
    )
    gap = np.exp(-total_rate * step * np.arange(points))
    gap[0] /= 2
    steps = jumps / total_rate * fft.rfft(gap / gap.sum()).conj()
    # Dividing by 1 - 1 / z removes the root at z = 1, and changes only the factor that is thrown away.
    with np.errstate(invalid="ignore", divide="ignore"):
        quotient = (1 - steps) / (1 - np.exp(2j * np.pi * np.arange(len(steps)) / points))
    gap_mean = gap @ np.arange(points) / gap.sum()
    quotient[0] = gap_mean - (rate * values.mean() - removal_rate * removals.mean()) / total_rate / step
    series = fft.irfft(-np.log(quotient), points)
    series[0] = series[points // 2 :] = 0
    masses = fft.irfft(np.exp(fft.rfft(series) - series.sum()), points)
    return lambda x: up_to(masses, step, x)


def gm1(values, rate, starts, exceptional, step, end):
    """The tails of the sojourn time, the idle period and the cycle maximum, when Z starts from a sample of levels."""
    W, eta = scale_function(rate, values, step, max(end, starts.max()))
    points = int(max(starts.max(), values.max(), end) / step) + 2
    y = step * np.arange(points)
    first_stairs = np.subtract.outer(starts, values).ravel() if exceptional else starts
    share_above = (first_stairs >= 0).mean()
    first_stairs = np.sort(first_stairs[first_stairs >= 0])

    # The measure of the peaks is rate (E[W(stair)] exp(-eta y) - E[W(stair - y)]) dy, with W = 1 + (W - 1).
    mean_w = share_above * W(first_stairs).mean()
    excess = signal.fftconvolve(on_grid(first_stairs, step, points), (W(np.minimum(y, starts.max())) - 1)[::-1])[
        points - 1 :
    ]
    smooth = (mean_w * np.exp(-eta * y) - share_above * excess) * step
    smooth[0] /= 2
    peaks = rate * (smooth - share_above * tail_measure(first_stairs, step, points))
    peaks_beyond = rate * mean_w * np.exp(-eta * (y[-1] + step / 2)) / eta

    def sojourn(x):
        customers = peaks.sum() + peaks_beyond + exceptional
        return 1 - (up_to(peaks, step, x) + exceptional * (starts <= x).mean()) / customers

    def idle(x):
        after_start = (np.subtract.outer(values, starts) > x).mean() if exceptional else 0
        return (up_to(peaks, step, values - x) * (values > x)).mean() + after_start

    def maximum(x):
        low = starts[starts <= x]
        reached = W(np.subtract.outer(low, values)).mean(axis=1) if exceptional else W(low)
        return (starts > x).mean() + reached.sum() / len(starts) / W(x)

    return np.vectorize(sojourn), np.vectorize(idle), np.vectorize(maximum)


def busy_period_tail(values, rate, t, step):
    """P(T > t) with no options, which by the ballot theorem is E[max(1 - S / t, 0)] for the drops S up to t."""
    points = int(t / step) + 2
    damping = np.exp(-DAMPING * np.arange(points) / (3 * points))
    series = np.exp(rate * t * (fft.rfft(on_grid(values, step, points) * damping, 3 * points) - 1))
    drops = fft.irfft(series, 3 * points)[:points] / damping
    return drops @ np.maximum(1 - step * np.arange(points) / t, 0)


def ruin_by(values, rate, premium, x, t, step):
    """The chance of ruin by the time t from each x, by Seal's formula. Each x and premium * t must be on the grid."""
    later, starts = round(premium * t / step), np.round(x / step).astype(int)
    points = starts.max() + later + 2
    damping = np.exp(-DAMPING * np.arange(points) / (3 * points))
    claim = fft.rfft(on_grid(values, step, points) * damping, 3 * points)
    expected = rate * step * np.arange(later + 1) / premium
    windows = starts[:, None] + np.arange(later + 1)
    chance = np.exp(-expected)
    solvent, climbs, from_zero = chance[-1], 0, chance.copy()
    for k in range(1, int(expected[-1] + 8 * expected[-1] ** 0.5 + 8)):
        total = fft.irfft(claim**k, 3 * points)[:points] / damping
        chance = chance * expected / k
        solvent = solvent + chance[-1] * (np.cumsum(total) - total / 2)[starts + later]
        climbs = climbs + chance * total[windows]
        from_zero[1:] += chance[1:] * np.cumsum(np.cumsum(total))[:later] / np.arange(1, later + 1)
    from_zero[0] /= 2
    return 1 - solvent + climbs @ from_zero[::-1]
