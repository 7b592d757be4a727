"""Isolate a student's kernel with bubblewrap.

The sandbox starts empty, with no network. It is given the system's programs and this Python installation to read, and
one folder to write. Anything private that lies among the former is covered up.
"""

import os
import shutil
import site
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from qtlib_course.grading.collect.problem_set import CHECKOUT
from qtlib_course.grading.errors import GradingError
from qtlib_course.grading.run.installation import PACKAGES, module_folders

INSIDE = Path("/student")  # where the kernel finds its one writable folder
SYSTEM = ["/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64", "/nix/store"]
SYSTEM += ["/etc/alternatives", "/etc/ld.so.cache", "/etc/localtime"]
OF_A_PREFIX = ["bin", "lib", "lib64", "pyvenv.cfg"]  # not all of it: a prefix can be a home or a project folder
FONTS = Path("/usr/share/fonts")  # Matplotlib would index them anew for each student
NEEDED_VARIABLES = ["LD_LIBRARY_PATH", "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"]  # on some machines, for NumPy to work
# Without --cap-drop, a kernel that root starts could mount the read-only folders again, for writing.
ISOLATION = ["--unshare-all", "--cap-drop", "ALL", "--die-with-parent", "--new-session"]


@dataclass(frozen=True)
class Sandbox:
    """`private` must stay out of sight wherever it lies. `bytecode` is a folder of compiled modules to share."""

    private: tuple[Path, ...] = ()
    bytecode: Path | None = None

    def command(self, own: Path) -> list[str]:
        """What goes in front of a command, which then finds the folder `own` at INSIDE."""
        (own / "shm").mkdir(exist_ok=True)  # multiprocessing keeps its locks there
        command = [shutil.which("bwrap") or "bwrap", *ISOLATION, *self._mounts(), "--proc", "/proc", "--dev", "/dev"]
        command += ["--bind", str(own), str(INSIDE), "--bind", str(own / "shm"), "/dev/shm"]
        return [*command, "--remount-ro", "/dev", "--remount-ro", "/", "--chdir", str(INSIDE / "work")]

    def environment(self) -> dict[str, str]:
        variables = {name: os.environ[name] for name in NEEDED_VARIABLES if name in os.environ}
        variables |= {"PATH": f"{Path(sys.executable).parent}:/usr/local/bin:/usr/bin:/bin", "LANG": "C.UTF-8"}
        variables |= {"HOME": str(INSIDE), "USER": "student"}
        if added := os.environ.get("PYTHONPATH"):
            variables["PYTHONPATH"] = os.pathsep.join(os.path.abspath(entry) for entry in added.split(os.pathsep))
        if site.ENABLE_USER_SITE:
            variables["PYTHONUSERBASE"] = site.getuserbase()
        if self.bytecode:
            variables["PYTHONPYCACHEPREFIX"] = str(self.bytecode)
        return variables

    def _mounts(self) -> list[str]:
        """Outer folders come first, so that a covered checkout can still show the environment inside it."""
        private = [*self.private, Path(os.path.expanduser("~")), FONTS, *filter(_is_a_repository, [CHECKOUT])]
        hidden = {path.resolve() for path in private if path.exists()}
        shown = {path for path in self._needed() if path.exists() and path.resolve() not in hidden}
        shown |= {path.resolve() for path in shown}
        covered = {
            path / secret.relative_to(path.resolve())
            for path in shown
            for secret in hidden
            if secret.is_relative_to(path.resolve())
        }
        mounts, sealing = [], []
        for path in sorted(shown | covered):
            if path not in covered:
                mounts += [] if _in_sight(path, shown, covered) else ["--ro-bind", str(path), str(path)]
            elif path.is_dir():
                mounts += ["--tmpfs", str(path)]
                sealing += ["--remount-ro", str(path)]
            else:
                mounts += ["--ro-bind", os.devnull, str(path)]
        link = Path(sys.executable)
        while link.is_symlink():  # the way to Python may lead through a folder such as ~/.local/bin
            mounts += [] if _in_sight(link, shown, covered) else ["--symlink", os.readlink(link), str(link)]
            link = Path(os.path.normpath(link.parent / os.readlink(link)))
        return mounts + sealing

    def _needed(self) -> list[Path]:
        python = [Path(prefix, name) for prefix in (sys.prefix, sys.base_prefix) for name in OF_A_PREFIX]
        return [*map(Path, SYSTEM), *python, *module_folders(), *PACKAGES, *filter(None, [self.bytecode])]


def choose(mode: str, master: Path, private: Iterable[Path], warn: Callable[[str], None]) -> Sandbox | None:
    """The sandbox for `--sandbox MODE`, or None for no isolation."""
    if mode == "off":
        return None
    if cause := obstacle():
        if mode == "require":
            raise GradingError(f"A sandbox is required, but {cause}. Nobody was graded.")
        warn(f"no isolation, since {cause}: the students' code runs with your rights")
        return None
    solutions = master.parents[1]
    # A repository's history and tests give the answers away too.
    return Sandbox((solutions, *filter(_is_a_repository, [solutions.parent]), *private))


@cache
def obstacle() -> str:
    """Why there can be no sandbox on this machine, or "" if there can."""
    if sys.platform != "linux":
        return "bubblewrap runs only on Linux"
    if not shutil.which("bwrap"):
        return "bubblewrap (bwrap) is not installed"
    sandbox, trial = Sandbox(), [sys.executable, "-c", "import numpy, zmq"]
    with tempfile.TemporaryDirectory() as own:
        Path(own, "work").mkdir()
        try:
            command = sandbox.command(Path(own)) + trial
            done = subprocess.run(command, env=sandbox.environment(), capture_output=True, timeout=60)
        except (OSError, subprocess.TimeoutExpired) as error:
            return f"bubblewrap does not work here ({type(error).__name__})"
    said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or f"exit status {done.returncode}"
    return f"bubblewrap does not work here ({said})" if done.returncode else ""


def _is_a_repository(folder: Path) -> bool:
    return (folder / "pyproject.toml").exists() or (folder / ".git").exists()


def _in_sight(path: Path, shown: set[Path], covered: set[Path]) -> bool:
    """Whether the path is there already, as part of a folder around it."""
    nearest = next((folder for folder in path.parents if folder in shown or folder in covered), None)
    return nearest is not None and nearest not in covered
