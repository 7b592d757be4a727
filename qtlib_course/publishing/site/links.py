"""Links within the site: those that the course has, and new ones from each mention of an equation or a section."""

import html
import posixpath
import re
from collections.abc import Mapping
from urllib.parse import quote, unquote, urlsplit

from bs4 import BeautifulSoup, NavigableString, Tag

from qtlib_course.publishing.site.course import Page

MENTION = re.compile(r"\(\d+\.\d+\)|\b[Ss]ections?\s+\d+\.\d+(?:(?:,\s+|\s+and\s+|\s+to\s+)\d+\.\d+)*")
NUMBER = re.compile(r"\(\d+\.\d+\)|\d+\.\d+")


def redirect(page: Page, body: BeautifulSoup, addresses: Mapping[str, str]) -> set[str]:
    """Point links at the site's `addresses` for the course's files, and return the files that are linked to.

    A link to a file that is not published becomes its text, and so does a picture from another host.
    """
    used = set()
    for element in body.select("a[href], img[src]:not(.cell img)"):
        attribute = "href" if element.name == "a" else "src"
        target = urlsplit(str(element[attribute]))
        is_local = not (target.scheme or target.netloc)
        name = posixpath.normpath(posixpath.join(posixpath.dirname(page.source), unquote(target.path)))
        if is_local and name in addresses:
            used.add(name)
            element[attribute] = quote(page.link_to(addresses[name])) + (target.fragment and f"#{target.fragment}")
        elif element.name == "img" and target.scheme != "data":
            element.replace_with(str(element.get("alt", "")))
        elif is_local and target.path:
            element.unwrap()
    return used


def numbered_places(page: Page, body: BeautifulSoup) -> dict[str, tuple[str, str]]:
    """The address and anchor of each equation, by a name like "(1.2)", and of each section, by one like "1.2"."""
    places = {number.get_text(): (page.address, str(number["href"])[1:]) for number in body.select("a.number")}
    for heading in body.find_all("h2"):
        if number := NUMBER.match(heading.get_text()):
            places[number[0]] = page.address, str(heading["id"])
    return places


def link_mentions(page: Page, body: BeautifulSoup, places: Mapping[str, tuple[str, str]]) -> None:
    """Make links of "(1.2)" and "section 1.2" in the prose."""

    def link(number: re.Match[str]) -> str:
        if number[0] not in places:
            return number[0]
        address, anchor = places[number[0]]
        path = "" if address == page.address else quote(page.link_to(address))
        return f'<a class="mention" href="{path}#{quote(anchor)}">{number[0]}</a>'

    for text in body.find_all(string=MENTION):
        if _is_own_prose(text):
            linked = MENTION.sub(lambda mention: NUMBER.sub(link, mention[0]), html.escape(text))
            text.replace_with(BeautifulSoup(linked, "html.parser"))


def _is_own_prose(text: NavigableString) -> bool:
    """Not code or a formula, nor a place where the numbers are a source's: a citation, or a column about the paper."""
    for parent in text.parents:
        if parent.name in ("a", "code", "pre", "script", "summary", "h1", "h2", "h3") or "math" in _classes(parent):
            return False
        if parent.name in ("p", "li") and parent.select_one('a[href*="doi.org"]'):
            return False
        if parent.name == "td" and (table := parent.find_parent("table")):
            heading = table.select_one(f"th:nth-child({len(parent.find_previous_siblings('td')) + 1})")
            return not (heading and "paper" in heading.get_text())
    return True


def _classes(element: Tag) -> list[str]:
    return element.get_attribute_list("class")
