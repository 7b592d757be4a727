"""The steps that this course adds to nbgrader's pipelines."""

import re
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from nbgrader.coursedir import CourseDirectory
from nbgrader.preprocessors import NbGraderPreprocessor
from traitlets import Bool, Enum, Float, Instance, Union

from qtlib_course.grading.collect.notebook_file import assignment_of, essentials
from qtlib_course.grading.collect.problem_set import ProblemSet
from qtlib_course.grading.errors import NotGradable
from qtlib_course.grading.run.execution import execute
from qtlib_course.grading.run.limits import SANDBOX_MODES, Limits
from qtlib_course.grading.run.repair import repaired
from qtlib_course.grading.run.sandbox import Sandbox, choose


class FinishRelease(NbGraderPreprocessor):
    """Drop the cells that held only a mark scheme, and let Run All go on past a failed check."""

    def preprocess(self, notebook: NotebookNode, resources: Any) -> tuple[NotebookNode, Any]:
        notebook.cells = [cell for cell in notebook.cells if cell.source.strip()]
        for cell in notebook.cells:
            cell.source = cell.source.rstrip()
            if cell.cell_type == "code" and cell.metadata.get("nbgrader", {}).get("grade"):
                cell.metadata.tags = ["raises-exception"]
        return notebook, resources


class Repair(NbGraderPreprocessor):
    """Put back the master's cells, once each and in a working order."""

    def preprocess(self, notebook: NotebookNode, resources: Any) -> tuple[NotebookNode, Any]:
        master, submitted = _master(self, resources), essentials(notebook, "the notebook")
        if assignment_of(submitted, master) != master.name:
            raise NotGradable(f"wrong assignment: the notebook is not {master.name}")
        return repaired(submitted, master), resources


class LimitedExecute(NbGraderPreprocessor):
    """In place of nbgrader's Execute, under which a stuck or dead kernel costs the whole notebook."""

    seconds = Float(Limits.seconds, help="Processor time for one cell.").tag(config=True)
    megabytes = Float(Limits.megabytes, help="Memory for one student's kernel.").tag(config=True)
    all_or_nothing = Bool(False, help="Give no partial credit.").tag(config=True)
    sandbox = Union([Enum(SANDBOX_MODES), Instance(Sandbox)], default_value="auto", help="Isolation.").tag(config=True)

    def preprocess(self, notebook: NotebookNode, resources: Any) -> tuple[NotebookNode, Any]:
        master, sandbox = _master(self, resources), self.sandbox
        if isinstance(sandbox, str):
            sandbox = choose(sandbox, master.path, [Path(CourseDirectory(config=self.config).root)], self.log.warning)
        execute(notebook, master, Limits(self.seconds, self.megabytes), sandbox, self.all_or_nothing)
        for note in notebook.metadata.qtlib.notes:
            self.log.warning("%s", note)
        for problem, modules in notebook.metadata.qtlib.missing.items():
            self.log.warning("%s needs modules that are not installed: %s", problem, ", ".join(modules))
        return notebook, resources


class DisarmHtml(NbGraderPreprocessor):
    """Keep a written answer text in nbgrader's own feedback. A space ends a tag, and does no harm in a formula."""

    def preprocess_cell(self, cell: NotebookNode, resources: Any, index: int) -> tuple[NotebookNode, Any]:
        if cell.cell_type == "markdown" and cell.metadata.nbgrader.solution:
            cell.source = re.sub(r"<(?=\S)", "< ", cell.source)
        return cell, resources


def _master(step: NbGraderPreprocessor, resources: Any) -> ProblemSet:
    course, names = CourseDirectory(config=step.config), resources["nbgrader"]
    folder = course.format_path(course.source_directory, ".", names["assignment"])
    return ProblemSet(Path(folder, f"{names['notebook']}.ipynb"))
