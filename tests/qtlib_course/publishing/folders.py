"""Reading a folder, and copying the working tree."""

import shutil
import subprocess

from tools.notebooks import ROOT


def contents(folder, *without):
    """Each file's name and bytes, apart from those under the named folders."""
    names = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {name.as_posix(): (folder / name).read_bytes() for name in names if name.parts[0] not in without}


def copy_working_tree(folder):
    """Solutions and all, but no environment and nothing hidden."""
    for path in ROOT.iterdir():
        if path.is_file() and path.name != ".git":
            shutil.copy(path, folder)
        elif not path.name.startswith(".") and not (path / "pyvenv.cfg").exists():
            shutil.copytree(path, folder / path.name)


def commit_all(folder):
    author = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for step in (["init", "-q"], ["add", "."], [*author, "commit", "-qm", "test"]):
        subprocess.run(["git", *step], cwd=folder, check=True)
