"""The structure of a page: its headings' anchors, its sections, and the paragraphs that are set apart."""

import re
from dataclasses import dataclass
from typing import Literal

from bs4 import BeautifulSoup, Tag

from qtlib_course.publishing.site.course import Page

HEADINGS = ["h1", "h2", "h3", "h4"]
DEEPER = "Going deeper: "
# A paragraph gets a style from its opening words in bold, and so does a heading.
PARAGRAPHS = {"Predict.": "predict", "Practise.": "practise", "Why read it.": "why", "It needs": "why"}
END_OF_CORE = "End of the core path"
AS_TYPED = str.maketrans("‘’“”", "''\"\"")  # Markdown has curled the quotation marks
WORDY_ROW = 60  # characters, with those of its formulas
Part = Literal["core", "deeper", "plain"]


@dataclass(frozen=True)
class Section:
    """An entry of the table of contents."""

    anchor: str
    number: str
    title: str
    part: Part


def outline(page: Page, body: BeautifulSoup) -> list[Section]:
    """Give the page's HTML its anchors, <section> elements and styles, and return its table of contents."""
    _name_headings(page, body)
    _set_apart(body)
    headings = body.find_all("h2", recursive=False)
    has_core = any(heading.get_text() == END_OF_CORE for heading in body.find_all("h3"))
    sections, in_core = [], has_core
    for heading in headings:
        found = re.fullmatch(rf"(\d+\.\d+ |)({DEEPER}|)(.*)", heading.get_text(), re.S)
        assert found
        number, deeper, title = found.groups()
        part: Part = "deeper" if deeper else "core" if in_core else "plain"
        section = _gather(heading, body.new_tag("section", attrs={"class": part}), until=["h2"])
        if end := next((each for each in section.find_all("h3") if each.get_text() == END_OF_CORE), None):
            _gather(end, body.new_tag("div", attrs={"class": "end-of-core"}), until=["h3"])
            in_core = False
        sections.append(Section(str(heading["id"]), number.strip(), title, part))
    core = [heading for heading, section in zip(headings, sections, strict=True) if section.part == "core"]
    for count, heading in enumerate(core, start=1):
        heading["data-label"] = f"Core path · {count} of {len(core)}"
    return sections


def _name_headings(page: Page, body: BeautifulSoup) -> None:
    """Use the anchors that the course's links expect: JupyterLab's in a notebook, and GitHub's in the manual."""
    taken: set[str] = set()
    for heading in body.find_all(HEADINGS):
        anchor = heading.get_text().translate(AS_TYPED).replace(" ", "-")
        if page.kind == "manual":
            anchor = re.sub(r"[^\w-]", "", anchor.lower())
        while anchor in taken:
            anchor += "-again"
        taken.add(anchor)
        heading["id"] = anchor


def _set_apart(body: BeautifulSoup) -> None:
    for paragraph in body.find_all("p"):
        first = next(paragraph.children, None)
        if isinstance(first, Tag) and first.name == "strong" and first.get_text() in PARAGRAPHS:
            paragraph["class"] = PARAGRAPHS[first.get_text()]
    for table in body.find_all("table"):
        _fit_for_phones(table, body.new_tag("div", attrs={"class": "table"}))


def _fit_for_phones(table: Tag, box: Tag) -> None:
    """A table of numbers scrolls in its box. A wordy one becomes a list of rows, so each cell needs its heading."""
    table.wrap(box)
    headings, rows = [heading.get_text() for heading in table.select("thead th")], table.select("tbody tr")
    is_wordy = len(table.get_text()) > WORDY_ROW * (len(rows) + 1)
    if is_wordy and len(headings) > 2 and not table.select("thead .math"):
        table["class"] = "wordy"
        for row in rows:
            for heading, cell in zip(headings, row.find_all("td"), strict=False):
                cell["data-heading"] = heading


def _gather(first: Tag, box: Tag, until: list[str]) -> Tag:
    """Move an element into the box, with those that follow it up to the next of these kinds."""
    following = list(first.next_siblings)
    first.wrap(box)
    for element in following:
        if isinstance(element, Tag) and element.name in until:
            break
        box.append(element)
    return box
