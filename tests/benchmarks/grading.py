"""Seconds per student for `qtlib grade` in its sandbox, on a class in which some answers are wrong or blank.

python -m tests.benchmarks.grading [STUDENTS [PROBLEM_SET]]
"""

import csv
import io
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path

import nbformat
import numpy as np

from tests.exercises.marking import score
from tests.exercises.notebooks import SETS, answered, automatic, other_answers

TARGET_SECONDS = 2


def write_class(folder, students, name):
    """Of the answers, 70% are right, 20% wrong and 10% missing. Returns each student's automatic score."""
    rng, wrong, scores = np.random.default_rng(1), list(other_answers(name, "WRONG")), {}
    with redirect_stdout(io.StringIO()):
        earned = {(problem.name, source): score(problem, source) for problem, _, source in wrong}
    for number in range(students):
        instead = {}
        for problem in automatic(name):
            if (draw := rng.random()) < 0.3:
                sources = [source for other, _, source in wrong if other is problem]
                instead[problem.name] = str(rng.choice(sources)) if draw < 0.2 else ""
        nbformat.write(answered(name, instead), folder / f"student{number:03}.ipynb")
        right = sum(each.points for each in automatic(name) if each.name not in instead)
        scores[f"student{number:03}"] = round(right + sum(earned.get(answer, 0) for answer in instead.items()), 2)
    return scores


def measure(students=100, name="ch1", jobs=2):
    """Seconds per student by the clock, start-up included, and the seconds of a second, resumed run."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, out = Path(scratch, "class"), Path(scratch, "out")
        folder.mkdir()
        expected = write_class(folder, students, name)
        command = [sys.executable, "-m", "qtlib", "grade", name, folder, "--out", out, "--jobs", str(jobs)]
        command += ["--solutions", SETS[name].path.parents[1], "--sandbox", "require"]
        seconds = []
        for _ in range(2):
            began = time.perf_counter()
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            seconds.append(time.perf_counter() - began)
        with (out / "grades.csv").open(encoding="utf-8-sig", newline="") as file:
            assert {row["student"]: float(row["score"]) for row in csv.DictReader(file)} == expected
    return {"seconds per student": seconds[0] / students, "seconds to run again": seconds[1]}


if __name__ == "__main__":
    figures = measure(*map(int, sys.argv[1:2]), *sys.argv[2:3])
    for label, value in figures.items():
        print(f"{label}: {value:.2f}")
    sys.exit(figures["seconds per student"] > TARGET_SECONDS)
