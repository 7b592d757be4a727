"""The JupyterLab that `qtlib lab` starts. It has other defaults than `jupyter lab`, and takes the same options."""

import logging
import os
from importlib.metadata import distributions
from pathlib import Path

from jupyter_server.serverapp import ServerApp
from jupyterlab.labapp import LabApp
from traitlets import default

from qtlib_course.publishing.material import START_PAGE

REACHED_BY_LOOPBACK = ("localhost", "", "0.0.0.0", "::")
# Jupyter's own ways of saying what our one line says.
SAID_BY_OUR_LINE = ("To access the server", "No web browser found")
MISMATCH = """The sliders will not appear, since ipywidgets 7 does not fit the jupyterlab-widgets that is installed.
To mend that, run: pip install --upgrade ipywidgets"""


class CourseServer(ServerApp):
    """Jupyter's server, which listens on loopback and asks for a token unless it is told otherwise."""

    @default("allow_root")
    def _root_is_allowed(self) -> bool:
        return True  # a new container has no other user

    @default("log_level")
    def _only_warnings(self) -> int:
        return logging.WARNING  # or the address would be lost among thirty other lines

    def start_app(self) -> None:
        self.log.addFilter(lambda record: not any(words in record.getMessage() for words in SAID_BY_OUR_LINE))
        super().start_app()
        self.io_loop.add_callback(self._announce)  # the loop's first task, queued before this one, opens the port

    def _announce(self) -> None:
        is_local = self.ip in REACHED_BY_LOOPBACK and not self.custom_display_url
        # In place of a token that the user chose, Jupyter writes three dots. Its login page then asks for the token.
        address = (self.local_url if is_local else self.public_url).removesuffix("?token=...")
        print(f"JupyterLab is running, and Ctrl-C stops it.\nOpen the course at {address}", flush=True)


class CourseLab(LabApp):
    serverapp_class = CourseServer

    @classmethod
    def get_extension_package(cls) -> str:
        return "jupyterlab"


def _major_version(package: str) -> int:
    """0 if it is not installed."""
    return next((int(found.version.partition(".")[0]) for found in distributions(name=package)), 0)


def serve(folder: Path, options: list[str]) -> None:
    """Run JupyterLab in the folder until it is stopped."""
    if _major_version("ipywidgets") == 7 and _major_version("jupyterlab-widgets") >= 3:  # 7.7.1 lets pip pair them
        print(MISMATCH, flush=True)
    # Jupyter refuses an option that is given twice.
    own_page = any("default_url" in option for option in options)
    start = [] if own_page else [f"--LabApp.default_url=/lab/tree/{START_PAGE}"]
    # The kernel named python3 is then this environment's, even if the user has another of that name.
    os.environ.setdefault("JUPYTER_PREFER_ENV_PATH", "1")
    os.chdir(folder)
    CourseLab.launch_instance([*start, *options])
