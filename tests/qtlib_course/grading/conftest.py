import os

import pytest

from qtlib_course.grading import progress
from qtlib_course.grading.run import sandbox
from tests.qtlib_course.grading.course import Course


@pytest.fixture(scope="session")
def bubblewrap():
    if cause := sandbox.obstacle():
        pytest.fail(cause) if os.environ.get("REQUIRE_SANDBOX") else pytest.skip(cause)


@pytest.fixture
def course_of(tmp_path, monkeypatch):
    """Makes a class from its files, to be graded by the stand-in for the workers."""
    pytest.importorskip("nbgrader")

    def make(files):
        course = Course(tmp_path, files)
        monkeypatch.setattr(progress, "grade_all", course.workers)
        return course

    return make
