"""Grade notebooks side by side. nbgrader changes the working directory, so each worker is a process."""

import multiprocessing
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Generator
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection, wait
from pathlib import Path

import psutil  # type: ignore[import-untyped]
from nbformat import NotebookNode

from qtlib_course.grading.errors import GradingError
from qtlib_course.grading.run.installation import compiled_into
from qtlib_course.grading.run.limits import Limits
from qtlib_course.grading.run.processes import family, kill
from qtlib_course.grading.run.result import Result
from qtlib_course.grading.run.sandbox import Sandbox


def grade_all(
    notebooks: dict[str, NotebookNode], master: Path, limits: Limits, jobs: int, sandbox: Sandbox | None = None
) -> Generator[tuple[str, Result], None, None]:
    """Yield (student, result) as each is ready. A worker that dies costs only the student it was grading."""
    waiting = list(reversed(notebooks))
    workers: dict[Connection, psutil.Process] = {}
    busy: dict[Connection, str] = {}
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory(prefix="qtlib-grade-", ignore_cleanup_errors=True) as scratch:
        bytecode = compiled_into(Path(scratch, "bytecode"))
        if sandbox:  # the scratch folder holds copies of the master and of other students' work
            sandbox = replace(sandbox, private=(*sandbox.private, Path(scratch)), bytecode=bytecode)
        settings = master, limits, sandbox, scratch, bytecode
        try:
            while waiting or busy:
                while waiting and len(workers) < min(jobs, len(waiting) + len(busy)):
                    ours, theirs = context.Pipe()
                    process = context.Process(target=_serve, args=(theirs, *settings), daemon=True)
                    process.start()
                    theirs.close()
                    workers[ours] = psutil.Process(process.pid)
                ready = wait(list(workers), timeout=1)
                for pipe in [pipe for pipe in workers if pipe in ready]:
                    student, result = busy.pop(pipe, None), _receive(pipe)
                    if isinstance(result, GradingError):
                        raise result
                    if result is None and student is None:
                        raise GradingError("A grading process failed to start.")
                    if result is None or not waiting:
                        kill(family(workers.pop(pipe)))
                    else:
                        busy[pipe] = waiting.pop()
                        with suppress(OSError):  # if it has just died, the next read says so
                            pipe.send(notebooks[busy[pipe]])
                    if student is not None:
                        yield student, result or Result(notes=["the grading process died; run the command again"])
        finally:
            for worker in workers.values():
                kill(family(worker))


def _receive(pipe: Connection) -> Result | GradingError | None:
    try:
        return pipe.recv()
    except (EOFError, OSError):
        return None


def _serve(
    pipe: Connection, master: Path, limits: Limits, sandbox: Sandbox | None, scratch: str, bytecode: Path | None
) -> None:
    """Send an empty result when ready, and then one result for each notebook received."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the main process stops the workers
    threading.Thread(target=_end_with_parent, args=(scratch,), daemon=True).start()
    tempfile.tempdir = scratch
    if bytecode:
        os.environ.update(PYTHONDONTWRITEBYTECODE="", PYTHONPYCACHEPREFIX=str(bytecode))
    from qtlib_course.grading.run.course_folder import autograde, generate  # slow, and only workers need nbgrader

    course = Path(tempfile.mkdtemp())
    try:
        generate(master, course)
    except GradingError as error:
        pipe.send(error)
        return
    result = Result()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(result)
            notebook = pipe.recv()
            try:
                result = autograde(notebook, master.stem, course, limits, sandbox)
            except Exception as error:
                result = Result(notes=[f"grading failed: {error}"])
    _end_with_parent(scratch)


def _end_with_parent(scratch: str) -> None:
    """If the main process is killed outright, leave no student code running and no files behind."""
    if parent := multiprocessing.parent_process():
        parent.join()
        kill(family(psutil.Process())[1:])
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)
