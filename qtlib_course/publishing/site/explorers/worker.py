"""What runs in the processes that draw: a notebook's code, and then its explorers at the settings asked for."""

import io
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager, redirect_stdout
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib as mpl
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from qtlib.display.explorer import EXPLORERS, Explorer
from qtlib_course.publishing.site.errors import SiteError
from qtlib_course.publishing.site.explorers import fingerprints
from qtlib_course.publishing.site.explorers.dials import dial_of, values_of
from qtlib_course.publishing.site.explorers.webp import webp
from qtlib_course.publishing.site.folder import digest

Setting = tuple[int, ...]  # the position of each control


@dataclass(frozen=True)
class Script:
    """The code cells of the notebook at `path`, and the fingerprint of what they depend on besides."""

    path: Path
    cells: tuple[str, ...]
    surroundings: str

    @property
    def fingerprint(self) -> str:
        return digest(repr((self.cells, self.surroundings)).encode())


@dataclass(frozen=True)
class _Run:
    """A notebook after all its cells have run."""

    explorers: list[Explorer]
    found: list[dict[str, Any]]
    style: dict[Any, Any]


def survey(script: Script) -> list[dict[str, Any]]:
    """For each explorer: which of the code cells shows it, its fingerprint, and its dials."""
    return _run(script).found


def draw(script: Script, which: int, settings: Sequence[Setting]) -> list[tuple[bytes | None, dict[str, Any]]]:
    """The picture, if there is one, and the words of each of these frames of one explorer."""
    run = _run(script)
    explorer, frames = run.explorers[which], []
    values = {name: values_of(control) for name, control in explorer.controls.items()}
    for setting in settings:
        chosen = {name: values[name][position] for name, position in zip(values, setting, strict=True)}
        with _as_in_a_notebook(script, f"an explorer at {chosen}"), mpl.rc_context(run.style):
            frame = explorer.frame(**chosen)
        words = {"readout": frame.readout, "refusal": frame.refusal, "warnings": frame.warnings}
        picture = None if frame.pixels is None else webp(frame.pixels)
        frames.append((picture, {kind: text for kind, text in words.items() if text}))
    return frames


@cache
def _run(script: Script) -> _Run:
    shell = InteractiveShell.instance(config=Config({"HistoryManager": {"enabled": False}}))
    namespace: dict[str, Any] = {"__name__": "__main__", "get_ipython": shell.get_ipython}
    shown: list[tuple[int, Explorer]] = []
    with mpl.rc_context():  # so that one notebook's style does not reach the next
        for number, code in enumerate(script.cells):
            with _as_in_a_notebook(script, f"the cell that begins {code.strip().partition(chr(10))[0]!r}"):
                exec(shell.transform_cell(code), namespace)
            shown += [(number, explorer) for explorer in EXPLORERS]
            EXPLORERS.clear()
        style = {key: value for key, value in mpl.rcParams.items() if key != "backend"}
    # Fingerprints are taken before any frame is drawn, since a model remembers what it has computed.
    with _as_in_a_notebook(script, "an explorer's control"):
        found = [_describe(script, cell, explorer, namespace, style) for cell, explorer in shown]
    return _Run([explorer for _, explorer in shown], found, style)


def _describe(
    script: Script, cell: int, explorer: Explorer, namespace: dict[str, Any], style: dict[Any, Any]
) -> dict[str, Any]:
    values = {name: values_of(control) for name, control in explorer.controls.items()}
    opening = b"" if explorer.opening.pixels is None else explorer.opening.pixels.tobytes()
    inputs = [script.surroundings, explorer.draw, values, digest(opening), repr(style)]
    fallback = digest(repr((script.fingerprint, cell, explorer.alt_text, digest(opening))).encode())
    return {
        "cell": cell,
        "fingerprint": fingerprints.of_objects(inputs, namespace) or fallback,
        "dials": [asdict(dial_of(name, control)) for name, control in explorer.controls.items()],
    }


@contextmanager
def _as_in_a_notebook(script: Script, what: str) -> Iterator[None]:
    """Run a notebook's code in its own folder, with its output unseen, and say where it fails."""
    try:
        with chdir(script.path.parent), redirect_stdout(io.StringIO()):
            yield
    except Exception as error:
        raise SiteError(f"In {script.path.name}, {what} failed with {type(error).__name__}: {error}") from None
