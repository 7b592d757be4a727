"""Build the whole site into a folder."""

from collections.abc import Collection, Mapping
from pathlib import Path

from qtlib_course.publishing.repository import Repository
from qtlib_course.publishing.site.course import find_pages
from qtlib_course.publishing.site.errors import SiteError
from qtlib_course.publishing.site.explorers.frames import draw_explorers
from qtlib_course.publishing.site.folder import SiteFolder
from qtlib_course.publishing.site.pages import INDEX, site_files
from qtlib_course.publishing.site.templates import static_files


def build(
    course: Mapping[str, bytes],
    home: Path,
    target: Path,
    most_frames: int,
    *,
    repository: Repository | None = None,
    only: Collection[int] | None = None,
) -> int:
    """Build the site of these files, whose notebooks run where they lie under `home`, and return its size in bytes.

    With `only`, the explorers of other chapters keep their stored figures, unless their frames are there already.
    """
    pages = find_pages(course)
    chapters = [page for page in pages if page.kind in ("start", "chapter")]
    if unknown := set(only or ()) - {page.chapter for page in chapters}:
        numbers = ", ".join(str(page.chapter) for page in chapters)
        raise SiteError(f"There is no chapter {min(unknown)}. Choose from {numbers}.")

    folder = SiteFolder(target)
    downloads = [page.source for page in pages if page.kind != "manual"]
    # Writing checks this too, but only after minutes of drawing.
    folder.check_free([*(page.address for page in pages), *downloads, *static_files(), INDEX])

    to_draw = [page for page in chapters if only is None or page.chapter in only]
    explorers = draw_explorers(chapters, to_draw, home, folder, most_frames)
    print(f"Writing {len(pages)} pages.", flush=True)
    for name, content in site_files(pages, course, explorers, repository).items():
        folder.write(name, content)
    return folder.finish()
