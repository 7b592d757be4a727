"""qtlib beside its peers, and beside itself at ten times the size. Each pair is timed in turn, in CPU time."""

import random
import time
import tracemalloc

import ciw
import discreteTimeAnalysis
import mpmath
import numpy as np
import simpy

from qtlib import GM1, MG1, Deterministic, Discrete, DiscreteGG1, Erlang

ARRIVALS, PEER_ARRIVALS = 1_000_000, 100_000
GAPS = Erlang(2, rate=1.6)  # with services of mean 1, the load is 0.8
SERVICE = Erlang(2, rate=2)
POINTS = np.linspace(0.05, 10, 200)


def seconds(*works, repeats=7):
    """The best CPU time of each piece of work."""
    best = [np.inf] * len(works)
    for _ in range(repeats):
        for index, work in enumerate(works):
            start = time.process_time()
            work()
            best[index] = min(best[index], time.process_time() - start)
    return best


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def simulate_e2m1(n=ARRIVALS):
    mean = GM1(GAPS, service_rate=1).simulate(n, rng=1).sojourn_time.mean()
    return mean.value, mean.interval()


def simulate_mg1(n=ARRIVALS, **options):
    mean = MG1(0.8, SERVICE, **options).simulate(n, rng=1).workload.mean()
    return mean.value, mean.interval()


def draw_only():
    """Each of the three queues needs one Erlang and one exponential number for an arrival."""
    rng = np.random.default_rng(1)
    return rng.gamma(2, 1 / 1.6, ARRIVALS), rng.exponential(1, ARRIVALS)


def with_ciw():
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Gamma(2, 1 / 1.6)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[1],
    )
    ciw.seed(1)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(PEER_ARRIVALS)
    return np.mean([record.waiting_time + record.service_time for record in simulation.get_all_records()])


def with_simpy():
    world, rng, sojourns = simpy.Environment(), random.Random(1), []
    server = simpy.Resource(world)

    def customer():
        arrival = world.now
        with server.request() as turn:
            yield turn
            yield world.timeout(rng.expovariate(1))
        sojourns.append(world.now - arrival)

    def source():
        for _ in range(PEER_ARRIVALS):
            yield world.timeout(rng.gammavariate(2, 1 / 1.6))
            world.process(customer())

    world.process(source())
    world.run()
    return np.mean(sojourns)


def md1_cdf(points=POINTS):
    return MG1(0.8, Deterministic(1)).workload.cdf(points)


def md1_by_talbot():
    return [mpmath.invertlaplace(lambda s: 0.2 / (s - 0.8 * (1 - mpmath.exp(-s))), x, method="talbot") for x in POINTS]


def md1_error(values):
    """Against Erlang's finite sum, in 50 digits."""
    with mpmath.workdps(50):
        load, errors = mpmath.mpf("0.8"), []
        for x, value in zip(map(mpmath.mpf, POINTS), values, strict=True):
            terms = (
                (load * (k - x)) ** k / mpmath.factorial(k) * mpmath.exp(load * (x - k)) for k in range(int(x) + 1)
            )
            errors.append(abs((1 - load) * mpmath.fsum(terms) - value))
    return float(max(errors))


def discrete_queue(gaps=99, services=89):
    laws = (Discrete(dict.fromkeys(range(1, top + 1), 1 / top)) for top in (gaps, services))
    return DiscreteGG1(*laws).waiting_time.mean()


def discrete_by_iteration():
    """With the peer's operators, until a step moves the mean by less than 1e-10. Its own loop stops after one step."""
    peer = discreteTimeAnalysis
    increment, wait, before = peer.DU(1, 89) - peer.DU(1, 99), peer.DET(0), -1
    while abs(wait.mean() - before) > 1e-10:
        before, wait = wait.mean(), peer.pi0(wait + increment)
        wait.trimPMF(eps=1e-16)
    assert abs(wait.mean() - discrete_queue()) < 1e-6


def rows():
    """Each row is (what, measured, target or None, whether it holds)."""
    ours, bounded, balking, drawing = seconds(
        simulate_e2m1, lambda: simulate_mg1(capacity=5), lambda: simulate_mg1(balk_above=5), draw_only
    )
    for name, peer in (("Ciw", with_ciw), ("SimPy", with_simpy)):
        rate = PEER_ARRIVALS / seconds(peer, repeats=2)[0]
        gain = ARRIVALS / ours / rate
        measured = f"{ARRIVALS / ours:,.0f} against {rate:,.0f} customers/s, {gain:.0f}x"
        yield f"E2/M/1 against {name}", measured, "300x" if name == "Ciw" else None, name != "Ciw" or gain >= 300
    for name, spent in (("E2/M/1", ours), ("Bounded queue", bounded), ("Balking queue", balking)):
        measured = f"{1e3 * spent:.0f} against {1e3 * drawing:.0f} ms, {spent / drawing:.1f}x"
        yield f"{name} against drawing its numbers", measured, "within 3x", spent <= 3 * drawing

    (ours,), (peer,) = seconds(md1_cdf, repeats=20), seconds(md1_by_talbot, repeats=2)
    yield (
        "M/D/1 cdf against Talbot",
        f"{1e3 * ours:.1f} ms against {peer:.2f} s, {peer / ours:.0f}x",
        "100x",
        peer >= 100 * ours,
    )
    error = md1_error(md1_cdf())
    yield (
        "M/D/1 cdf, largest error",
        f"{error:.0e} against {md1_error(md1_by_talbot()):.0e}",
        "under 1e-8",
        error < 1e-8,
    )

    (ours, heavy), (peer,) = (
        seconds(discrete_queue, lambda: discrete_queue(99, 98)),
        seconds(discrete_by_iteration, repeats=2),
    )
    measured = f"{1e3 * ours:.1f} ms against {peer:.2f} s, {peer / ours:.0f}x"
    yield "Discrete queue against discreteTimeAnalysis", measured, "100x", peer >= 100 * ours
    yield (
        "Discrete queue at load 0.99 against 0.9",
        f"{1e3 * heavy:.1f} ms, {heavy / ours:.1f}x",
        "under 10x",
        heavy < 10 * ours,
    )

    scalings = {
        "arrivals, E2/M/1": lambda k: simulate_e2m1(k * ARRIVALS),
        "arrivals, bounded queue": lambda k: simulate_mg1(k * ARRIVALS, capacity=5),
        "grid points": lambda k: md1_cdf(np.linspace(0, 10, 200 * k)),
        "support": lambda k: discrete_queue(100 * k - 1, 90 * k - 1),
    }
    for name, work in scalings.items():
        pair = [lambda k=k, work=work: work(k) for k in (1, 10)]
        (small, large), (lean, full) = seconds(*pair, repeats=5), map(peak_bytes, pair)
        measured = f"{large / small:.1f}x the time, {full / lean:.1f}x the memory ({full / 1e6:.0f} MB)"
        yield (
            f"Ten times the {name}",
            measured,
            "12x, and memory linear to 5%",
            large <= 12 * small and full <= 10.5 * lean,
        )


def report(figures):
    """Print the figures, and return whether a target was missed."""
    missed = False
    for what, measured, target, holds in figures:
        print(
            f"{what}: {measured}" + (f" (target {target}{'' if holds else ', MISSED'})" if target else ""), flush=True
        )
        missed |= not holds
    return missed


def main():
    return report(rows())
