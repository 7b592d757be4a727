"""How quickly the explorers answer, and what a chapter costs.

python -m tests.benchmarks.display [--no-browser] [NOTEBOOK ...]
"""

import json
import resource
import statistics
import sys
import tempfile
import time
from pathlib import Path

import nbformat
import numpy as np
from nbformat.v4 import new_code_cell, new_notebook

from qtlib.display.controls import positions
from qtlib.display.explorer import EXPLORERS, Explorer
from tools.notebooks import METADATA, PAGES, ROOT, execute, find

LATENCY_TARGET, UPDATE_TARGET, SECONDS_TARGET, MEGABYTES_TARGET = 0.4, 8, 45, 500
FIGURE = """
import matplotlib.pyplot as plt
import numpy as np
from ipywidgets import interact

from qtlib import MG1, Erlang, explore
from qtlib.display import plots
from qtlib.display.style import use_style

%matplotlib inline
use_style()
x = np.linspace(0, 10, 200)

def draw(ax, load):
    for k in (1, 4):
        plots.cdf(ax, MG1(load, Erlang(k, rate=k)).workload, x, label=f"{k} phases")
    ax.set(xlim=(0, 10), ylim=(0, 1.05), xlabel="workload", ylabel="probability")
    plots.legend(ax)

def draw_anew(load):
    draw(plt.subplots()[1], load)
    plt.show()
"""
SLIDERS = ["explore(draw, load=(0.1, 0.9, 0.01))", "interact(draw_anew, load=(0.1, 0.9, 0.01));"]
TIME_ONE_STEP = """widget => new Promise(done => {
  const old = widget.querySelector('img').src, start = performance.now();
  widget.addEventListener('load', async function loaded(event) {
    if (event.target.src === old) return;
    widget.removeEventListener('load', loaded, true);
    await event.target.decode();
    done(performance.now() - start);
  }, true);
  widget.querySelector('.noUi-handle').dispatchEvent(new KeyboardEvent('keydown', {key: 'ArrowRight'}));
})"""


def slider_latency(steps=20):
    """Median milliseconds in Chromium from a slider's step to the decoded picture, for `explore` and for `interact`."""
    from tools.lab import running_lab

    times = {"explore_ms": [], "interact_ms": []}
    with tempfile.TemporaryDirectory() as folder, running_lab(Path(folder), windowing=True) as lab:
        cells = [new_code_cell(source) for source in (FIGURE, *SLIDERS)]
        nbformat.write(new_notebook(cells=cells, metadata=METADATA), Path(folder, "sliders.ipynb"))
        lab.open("sliders.ipynb")
        lab.run_all()
        lab.settle()
        for _ in range(steps):
            for name, widget in zip(times, (lab.explorers, lab.page.locator(".widget-interact")), strict=True):
                widget.scroll_into_view_if_needed()
                lab.settle()
                times[name].append(widget.evaluate(TIME_ONE_STEP))
    medians = {name: statistics.median(each) for name, each in times.items()}
    return medians | {"ratio": medians["explore_ms"] / medians["interact_ms"]}


def chapter_costs(path):
    """A notebook's `seconds`, `cpu_seconds` and peak `megabytes`, and the `update_costs` of its `explorers`."""
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.insert(0, new_code_cell("import time as _time; _start = _time.perf_counter(), _time.process_time()"))
    report = "from tests.benchmarks.display import print_costs; print_costs(*_start)"
    notebook.cells.append(new_code_cell(f"import sys; sys.path.insert(0, {str(ROOT)!r}); {report}"))
    execute(notebook, path.parent)
    printed = "".join(output.text for output in notebook.cells[-1].outputs if output.get("name") == "stdout")
    return json.loads(printed.splitlines()[-1])


def print_costs(start, cpu_start):
    """Runs inside the notebook's kernel."""
    costs = {"seconds": time.perf_counter() - start, "cpu_seconds": time.process_time() - cpu_start}
    costs["explorers"] = [update_costs(explorer) for explorer in EXPLORERS]
    print("\n" + json.dumps(costs | {"megabytes": peak_megabytes()}))


def update_costs(explorer, steps=9):
    """Median CPU time of an update, in turn with that of an explorer of one line. Each step moves one control."""

    def one_line(ax, slope):
        ax.plot([0, 1], [0, slope])
        ax.set(xlim=(0, 1), ylim=(0, 1))

    rng, times = np.random.default_rng(1), ([], [])
    plain = Explorer(one_line, {"slope": (0.0, 1.0)}, "One line")
    for step in range(steps):
        for each, spent in zip((explorer, plain), times, strict=True):
            control = list(each.controls.values())[step % len(each.controls)]
            others = [value for value in positions(control) if value != control.value]
            start = time.process_time()
            control.value = others[rng.integers(len(others))]
            spent.append(time.process_time() - start)
    plain.close()
    ours, theirs = (1e3 * statistics.median(spent) for spent in times)
    return {"explorer": explorer.alt_text[:60], "ms": ours, "one_line_ms": theirs, "ratio": ours / theirs}


def peak_megabytes():
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage counts the process that started this one as well
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def main(arguments):
    """Print the figures, and return whether a target was missed."""
    missed = []

    def show(text, value, target):
        missed.append(value > target)
        print(f"{text} (target {target}{', MISSED' if missed[-1] else ''})", flush=True)

    if "--no-browser" not in arguments:
        found = slider_latency()
        text = "Slider to picture: explore {explore_ms:.0f} ms, interact {interact_ms:.0f} ms, ratio {ratio:.2f}"
        show(text.format(**found), found["ratio"], LATENCY_TARGET)
    for path in [Path(argument) for argument in arguments if argument != "--no-browser"] or find(PAGES):
        costs = chapter_costs(path)
        show(
            "{}: {seconds:.1f} s, {cpu_seconds:.1f} s of CPU".format(path.stem, **costs),
            costs["seconds"],
            SECONDS_TARGET,
        )
        show(f"  peak memory {costs['megabytes']:.0f} MB", costs["megabytes"], MEGABYTES_TARGET)
        for each in costs["explorers"]:
            show("  {ms:4.0f} ms, {ratio:4.1f} x one line: {explorer}".format(**each), each["ratio"], UPDATE_TARGET)
    return any(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
