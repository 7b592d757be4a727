"""Draw the frames that the site's folder lacks, on several cores.

The folder keeps two kinds of record. A notebook's lists its explorers, and holds while its code is unchanged, so that
the notebook need not run. An explorer's lists the frames drawn so far, and holds while its fingerprint is unchanged.
"""

import itertools
import json
import math
from collections.abc import Collection, Sequence
from concurrent.futures import Executor, as_completed
from pathlib import Path
from typing import Any

from qtlib_course.publishing.site.course import Page
from qtlib_course.publishing.site.explorers import fingerprints, worker
from qtlib_course.publishing.site.explorers.dials import Dial
from qtlib_course.publishing.site.explorers.grid import thinned
from qtlib_course.publishing.site.explorers.pool import pool
from qtlib_course.publishing.site.explorers.progress import Progress
from qtlib_course.publishing.site.explorers.prose import text_about
from qtlib_course.publishing.site.explorers.worker import Script, Setting
from qtlib_course.publishing.site.folder import RECORDS, SiteFolder, digest

BATCH = 25  # frames; an interruption loses at most this many on each core


class Reel:
    """The frames of one explorer: those that its page needs, and those that are in the folder."""

    def __init__(self, page: Page, found: dict[str, Any], most_frames: int, folder: SiteFolder) -> None:
        self.cell = _code_cells(page)[found["cell"]]
        self._dials = [Dial(**dial) for dial in found["dials"]]
        self._grid = thinned(self._dials, text_about(page.notebook.cells, self.cell), most_frames)
        self.settings: list[Setting] = list(itertools.product(*self._grid))
        self._folder, self._record = folder, f"{RECORDS}/explorers/{found['fingerprint']}.json"
        earlier = {tuple(setting): frame for setting, frame in json.loads(folder.read(self._record) or "[]")}
        self._frames = {
            setting: frame
            for setting in self.settings
            if (frame := earlier.get(setting)) is not None
            and ("picture" not in frame or folder.keep(f"frames/{frame['picture']}"))
        }
        folder.keep(self._record)

    def missing(self) -> list[Setting]:
        return [setting for setting in self.settings if setting not in self._frames]

    def store(self, settings: Sequence[Setting], frames: Sequence[tuple[bytes | None, dict[str, Any]]]) -> None:
        for setting, (picture, words) in zip(settings, frames, strict=True):
            self._frames[setting] = words
            if picture:
                mark = digest(picture)  # settings that look the same share a file, and no cache serves a stale one
                words["picture"] = name = f"{mark[0]}/{mark[1:]}.webp"
                self._folder.write(f"frames/{name}", picture)
        self._folder.write(self._record, json.dumps(sorted(self._frames.items())).encode())

    def for_page(self) -> dict[str, Any]:
        """What explorer.js reads. The frames are in the order in which the last control moves fastest."""
        controls = [
            {
                "kind": dial.kind,
                "label": dial.label,
                "shown": [dial.shown[position] for position in kept],
                "opening": kept.index(dial.opening),
            }
            for dial, kept in zip(self._dials, self._grid, strict=True)
        ]
        is_thinned = len(self.settings) < math.prod(len(dial.shown) for dial in self._dials)
        return {"controls": controls, "frames": [self._frames[each] for each in self.settings], "thinned": is_thinned}


def draw_explorers(
    pages: Sequence[Page], to_draw: Collection[Page], home: Path, folder: SiteFolder, most_frames: int
) -> dict[Page, dict[int, list[dict[str, Any]]]]:
    """Complete the frames of the pages `to_draw`, and return every complete explorer, by its page and cell."""
    surroundings = fingerprints.of_surroundings(home / "notebooks")
    scripts = {
        page: Script(home / page.source, tuple(page.notebook.cells[n].source for n in _code_cells(page)), surroundings)
        for page in pages
    }
    with pool() as workers:
        surveys = _survey(scripts, to_draw, folder, workers)
        reels = {page: [Reel(page, found, most_frames, folder) for found in surveys[page]] for page in pages}
        _draw({scripts[page]: reels[page] for page in to_draw}, workers)

    explorers: dict[Page, dict[int, list[dict[str, Any]]]] = {page: {} for page in pages}
    for page in pages:
        if not any(reel.missing() for reel in reels[page]):
            for reel in reels[page]:
                explorers[page].setdefault(reel.cell, []).append(reel.for_page())
    return explorers


def _survey(
    scripts: dict[Page, Script], to_draw: Collection[Page], folder: SiteFolder, workers: Executor
) -> dict[Page, list[dict[str, Any]]]:
    """The explorers of each page, from its record or else by running it."""
    records = {page: f"{RECORDS}/notebooks/{script.fingerprint}.json" for page, script in scripts.items()}
    unknown = [page for page in scripts if not folder.keep(records[page]) and page in to_draw]
    if unknown:
        print("Running the notebooks to find their explorers.", flush=True)
    running = {workers.submit(worker.survey, scripts[page]): page for page in unknown}
    for count, task in enumerate(as_completed(running), start=1):
        folder.write(records[running[task]], json.dumps(task.result()).encode())
        print(f"Ran {running[task].source} ({count} of {len(running)})", flush=True)
    return {page: json.loads(folder.read(record) or "[]") for page, record in records.items()}


def _draw(reels: dict[Script, list[Reel]], workers: Executor) -> None:
    drawing = {}
    for script in reels:
        for which, reel in enumerate(reels[script]):
            missing = reel.missing()
            for batch in (missing[first : first + BATCH] for first in range(0, len(missing), BATCH)):
                drawing[workers.submit(worker.draw, script, which, batch)] = reel, batch
    total = sum(len(reel.settings) for each in reels.values() for reel in each)
    new = sum(len(batch) for _, batch in drawing.values())
    print(f"The explorers have {total:,} frames: {total - new:,} are up to date, and {new:,} to draw.", flush=True)
    progress = Progress(new)
    for task in as_completed(drawing):
        reel, batch = drawing.pop(task)
        reel.store(batch, task.result())
        progress.advance(len(batch))


def _code_cells(page: Page) -> list[int]:
    return [number for number, cell in enumerate(page.notebook.cells) if cell.cell_type == "code"]
