"""Step through the lectures in Chromium at 1280 x 720, and list the screens that a room could not read.

python -m tools.lectures.screens [CHAPTER ...] [--pictures FOLDER]

The walkthroughs are generated afresh from the stored chapters, in a scratch folder.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import nbformat

from tools.lab import Lab, running_lab
from tools.lectures.checks import lecture_problems
from tools.lectures.walkthroughs import walkthrough
from tools.notebooks import CHAPTERS, find

SMALLEST_TEXT = 24  # pixels, for all text outside pictures and formulas
NARROWEST_PICTURE = 760  # pixels; a figure's lettering is 18 pixels high at 800, and 24 at 1,070
MEASURE = """notebook => {
  const hasText = element => [...element.childNodes].some(node => node.nodeType === Node.TEXT_NODE && node.data.trim());
  const seen = [...notebook.querySelectorAll('.qtlib-shown *')].filter(element => element.checkVisibility());
  const texts = seen.filter(element => hasText(element) && !element.closest('mjx-container, sub, sup'));
  const bottom = notebook.querySelector('.qtlib-bar').getBoundingClientRect().top;
  const cells = [...notebook.querySelectorAll('.qtlib-shown')];
  const below = cells.map(cell => cell.getBoundingClientRect().bottom - bottom);
  return {
    title: notebook.querySelector('.qtlib-shown :is(h1, h2, h3)')?.textContent.replace('¶', '').slice(0, 60) ?? '',
    text_size: Math.min(...texts.map(element => parseFloat(getComputedStyle(element).fontSize))),
    picture_width: seen.find(element => element.matches('img'))?.getBoundingClientRect().width ?? null,
    overflow: Math.max(+notebook.dataset.overflow, ...below.map(pixels => pixels - 1)),
  };
}"""


@dataclass(frozen=True)
class Measured:
    """One screen, as the browser shows it."""

    number: int
    title: str
    text_size: float
    picture_width: float | None
    overflow: float

    def faults(self) -> Iterator[str]:
        screen = f"screen {self.number}, {self.title!r},"
        if self.overflow > 0:
            yield f"{screen} is {self.overflow:.0f} pixels too high or too wide"
        elif self.picture_width is not None and self.picture_width < NARROWEST_PICTURE:
            yield f"{screen} leaves its picture only {self.picture_width:.0f} pixels"
        if self.text_size < SMALLEST_TEXT:
            yield f"{screen} has text of only {self.text_size:.0f} pixels"


def present(lab: Lab, path: str) -> Iterator[Measured]:
    """Do as a lecturer does, and stop at each screen when its last step is revealed."""
    lab.open(path)
    lab.run_all()
    lab.settle()
    lab.page.locator("button.qtlib-present", has_text="Present").click()
    lab.page.mouse.move(0, 0)
    (count,), (stage,) = lab.elements(".qtlib-count"), lab.elements(".qtlib-lecture")
    total = int(count.inner_text().split("/")[1])
    for number in range(1, total + 1):
        for _ in lab.elements(".qtlib-shown :is(.qtlib-step.qtlib-later, details:not(.qtlib-notes))"):
            lab.page.keyboard.press("ArrowRight")
        assert count.inner_text() == f"{number} / {total}"
        yield Measured(number, **stage.evaluate(MEASURE))
        lab.page.keyboard.press("ArrowRight")


def main() -> int:
    parser = argparse.ArgumentParser(description="List the lecture screens that a room could not read.")
    parser.add_argument("chapters", nargs="*", type=Path, help="default: all")
    parser.add_argument("--pictures", type=Path, help="a folder for a picture of every screen")
    arguments, faults = parser.parse_args(), 0
    with tempfile.TemporaryDirectory() as scratch, running_lab(Path(scratch), windowing=True) as lab:
        for chapter in arguments.chapters or find(CHAPTERS):
            Path(scratch, chapter.name).write_text(walkthrough(chapter), encoding="utf-8")
            found, widths = lecture_problems(nbformat.read(chapter, as_version=4).cells), []
            for screen in present(lab, chapter.name):
                found += screen.faults()
                widths += [screen.picture_width] if screen.picture_width else []
                if arguments.pictures:
                    lab.page.screenshot(path=arguments.pictures / f"{chapter.stem}-{screen.number:02}.png")
            found += lab.rendering_faults()
            sizes = (
                f"{len(widths)} with a picture {min(widths, default=0):.0f} to {max(widths, default=0):.0f} pixels wide"
            )
            print(
                f"{chapter.name}: {screen.number} screens, {sizes}, {len(found)} faults", *found, sep="\n  ", flush=True
            )
            faults += len(found)
            lab.stop_kernel()
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
