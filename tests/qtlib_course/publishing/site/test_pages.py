import json
import re
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup

from qtlib_course.cli import main
from qtlib_course.publishing.material import START_PAGE, course_files
from qtlib_course.publishing.site import command
from qtlib_course.publishing.site.course import find_pages
from qtlib_course.publishing.site.markup import markdown
from qtlib_course.publishing.site.pages import site_files
from tests.qtlib_course.publishing.site.samples import ADDRESS, chapter, explorers_of
from tools.notebooks import CHAPTERS, ROOT, find


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The whole course, with a few frames of the start page's explorer."""
    folder = tmp_path_factory.mktemp("site")
    assert main(["site", str(folder), "--only", "0", "--frames", "1", "--url", "https://github.com/OWNER/NAME"]) == 0
    return folder


@pytest.fixture(scope="module")
def pages(site):
    # Without the colours of the code there is much less to parse.
    texts = {path: path.read_text(encoding="utf-8") for path in site.rglob("*.html")}
    plain = {path: re.sub(r'<span class="\w\w?">(.*?)</span>', r"\1", text) for path, text in texts.items()}
    return {path: BeautifulSoup(text, "html.parser") for path, text in plain.items()}


def test_every_link_and_anchor_leads_somewhere_and_nothing_loads_from_another_host(site, pages):
    anchors = {path: [element["id"] for element in page.find_all(id=True)] for path, page in pages.items()}
    for path, page in pages.items():
        assert len(set(anchors[path])) == len(anchors[path])
        for element in page.find_all(lambda tag: tag.has_attr("href") or tag.has_attr("src")):
            address = urlsplit(element.get("href") or element["src"])
            if address.scheme or address.netloc:
                assert element.name == "a" or address.scheme == "data", (path, element)
                continue
            target = (path.parent / unquote(address.path)).resolve() if address.path else path
            assert target.is_file() and target.is_relative_to(site), (path, element)
            assert not address.fragment or unquote(address.fragment) in anchors[target], (path, element)


def test_no_link_of_the_course_is_lost(site, pages):
    for page in find_pages(course_files()):
        prose = "\n".join(cell.source for cell in page.notebook.cells if cell.cell_type == "markdown")
        written = re.findall(r"\]\([^()\s]+\.(?:ipynb|md)\b", prose)
        kept = pages[site / page.address].select('main a[href*=".html"]:not(nav a, .mention)')
        assert len(kept) == len(written), page.source


@pytest.mark.parametrize("notebook", find(CHAPTERS), ids=lambda path: path.stem)
def test_a_chapter_has_all_its_parts(site, pages, notebook):
    page, number = pages[site / "notebooks" / f"{notebook.stem}.html"], int(notebook.stem[:2])
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    source = "\n".join("".join(cell["source"]) for cell in cells)
    outputs = [output for cell in cells for output in cell.get("outputs", [])]

    alt_texts = [output["metadata"]["image/png"]["alt"] for output in outputs if "image/png" in output.get("data", {})]
    assert [picture["alt"] for picture in page.find_all("img")] == alt_texts
    assert len(page.select(".explorer")) == len(re.findall(r"^explore\(", source, re.M))
    assert [link.text for link in page.select("a.number")] == [f"({n})" for n in re.findall(r"\\tag\{(.*?)\}", source)]
    assert len(page.select("details.code")) == sum("jupyter" in cell["metadata"] for cell in cells)
    assert len(page.select("details:not(.code, [open])")) == source.count("<details>")
    assert not any("$" in text for text in page.main.strings if not text.find_parent("code"))

    core = re.findall(r"^## (\S+)", source.partition("### End of the core path")[0], re.M)
    assert [count.text for count in page.select("#contents .core .count")] == core
    assert len(page.select("section.deeper")) == len(re.findall(r"^## \S+ Going deeper", source, re.M))

    links = [link["href"] for link in page.select(".links a")]
    assert f"https://mybinder.org/v2/gh/OWNER/NAME/HEAD?urlpath=lab%2Ftree%2Fnotebooks%2F{notebook.name}" in links
    assert {notebook.name, *(f"../exercises/{name}/{name}.html" for name in (f"ch{number}", f"ch{number}-warmup"))} <= {
        *links
    }


def test_the_start_page_has_its_frames_and_says_that_nothing_need_be_run(site, pages):
    [frames] = explorers_of(site / "index.html")
    assert "the mean wait is 4.50 minutes" in frames["0.90", "0.00"]["readout"]  # as its answer says
    assert "nothing to run" in pages[site / "index.html"].select_one("h2 + .note").text


def test_it_holds_no_solution_and_nothing_for_lecturers(site, pages, leaks):
    assert leaks(site) == []
    manual = {path.stem for path in site.glob("docs/*")}
    assert manual == {"reference", "errata", "numerics", "performance"}
    assert not list(site.rglob("walkthroughs"))
    assert "Misconception:" in find(CHAPTERS)[0].read_text(encoding="utf-8")
    for path in [*pages, *site.rglob("*.ipynb"), site / "static/search-index.js"]:
        text = path.read_text(encoding="utf-8")
        assert "Misconception:" not in text and (path.suffix == ".ipynb" or "unseal" not in text), path


def sample_page(prose):
    course = chapter(("**Predict.** Try the slope 37.", prose)) | {"notebooks/map.png": b"a picture"}
    files = site_files(find_pages(course), course, {}, None)
    return BeautifulSoup(files[ADDRESS], "html.parser"), files


def test_mentions_become_links_unless_the_numbers_are_a_papers():
    prose = """$$x=1 \\tag{9.1}$$

By (9.1) and sections 9.1 to 9.2, but not (9.7), `(9.1)` or $f(9.1)$.

See section 9.2 of [the source](https://doi.org/10.1/x).

| Here | In the paper |
|---|---|
| (9.1) | section 9.1 |"""
    page, _ = sample_page(prose)
    targets = ["#equation-9.1", "#9.1-A-line", "#9.2-A-queue", "#equation-9.1"]
    assert [link["href"] for link in page.select(".mention")] == targets


def test_a_picture_is_copied_or_else_left_out_and_without_an_address_nothing_launches():
    page, files = sample_page(
        "![A map](map.png) ![A badge](https://example.org/b.svg) [a lecture](walkthroughs/a.ipynb)"
    )
    paragraph = page.select_one("section p")
    assert [element.name for element in paragraph.find_all()] == ["img"] and paragraph.text == " A badge a lecture"
    assert paragraph.img["src"] == "map.png" and files["notebooks/map.png"] == b"a picture"
    assert not page.select('a[href^="http"]')


def test_markdown_leaves_formulas_alone():
    page = BeautifulSoup(markdown("| $|a*b*c|<d$ | `$x$` \\$1 |\n|--|--|\n\n$$a\n- b$$"), "html.parser")
    assert [formula.text for formula in page.select(".math")] == [r"\(|a*b*c|<d\)", "\\[a\n- b\\]"]
    assert [cell.text for cell in page.select("th")][1] == "$x$ $1"


@pytest.mark.parametrize(
    "folder, options, complaint",
    [
        ("new", ["--only", "77"], "no chapter 77"),
        ("index.html", [], "is not a folder"),
        (".", [], "did not write, or what was edited since: index.html"),
        (ROOT, [], "holds the course itself"),
        (ROOT / "docs/site", [], "holds the course itself"),
    ],
)
def test_a_refusal_comes_before_anything_is_written(tmp_path, capsys, folder, options, complaint):
    (tmp_path / "index.html").write_text("mine")
    assert main(["site", str(tmp_path / folder), *options]) == 1
    assert complaint in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_missing_extra_is_named(tmp_path, capsys, monkeypatch):
    declared = re.search(r"^site = (.*)", (ROOT / "pyproject.toml").read_text(), re.M)[1]
    assert re.findall(r'"([\w-]+)', declared) == command.EXTRA
    monkeypatch.setattr(command, "EXTRA", ["jinja2", "not-installed"])
    assert main(["site", str(tmp_path)]) == 1
    assert 'It needs not-installed. In the course\'s folder, run: pip install ".[site]"' in capsys.readouterr().err


def test_a_damaged_notebook_is_named():
    with pytest.raises(command.SiteError, match=f"{START_PAGE} cannot be read"):
        find_pages({START_PAGE: b"<<<<<<< HEAD"})


def test_an_explorer_whose_outputs_were_cleared_is_not_dropped_in_silence():
    [page] = find_pages(chapter())
    page.notebook.cells[3].outputs.clear()
    with pytest.raises(command.SiteError, match="'# Explorer: a line' has no stored figure"):
        site_files([page], {}, {page: {3: [{}]}}, None)
