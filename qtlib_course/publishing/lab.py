"""`qtlib lab [DIR]`: copy the course into a folder, or bring that folder up to date, and open it in JupyterLab."""

import argparse
from pathlib import Path

from qtlib_course.publishing.fingerprints import earlier_versions
from qtlib_course.publishing.material import KINDS, START_PAGE, course_files, holds_the_package, source
from qtlib_course.publishing.record import Record
from qtlib_course.publishing.update import Changes, update

EPILOG = """To get corrections, install the course anew and run this again. A file that you edited is never changed: the
new version is put beside it. To start a file afresh, delete or rename it, and run this again."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "qtlib lab [DIR] [JupyterLab's options]"
    parser.epilog = EPILOG
    default = Path("." if Path(START_PAGE).is_file() else "qtlib-course")
    explanation = "default: qtlib-course, or the current folder if it holds the course"
    parser.add_argument("folder", metavar="DIR", nargs="?", type=Path, default=default, help=explanation)


def copy_course(folder: Path) -> Changes:
    """Give the folder today's chapters, exercises and reference pages."""
    # The list has the files of an edition too. In a student's folder, a LICENSE is the student's.
    earlier = {name: digests for name, digests in earlier_versions().items() if name.partition("/")[0] in KINDS}
    return update(folder, course_files(), Record.of(folder, "lab"), earlier)


def run(arguments: argparse.Namespace) -> int:
    folder = arguments.folder.expanduser().resolve()
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file. Name a folder for the course.")
    # A clone of the course or of an edition gets its corrections from git, and may be newer than this package.
    is_a_clone = folder == source() or holds_the_package(folder)
    summary = [] if is_a_clone else [copy_course(folder).summary()]
    print(f"The course is in {folder}.", *summary, sep="\n", flush=True)

    from qtlib_course.publishing.server import serve  # JupyterLab takes a second to load

    serve(folder, arguments.options)
    return 0
