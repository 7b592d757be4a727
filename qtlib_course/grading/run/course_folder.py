"""Run nbgrader in scratch course folders, so that it never writes beside the originals."""

import logging
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbgrader.api import Base, Gradebook
from nbgrader.converters import Autograde, GenerateAssignment
from nbgrader.converters.base import NbGraderException
from nbgrader.coursedir import CourseDirectory
from sqlalchemy import create_engine
from sqlalchemy.exc import SAWarning
from traitlets.config import Config

from qtlib_course.grading.errors import GradingError
from qtlib_course.grading.run.limits import Limits
from qtlib_course.grading.run.result import Result
from qtlib_course.grading.run.sandbox import Sandbox
from qtlib_course.grading.run.settings import settings

STUDENT = "student"  # nbgrader puts this name into paths and patterns, where a real one could do harm


class _Errors(logging.Handler):
    """nbgrader logs the cause of a failure, and raises an error that only points to the log."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.lines: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append(record.getMessage().strip())

    @property
    def cause(self) -> str:
        tracebacks = [line for line in self.lines if line.startswith("Traceback")]
        return tracebacks[0].splitlines()[-1] if tracebacks else " ".join(self.lines)


def _convert(converter: Any, config: Config) -> None:
    """Run one of nbgrader's converters quietly."""
    log, errors = logging.Logger("nbgrader"), _Errors()
    log.addHandler(errors)
    try:
        with warnings.catch_warnings(action="ignore", category=SAWarning):  # about nbgrader's own use of SQLAlchemy
            converter(coursedir=CourseDirectory(config=config), config=config, log=log).start()
    except NbGraderException as error:
        raise GradingError(f"nbgrader failed: {errors.cause or error}") from error


def generate(master: Path, root: Path) -> Path:
    """Set up the empty folder `root` with this master and its gradebook, and return the student version's path."""
    name = master.stem
    (root / "solutions" / name).mkdir(parents=True)
    shutil.copyfile(master, root / "solutions" / name / master.name)
    config = settings(root)
    config.CourseDirectory.assignment_id = name
    # Left to make the tables itself, nbgrader runs `alembic`, which takes seconds and needs an activated environment.
    engine = create_engine(CourseDirectory(config=config).db_url)
    Base.metadata.create_all(engine)
    engine.dispose()
    _convert(GenerateAssignment, config)
    return root / "exercises" / name / master.name


def autograde(
    notebook: NotebookNode, name: str, course: Path, limits: Limits, sandbox: Sandbox | None = None
) -> Result:
    """Grade one notebook in its own copy of a folder from `generate`, so that no two students share a gradebook."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        root = shutil.copytree(course, Path(scratch, "course"))
        submitted = root / "submitted" / STUDENT / name / f"{name}.ipynb"
        submitted.parent.mkdir(parents=True)
        nbformat.write(_valid(notebook), submitted)
        config = settings(root)
        config.CourseDirectory.assignment_id = name
        config.LimitedExecute.seconds, config.LimitedExecute.megabytes = limits.seconds, limits.megabytes
        config.LimitedExecute.sandbox = sandbox or "off"
        _convert(Autograde, config)
        with Gradebook(CourseDirectory(config=config).db_url, config.CourseDirectory.course_id) as gradebook:
            grades = gradebook.find_submission_notebook(name, name, STUDENT).grades
            scores = {grade.name: grade.auto_score for grade in grades}
        graded = nbformat.read(root / "autograded" / STUDENT / name / submitted.name, as_version=4)
    return Result.from_json(scores=scores, **graded.metadata.qtlib)


def _valid(notebook: NotebookNode) -> NotebookNode:
    """What `essentials` kept of a notebook, with the fields that the file format demands."""
    cells = [
        nbformat.v4.new_code_cell(cell.source, metadata=cell.metadata)
        if cell.cell_type == "code"
        else nbformat.v4.new_markdown_cell(cell.source, metadata=cell.metadata)
        for cell in notebook.cells
    ]
    return nbformat.v4.new_notebook(cells=cells, metadata=notebook.metadata)
