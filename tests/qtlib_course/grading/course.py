"""A class that is graded again and again. A stand-in for the workers keeps this quick."""

from functools import cache

from qtlib_course.grading import progress
from qtlib_course.grading.collect.problem_set import grade_id
from qtlib_course.grading.run.result import Result
from qtlib_course.grading.run.verdicts import total, verdict
from tests.exercises.marking import judge
from tests.exercises.notebooks import automatic, model_answer
from tests.qtlib_course.grading.classroom import MASTER, grade, rows, write


@cache
def verdicts_on(number, source):
    problem = MASTER.problems[number - 1]
    if source in (model_answer(problem), problem.answer.source):
        return [verdict(problem, part, None) for part in problem.parts]
    return judge(problem, source)


class Course:
    def __init__(self, folder, notebooks):
        self.folder, self.out, self.graded, self.notes = folder / "class", folder / "out", [], []
        self.import_failed, self.sandbox = False, None
        write(self.folder, notebooks)

    def workers(self, notebooks, master=None, limits=None, jobs=1, sandbox=None):
        self.sandbox = sandbox
        for student, notebook in notebooks.items():
            self.graded += [student] if student != progress.MASTER else []
            cells = {grade_id(cell): cell.source for cell in notebook.cells}
            verdicts = {each.name: verdicts_on(each.number, cells[grade_id(each.answer)]) for each in automatic("ch1")}
            scores = {each.name: None if each.by_hand else total(each, verdicts[each.name]) for each in MASTER.problems}
            yield student, Result(scores, verdicts, list(self.notes), import_failed=self.import_failed)

    def run(self, *options):
        self.graded.clear()
        return grade(self.folder, self.out, *options)

    def text(self, name):
        return (self.out / name).read_bytes().decode()

    def edit(self, name, old, new):
        assert old in self.text(name)
        (self.out / name).write_bytes(self.text(name).replace(old, new, 1).encode())

    def score(self, student):
        return float(rows(self.out)[student]["score"])
