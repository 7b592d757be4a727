"""The search index: every passage of the site, under its heading."""

import json
from typing import Any

from bs4 import BeautifulSoup, Tag

from qtlib_course.publishing.site.course import Page
from qtlib_course.publishing.site.outline import HEADINGS

PASSAGES = ", ".join(
    [*HEADINGS, "p:not(li p, figure p)", "li", "tr:not(.output tr)", "figure", "pre:not(.output, details.code pre)"]
)


def entries(page: Page, body: BeautifulSoup) -> list[dict[str, Any]]:
    """An entry for each heading. Its passages get anchors, so that a result can lead to the very paragraph."""
    found: list[dict[str, Any]] = []
    for number, element in enumerate(body.select(PASSAGES)):
        anchor = element.attrs.setdefault("id", f"{'code' if element.name == 'pre' else 'passage'}-{number}")
        if element.name in HEADINGS:
            section = None if element.name == "h2" else element.find_previous("h2")
            place = f"{page.title} › {_text(section)}" if section else page.title
            heading = _text(element)
            found.append(
                {"address": page.address, "place": place, "heading": heading, "anchor": anchor, "passages": []}
            )
        elif found:
            found[-1]["passages"].append([anchor, _text(element)])
    return found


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
