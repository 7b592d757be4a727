"""`qtlib release DIR`: write the student edition, or update the one that is there."""

import argparse
from pathlib import Path

from qtlib_course.publishing.edition import edition
from qtlib_course.publishing.fingerprints import Known, earlier_versions, fingerprint
from qtlib_course.publishing.material import holds_the_package, source
from qtlib_course.publishing.record import OWN_FOLDER, Record
from qtlib_course.publishing.repository import Repository
from qtlib_course.publishing.update import update

# The list of earlier versions has each README as it is for this address, and as it is for none.
SAMPLE = Repository.at("https://github.com/OWNER/REPOSITORY")
EPILOG = """Run it again to update the edition. Its git history and your own files are left alone. A file that you
edited is kept, and the new version is put beside it."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EPILOG
    parser.add_argument("folder", metavar="DIR", type=Path, help="a new or empty folder, or an earlier edition")
    explanation = "the https address at which you publish it, for Binder and Colab; default: the edition's last one"
    parser.add_argument("--url", type=Repository.at, help=explanation)


def run(arguments: argparse.Namespace) -> int:
    folder = arguments.folder.expanduser().resolve()
    record = Record.of(folder, "release")
    _check_destination(folder, record)
    readme = (folder / "README.md").read_bytes() if (folder / "README.md").is_file() else b""
    last = _last_repository(record, readme)
    repository = arguments.url or last
    record.address = repository.url if repository else None

    changes = update(folder, edition(repository), record, _earlier_versions(readme, last))
    print(f"The student edition is in {folder}.", changes.summary(), sep="\n")
    if changes.failed:
        print("The edition is incomplete. Do not publish it yet.")
        return 1
    if not repository:
        print("Commit it to a public repository of its own. With --url, it gets links to Binder and Colab.")
        return 0
    print(f"Commit it, and push it to {repository.url}.")
    if repository.pages:
        print(f"With Settings > Pages > Source set to GitHub Actions, its web edition appears at {repository.pages}")
    return 0


def _check_destination(folder: Path, record: Record) -> None:
    is_the_course = (folder / "solutions").is_dir() and (folder / "nbgrader_config.py").is_file()
    if folder == source() or (is_the_course and not record.path.is_file()):
        raise FileExistsError(f"{folder} is the course itself, and nothing was written. Name another folder.")
    if not folder.exists() or record.path.is_file() or holds_the_package(folder):
        return
    # A fresh clone of an empty repository holds only .git, and is the natural place to write to.
    if not folder.is_dir() or any(path.name not in (".git", OWN_FOLDER) for path in folder.iterdir()):
        raise FileExistsError(f"{folder} is not an empty folder or an edition, and nothing was written. Name another.")


def _last_repository(record: Record, readme: bytes) -> Repository | None:
    """An edition that has no record shows its address in its README."""
    try:
        if record.address:
            return Repository.at(str(record.address))
        return Repository.launched_by(readme.decode(errors="replace"))
    except argparse.ArgumentTypeError:
        return None


def _earlier_versions(readme: bytes, last: Repository | None) -> Known:
    """The list, with this README added if it differs from a listed one only in its address."""
    earlier = earlier_versions()
    sample = readme.replace(last.binder.encode(), SAMPLE.binder.encode()) if last else readme
    if fingerprint("README.md", sample).whole in earlier["README.md"]:
        earlier["README.md"].update(fingerprint("README.md", readme))
    return earlier
