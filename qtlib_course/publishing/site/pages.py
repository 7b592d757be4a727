"""Whole pages: the text of each, with the course's navigation around it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bs4 import BeautifulSoup

from qtlib_course.publishing.material import START_PAGE
from qtlib_course.publishing.repository import Repository
from qtlib_course.publishing.site import links, search
from qtlib_course.publishing.site.cells import CellWriter
from qtlib_course.publishing.site.course import Page
from qtlib_course.publishing.site.folder import digest
from qtlib_course.publishing.site.markup import with_coloured_code
from qtlib_course.publishing.site.outline import Section, outline
from qtlib_course.publishing.site.templates import render, static_files

INDEX = "static/search-index.js"
ON_RUNNING = "How-to-run-a-notebook"  # the start page's advice for JupyterLab, which a reader of the site can skip


@dataclass(frozen=True)
class Chapter:
    """A chapter as the navigation shows it."""

    page: Page
    sections: list[Section]
    exercises: list[Page]

    @property
    def name(self) -> str:
        return re.sub(r"^Chapter \d+\. ", "", self.page.title)

    @property
    def core(self) -> list[Section]:
        return [section for section in self.sections if section.part == "core"]


def site_files(
    pages: Sequence[Page],
    course: Mapping[str, bytes],
    explorers: Mapping[Page, Mapping[int, Sequence[dict[str, Any]]]],
    repository: Repository | None,
) -> dict[str, bytes]:
    """Every file of the site except the explorers' frames, by its name."""
    files = static_files()
    addresses = {name: name for name in course if not name.endswith((".ipynb", ".md"))}  # pictures and data
    addresses |= {page.source: page.address for page in pages}
    bodies, sections = {}, {}
    places: dict[str, tuple[str, str]] = {}
    entries: list[dict[str, Any]] = []
    for page in pages:
        writer = CellWriter(page, explorers.get(page, {}))
        bodies[page] = body = BeautifulSoup(writer.html(), "html.parser")
        sections[page] = outline(page, body)
        linked = links.redirect(page, body, addresses)
        places |= links.numbered_places(page, body)
        entries += search.entries(page, body)
        files |= writer.pictures | {name: course[name] for name in linked if addresses[name] == name}
        if page.kind != "manual":
            files[page.source] = page.download()
    files[INDEX] = search.index_script(entries)

    chapters = [
        Chapter(page, sections[page], [each for each in pages if each.is_exercise and each.chapter == page.chapter])
        for page in pages
        if page.kind == "chapter"
    ]
    # With its digest in the address, a script that has changed is not taken from the browser's cache.
    versions = {name: digest(content)[:8] for name, content in files.items() if name.startswith("static/")}
    for page, body in bodies.items():
        if page.kind != "manual":  # the manual's numbers are often those of the papers
            links.link_mentions(page, body, places)
        _add_guides(page, body, chapters, repository)
        files[page.address] = render(
            "page.html.j2",
            page=page,
            pages=pages,
            course=pages[0].title.partition(":")[0],
            chapters=chapters,
            sections=sections[page],
            body=with_coloured_code(body.decode()),
            versions=versions,
        ).encode()
    return files


def _add_guides(page: Page, body: BeautifulSoup, chapters: Sequence[Chapter], repository: Repository | None) -> None:
    """Add what only the web edition has: the links under the title, and the ways into the course and the chapter."""
    own = next((chapter for chapter in chapters if chapter.page.chapter == page.chapter), None)
    notebook = START_PAGE if page.kind == "manual" else page.source
    values = {"page": page, "chapter": own, "chapters": chapters, "repository": repository, "notebook": notebook}

    def guide(name: str) -> BeautifulSoup:
        return BeautifulSoup(render("guides.html.j2", guide=name, **values), "html.parser")

    if body.h1:
        body.h1.insert_after(guide("links"))
    else:
        body.insert(0, guide("links"))
    if page.kind == "start" and body.section:
        body.section.insert_before(guide("chapters"))
    if page.kind == "chapter" and (goals := body.find("ul", recursive=False) or body.nav):
        goals.insert_after(guide("core path"))
    if heading := body.find(id=ON_RUNNING):
        heading.insert_after(guide("on running"))
