"""Run the sweep, and print whatever is not simply right.

python -m tools.scipy_sweep [--seeds 1 2 3] [--mild] [--laws-only] [--families burr12 zipf]
"""

import argparse
import signal
import sys
import time
from collections import Counter

from tools.scipy_sweep.checks import Outcome, outcomes
from tools.scipy_sweep.families import FAMILIES, Case, cases

SECONDS = 60  # of processor time for one case, after which it counts as hanging


def report(case: Case, *, models: bool) -> str:
    """Print the first outcome of each kind and every wrong one, and return the worst verdict."""
    found: list[Outcome] = []
    start = time.process_time()
    signal.setitimer(signal.ITIMER_PROF, SECONDS)
    try:
        for outcome in outcomes(case, models=models):
            found.append(outcome)
    except Exception as error:
        found.append(Outcome("wrong", f"after {found[-1].what if found else 'nothing'}", repr(error)))
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    seen = {"right"}
    for verdict, what, detail in found:
        if verdict == "wrong" or verdict not in seen:
            print(f"{verdict:8}{case} ({time.process_time() - start:.0f} s), {what}: {detail}", flush=True)
        seen.add(verdict)
    return next(verdict for verdict in ("wrong", "refused", "warned", "right") if verdict in seen)


def hang(*_: object) -> None:
    raise TimeoutError(f"no answer in {SECONDS} s")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3], help="each draws one law of every family")
    parser.add_argument("--mild", action="store_true", help="keep to ordinary shapes")
    parser.add_argument("--laws-only", action="store_true", help="leave the models out")
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=FAMILIES, metavar="NAME")
    options = parser.parse_args()
    signal.signal(signal.SIGPROF, hang)
    drawn = [case for seed in options.seeds for case in cases(seed, extreme=not options.mild)]
    verdicts = Counter(report(case, models=not options.laws_only) for case in drawn if case.name in options.families)
    print(", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common()))
    return int("wrong" in verdicts)


if __name__ == "__main__":
    sys.exit(main())
