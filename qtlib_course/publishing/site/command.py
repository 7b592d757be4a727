"""`qtlib site DIR`: build the web edition."""

import argparse
import sys
from importlib import metadata
from pathlib import Path

from qtlib_course.publishing.material import course_files, source
from qtlib_course.publishing.repository import Repository
from qtlib_course.publishing.site.errors import SiteError

# The extra `site` of pyproject.toml.
EXTRA = ["markdown-it-py", "jinja2", "beautifulsoup4", "pygments", "django-static-mathjax"]
# The course's explorers then come to about three quarters of 100 MB.
MOST_FRAMES = 300


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a new folder, or one with an earlier build to update")
    parser.add_argument(
        "--url", type=Repository.at, help="the https address of the student edition, for links to Binder and Colab"
    )
    parser.add_argument(
        "--frames",
        metavar="N",
        type=_positive,
        default=MOST_FRAMES,
        help="thin an explorer to about this many settings (default: %(default)s)",
    )
    parser.add_argument(
        "--only",
        metavar="CHAPTER",
        type=int,
        action="append",
        help="for a quick preview, draw the explorers of this chapter only; 0 is the start page; may be repeated",
    )


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"give a whole number of at least 1, not {text!r}")
    return int(text)


def _check_extra() -> None:
    if missing := [name for name in EXTRA if not any(metadata.distributions(name=name))]:
        raise SiteError(f'It needs {", ".join(missing)}. In the course\'s folder, run: pip install ".[site]"')


def _check_place(folder: Path) -> None:
    """Among the course's own files, one build would be published as part of the next."""
    if folder == source() or any(folder.is_relative_to(source() / name) for name in ("notebooks", "exercises", "docs")):
        raise SiteError(f"{folder} holds the course itself. Give the site a folder of its own, such as site.")


def run(arguments: argparse.Namespace) -> int:
    folder = arguments.folder.expanduser().resolve()
    try:
        _check_extra()
        _check_place(folder)
        from qtlib_course.publishing.site.build import build

        size = build(course_files(), source(), folder, arguments.frames, repository=arguments.url, only=arguments.only)
    except SiteError as error:
        print(f"qtlib site: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\nStopped. The same command goes on from here.", file=sys.stderr)
        raise
    print(f"The site takes {size / 1e6:.0f} MB. Open {(folder / 'index.html').as_uri()}, or publish the whole folder.")
    return 0
