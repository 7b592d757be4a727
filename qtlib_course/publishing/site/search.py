"""The search index: every passage of the site, under its heading."""

import json
from collections.abc import Iterator
from typing import Any

from bs4 import BeautifulSoup, Tag

from qtlib_course.publishing.site.course import Page
from qtlib_course.publishing.site.outline import HEADINGS

PASSAGES = ", ".join(
    [*HEADINGS, "p:not(li p, figure p)", "li", "tr:not(.output tr)", "figure", "pre:not(.output, details.code pre)"]
)


def entries(page: Page, body: BeautifulSoup) -> Iterator[dict[str, Any]]:
    """An entry for each heading. Its passages get anchors, so that a result can lead to the very paragraph."""
    entry: dict[str, Any] = {}
    for number, element in enumerate(body.select(PASSAGES)):
        anchor = element.attrs.setdefault("id", f"passage-{number}")
        if element.name in HEADINGS:
            if entry:
                yield entry
            entry = {"address": page.address, "page": page.title, "heading": _text(element), "anchor": anchor}
            entry["passages"] = []
        elif entry:
            entry["passages"].append([anchor, _text(element)])
    if entry:
        yield entry


def _text(element: Tag) -> str:
    if element.name == "figure":
        text = " ".join(str(picture["alt"]) for picture in element.find_all("img"))
    elif element.name == "tr":
        text = " · ".join(filter(None, (cell.get_text() for cell in element.find_all(["th", "td"]))))
    else:
        text = element.get_text()
    return " ".join(text.split())


def index_script(all_entries: list[dict[str, Any]]) -> bytes:
    """The index is a script, since a page that is opened from disk may load scripts but may not fetch data."""
    return f"window.searchIndex = {json.dumps(all_entries, ensure_ascii=False, separators=(',', ':'))};\n".encode()
