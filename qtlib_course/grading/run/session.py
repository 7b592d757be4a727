"""A student's Python session, which survives a cell that has to be stopped."""

from types import TracebackType

from qtlib_course.grading.run.kernel import Kernel, Outcome
from qtlib_course.grading.run.limits import Limits
from qtlib_course.grading.run.sandbox import Sandbox
from qtlib_course.grading.run.statements import Statement

LEFT_OUT = Outcome("LeftOut", "it was left out, to keep within the limits")


class Session:
    """After a stop, the next code gets a new kernel, in which all that came to an end is run again."""

    def __init__(self, limits: Limits, sandbox: Sandbox | None) -> None:
        self._limits, self._sandbox = limits, sandbox
        self._kernel: Kernel | None = None
        self._history: list[str] = []

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._close()

    def run(self, code: str, *, remember: bool = True, spent: float = 0) -> Outcome:
        """`spent` is the part of the time limit that is used up already."""
        outcome = self._ready().run(code, spent=spent)
        if outcome.stopped:
            self._close()
        elif remember:
            self._history.append(code)
        return outcome

    def run_cell(self, statements: list[Statement], *, only_definitions: bool = False) -> list[Outcome]:
        """The outcome of each statement. They share one time limit, and an error in one does not end the cell.

        After a stop only the imports, definitions and constants are run: other cells may need them.
        """
        outcomes, spent = [], 0.0
        for statement in statements:
            if only_definitions and not statement.only_defines:
                outcomes.append(LEFT_OUT)
                continue
            # As in Jupyter, only the value of the cell's last line is formatted for display.
            outcome = self.run(statement.code + "\npass" * (statement is not statements[-1]), spent=spent)
            if outcome.error == "MemoryLimit":
                self._forget_data(statements, outcomes)
            outcomes.append(outcome)
            spent += outcome.seconds
            if outcome.stopped and only_definitions:
                break
            if outcome.stopped:
                only_definitions, spent = True, 0
        return outcomes + [LEFT_OUT] * (len(statements) - len(outcomes))

    def _forget_data(self, statements: list[Statement], outcomes: list[Outcome]) -> None:
        """What this cell has built so far would fill the next kernel too."""
        remembered = [i for i, outcome in enumerate(outcomes) if outcome is not LEFT_OUT and not outcome.stopped]
        start = max(len(self._history) - len(remembered), 0)
        self._history[start:] = [statements[i].code for i in remembered if statements[i].only_defines]
        for i in remembered:
            if not statements[i].only_defines:
                outcomes[i] = LEFT_OUT

    def _ready(self) -> Kernel:
        while self._kernel is None:
            self._kernel = Kernel(self._limits, self._sandbox)
            for i, code in enumerate(self._history):
                if self._kernel.run(code).stopped:
                    del self._history[i]
                    self._close()
                    break
        return self._kernel

    def _close(self) -> None:
        if self._kernel:
            self._kernel.close()
        self._kernel = None
