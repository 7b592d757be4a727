"""The web edition in Chromium, served under a sub-path: a page of each kind with few frames, and a sample chapter."""

import io
import re
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect, sync_playwright
from pypdf import PdfReader

from qtlib_course.publishing.browser import QUIET, find_chromium
from qtlib_course.publishing.material import course_files, source
from qtlib_course.publishing.site.build import build
from tests.qtlib_course.publishing.site import samples

PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True}
CHAPTER = "notebooks/01_discrete_idle_times.html"
PART = ("notebooks/00_", "notebooks/01_", "exercises/ch1-warmup/", "exercises/ch4/", "docs/")
PATIENCE = 60_000  # milliseconds, for a busy machine


@pytest.fixture(scope="module")
def site(chromium, tmp_path_factory):
    folder = tmp_path_factory.mktemp("host") / "a course" / "web"
    course = {name: content for name, content in course_files().items() if name.startswith(PART)}
    build(course | samples.chapter(), source(), folder, 1, only=[0, 9])
    return folder


@pytest.fixture(scope="module")
def address(site):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=site.parents[1])) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/a%20course/web/"
        server.shutdown()


@pytest.fixture(scope="module")
def visit(address):
    """Opens a page. The test fails on an error in a script, a missing file, or a request beyond the site."""
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)

        @contextmanager
        def opened(name, root=address, **options):
            page, faults = browser.new_page(**options), []
            page.set_default_timeout(PATIENCE)
            page.route(
                lambda url: not url.startswith(root), lambda route: (faults.append(route.request), route.abort())
            )
            page.on("pageerror", lambda error: faults.append(error))
            page.on("response", lambda response: response.status < 400 or faults.append(response))
            page.goto(root + name)
            yield page
            page.close()
            assert faults == []

        yield opened
        browser.close()


def frames_fetched(page):
    names = page.evaluate("performance.getEntriesByType('resource').map(entry => entry.name)")
    return [name for name in names if "/frames/" in name]


def test_a_slider_moves_by_keyboard_and_mouse(visit, site):
    [frames] = samples.explorers_of(site / "index.html")
    with visit("") as page:
        load, picture, readout = (page.locator(f".explorer {part}").first for part in ("input", "img", "figcaption"))
        assert frames_fetched(page) == []
        page.get_by_role("slider", name="load ρ").press("ArrowRight")
        expect(readout).to_contain_text("the mean wait is 9.00 minutes")
        expect(load).to_have_attribute("aria-valuetext", "0.90")
        expect(picture).to_have_attribute("src", re.compile(frames["0.90", "1.00"]["picture"]))
        expect(picture).to_have_attribute("alt", re.compile("^Two hours .* Shown at: load ρ = 0.90, variability"))
        assert 0 < len(frames_fetched(page)) < len(frames)

        load.drag_to(page.get_by_text("load ρ", exact=True))
        expect(readout).to_contain_text("idle 90% of the time")
        page.get_by_role("button", name="Reset").click()
        expect(readout).to_contain_text("the mean wait is 4.00 minutes")


def test_it_works_by_touch_and_from_disk(visit, site):
    with visit("index.html", root=f"{site.as_uri()}/", **PHONE) as page:
        page.get_by_role("slider", name="load ρ").tap(position={"x": 2, "y": 15})
        expect(page.locator(".explorer figcaption")).to_contain_text("idle 90% of the time")
        expect(page.locator(".explorer img")).to_be_visible()
        page.get_by_role("button", name="Search").tap()
        page.keyboard.type("try the slope 37")
        expect(page.locator("#search li").first).to_contain_text("9.1 A line")
        page.get_by_role("button", name="Close").tap()
        page.get_by_role("button", name="Contents").tap()
        page.locator("#contents").get_by_role("link", name="A sample").tap()
        expect(page.locator("h1")).to_have_text("Chapter 9. A sample")


def test_menus_boxes_refusals_and_a_lost_connection(visit):
    with visit(samples.ADDRESS) as page:
        line, queue = page.locator(".explorer").all()
        queue.get_by_role("checkbox", name="doubled").check()
        expect(queue.locator("figcaption")).to_have_text("<i>1.0</i>")
        queue.get_by_role("combobox", name="load").select_option(label="1.5")
        expect(queue.get_by_role("alert")).to_have_text("The queue is <b>unstable</b>.")
        expect(queue.locator("img")).to_be_hidden()

        page.context.set_offline(True)
        line.get_by_role("slider").press("End")
        expect(line.get_by_role("alert")).to_contain_text("could not be loaded")
        expect(line.locator("img")).to_be_hidden()
        page.context.set_offline(False)
        line.get_by_role("slider").press("Home")
        expect(line.locator("figcaption")).to_have_text("It ends at 0.")
        expect(line.locator("img")).to_be_visible()


def test_without_javascript_the_stored_figure_shows(visit):
    with visit(samples.ADDRESS, java_script_enabled=False) as page:
        explorer = page.locator(".explorer").first
        expect(explorer.get_by_alt_text("A line.")).to_be_visible()
        assert " ".join(explorer.inner_text().split()) == "Shown at: as stored The stored read-out."


def test_search_leads_to_the_paragraph_even_in_a_folded_answer(visit):
    with visit("") as page:
        page.keyboard.press("/")
        page.keyboard.type("erdos")
        expect(page.locator("#search mark").first).to_contain_text("Erdős")
        page.get_by_role("searchbox").fill("xylophone")
        expect(page.get_by_role("status")).to_have_text("Nothing found.")
        page.get_by_role("searchbox").fill("magnifies the costs")
        page.keyboard.press("Enter")
        expect(page.locator("details :target")).to_contain_text("magnifies the cost")
        expect(page.locator(":target")).to_be_in_viewport()


def test_every_page_is_typeset_fits_a_phone_and_links_within_the_sub_path(visit, site):
    with visit("", **PHONE) as page:
        root, targets = page.url, set()
        for path in sorted(site.rglob("*.html")):
            page.goto(root + path.relative_to(site).as_posix())
            page.locator("body.typeset").wait_for()
            page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
            # MathJax sets a command that it does not know in red.
            faults = page.locator('.math:not(:has(mjx-math)), mjx-merror, mjx-mtext[style*="red"]')
            assert faults.all_text_contents() == [], path.name
            assert page.evaluate("document.documentElement.scrollWidth") == 390, path.name
            targets |= set(page.evaluate("[...document.links].map(link => link.href.split('#')[0])"))
        own = [target for target in targets if target.startswith("http://127.0.0.1")]
        assert len(own) > 10 and all(target.startswith(root) and page.request.head(target).ok for target in own)


def test_a_chapter_keeps_the_readers_place_and_prints_with_its_answers(visit):
    with visit(f"{CHAPTER}#equation-1.6") as page:
        page.locator("body.typeset").wait_for()
        expect(page.locator(":target mjx-math")).to_be_in_viewport()
        page.locator("#equation-1\\.9").scroll_into_view_if_needed()
        page.wait_for_function(
            "Math.abs(document.getElementById(history.state?.id)?.getBoundingClientRect().top) < 720"
        )
        page.reload()
        page.locator("body.typeset").wait_for()
        expect(page.locator("#equation-1\\.9")).to_be_in_viewport()

        printed = PdfReader(io.BytesIO(page.pdf())).pages[:6]
        text = " ".join(" ".join(sheet.extract_text() for sheet in printed).split())
        assert "One extra slot delays only customer 2" in text and "Shown at: extra slots = 3" in text
        assert "show the code" not in text and "Download the notebook" not in text
