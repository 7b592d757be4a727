"""Move every control of a notebook's explorers, which nbval never does.

python -m tools.sweep NOTEBOOK ...
"""

import itertools
import json
import statistics
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
import numpy as np
from jupyter_client import BlockingKernelClient
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.patches import Rectangle

from qtlib.display.controls import positions
from qtlib.display.explorer import EXPLORERS, Explorer, Frame
from tools.notebooks import ROOT, execute

RANDOM_SETTINGS = 8
MOST_CORNERS = 16
IN_THE_KERNEL = f"import sys; sys.path.append({str(ROOT)!r}); from tools.sweep import print_sweeps; print_sweeps()"


def settings(explorer: Explorer) -> Iterator[dict[str, Any]]:
    """Each end of each slider and every choice on its own, then ends in combination, then seeded random settings."""
    rng = np.random.default_rng(1)
    every = {name: positions(control) for name, control in explorer.controls.items()}
    ends = {name: p if hasattr(explorer.controls[name], "options") else [p[0], p[-1]] for name, p in every.items()}
    for name, values in ends.items():
        yield from ({name: value} for value in values)
    corners = list(itertools.product(*ends.values())) if len(ends) > 1 else []
    for index in rng.permutation(len(corners))[:MOST_CORNERS]:
        yield dict(zip(ends, corners[index], strict=True))
    for _ in range(RANDOM_SETTINGS):
        yield {name: values[rng.integers(len(values))] for name, values in every.items()}


def curves(ax: Axes) -> Iterator[Any]:
    """The numbers behind each thing drawn. Masked points are gaps made on purpose, and are left out."""
    for line in ax.lines:
        yield np.ma.compressed(line.get_ydata()) if np.ma.isMA(line.get_ydata()) else line.get_ydata(orig=False)
        yield line.get_xdata(orig=False)
    for collection in ax.collections:
        if isinstance(collection, PathCollection):
            yield np.ma.filled(collection.get_offsets(), np.nan)
        elif paths := collection.get_paths():
            yield np.concatenate([path.vertices for path in paths])
        elif not isinstance(collection, LineCollection):
            yield []
    for patch in ax.patches:
        yield patch.get_bbox().bounds if isinstance(patch, Rectangle) else patch.get_path().vertices
    for image in ax.images:
        yield np.ma.filled(image.get_array(), np.nan)


def frame_faults(explorer: Explorer, frame: Frame) -> Iterator[str]:
    """What is wrong with the frame that the explorer has just drawn."""
    if frame.refusal:
        if not (explorer.expected_refusal and explorer.expected_refusal in frame.refusal):
            yield f"unexpected ValueError: {frame.refusal}"
        return
    yield from (f"warning: {message}" for message in frame.warnings)
    if "nan" in frame.readout.replace(",", " ").replace(".", " ").split():
        yield f"non-finite read-out: {frame.readout}"
    for ax in explorer.canvas.figure.axes:
        drawn = list(curves(ax))
        if (ax.axison and not drawn) or any(np.size(curve) == 0 for curve in drawn):
            yield "empty curve or panel"
        if not all(np.isfinite(curve).all() for curve in drawn):
            yield "non-finite curve"


def sweep(explorer: Explorer) -> dict[str, Any]:
    """The faults of one explorer, and how long its frames took."""
    faults, seconds = [], []
    if explorer.opening.refusal:
        faults.append(f"opens on a refusal: {explorer.opening.refusal}")
    for setting in [{}, *settings(explorer)]:
        start = time.perf_counter()
        try:
            frame = explorer.frame(**setting)
        except Exception as error:
            faults.append(f"{setting}: {type(error).__name__}: {error}")
            continue
        seconds.append(time.perf_counter() - start)
        faults += [f"{setting}: {fault}" for fault in frame_faults(explorer, frame)]
        if not setting and not np.array_equal(frame.pixels, explorer.opening.pixels):
            faults.append("the opening picture has changed: draw is unseeded, or uses a name that a later cell rebinds")
    times = {"median_ms": round(1e3 * statistics.median(seconds or [0])), "worst_ms": round(1e3 * max(seconds or [0]))}
    return {"explorer": explorer.alt_text[:60], "faults": faults, **times}


def print_sweeps() -> None:
    """Runs inside the notebook's kernel."""
    print("\n" + json.dumps([sweep(explorer) for explorer in EXPLORERS]))


def sweep_notebook(path: Path) -> list[dict[str, Any]]:
    """Run the whole notebook, as a student would, and then sweep each of its explorers."""
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(IN_THE_KERNEL))
    execute(notebook, path.parent)
    return _reports_in(notebook.cells[-1].outputs)


def sweep_kernel(client: BlockingKernelClient) -> list[dict[str, Any]]:
    """Sweep each explorer of a kernel that has run its notebook."""
    messages: list[dict[str, Any]] = []
    reply = client.execute_interactive(IN_THE_KERNEL, output_hook=messages.append, timeout=600)["content"]
    if reply["status"] != "ok":
        raise RuntimeError("\n".join(reply.get("traceback", ["The sweep was aborted."])))
    return _reports_in([message["content"] for message in messages])


def _reports_in(outputs: list[Any]) -> list[dict[str, Any]]:
    printed = "".join(output["text"] for output in outputs if output.get("name") == "stdout")
    return json.loads(printed.splitlines()[-1])


if __name__ == "__main__":
    reports = [report for argument in sys.argv[1:] for report in sweep_notebook(Path(argument))]
    for report in reports:
        print("{explorer}: median {median_ms} ms, worst {worst_ms} ms".format(**report), *report["faults"], sep="\n  ")
    sys.exit(any(report["faults"] for report in reports))
