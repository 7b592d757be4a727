"""`make bench`: the figures of docs/performance.md. It exits with 1 if a target is missed.

python -m tests.benchmarks [library] [measured] [display] [grading]
"""

import os
import platform
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads; a Binder kernel has one core too

from tests.benchmarks import display, grading, library, measured  # noqa: E402


def grade_a_class():
    figures = grading.measure()
    each, again = figures["seconds per student"], figures["seconds to run again"]
    print(f"Grading 100 students: {each:.2f} s each (target {grading.TARGET_SECONDS}), {again:.1f} s to run again")
    return each > grading.TARGET_SECONDS


PARTS = {
    "library": library.main,
    "measured": measured.main,
    "display": lambda: display.main([]),
    "grading": grade_a_class,
}

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"No such benchmark: {', '.join(unknown)}. Choose among {', '.join(PARTS)}.")
print(f"Python {platform.python_version()} on {platform.machine()}, {os.cpu_count()} cores")
sys.exit(any([PARTS[name]() for name in sys.argv[1:] or PARTS]))
