"""The Python installation that the students' kernels use: where its modules are, and whether they have changed."""

import json
import os
import subprocess
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from qtlib_course.grading.collect.problem_set import CHECKOUT

PACKAGES = [CHECKOUT / "qtlib", CHECKOUT / "qtlib_course"]
USUAL_IMPORTS = (
    "import ipykernel.kernelapp, ipykernel.debugger, qtlib.course.checks, matplotlib.pyplot, "
    "scipy.integrate, scipy.optimize, scipy.signal, scipy.stats"
)


def module_folders() -> list[Path]:
    """Where a new Python looks for modules. Unlike `sys.path`, this leaves out the lecturer's current folder."""
    return [Path(entry) for entry in _search_path(os.environ.get("PYTHONPATH", "")) if os.path.exists(entry)]


@cache
def _search_path(python_path: str) -> list[str]:
    command = [sys.executable, "-P", "-c", "import json, sys; print(json.dumps(sys.path))"]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": python_path})
    return json.loads(printed.splitlines()[-1])


def installed() -> list[str]:
    """A list that changes when a package is installed or upgraded, since pip puts the version in a folder's name."""
    folders = [folder for folder in module_folders() if folder.is_dir()]
    return sorted(path.name for folder in folders for path in folder.glob("[!.]*") if path.name != "__pycache__")


def compiled_into(folder: Path) -> Path | None:
    """This folder, filled with bytecode, if the installation has none: each kernel would compile SciPy again.

    It is filled before any student's code runs, so that the sandbox can share it read-only.
    """
    scipy = find_spec("scipy")
    if scipy and Path(scipy.origin or "").with_name("stats").joinpath("__pycache__").is_dir():
        return None
    folder.mkdir()
    settings = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder)}
    subprocess.run([sys.executable, "-c", USUAL_IMPORTS], env=os.environ | settings, capture_output=True)
    return folder
