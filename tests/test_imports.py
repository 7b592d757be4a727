import ast
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]

# What each part may import, besides itself. A simulator can reach no model, and so no formula that it checks.
BASICS = {"errors", "arguments"}
LIBRARY = {
    "errors": set(),
    "arguments": set(),
    "user_functions": BASICS,
    "numerics": BASICS,
    "laws": BASICS | {"numerics"},
    "simulation": BASICS | {"numerics", "laws"},
    "models": BASICS | {"numerics", "laws", "simulation", "user_functions"},
    "display": BASICS | {"laws", "simulation"},
}
GRADER = {"collect": {"errors"}, "run": {"errors", "collect"}, "report": {"errors", "collect", "run"}}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def imported(package, part):
    """The names in the package that this part of it imports, each as a list without the package's own name."""
    folder = ROOT / package.replace(".", "/")
    paths = [*folder.glob(f"{part}.py"), *folder.glob(f"{part}/**/*.py")]
    assert paths, part
    names = [name for path in paths for name in imports_of(path) if name.startswith(f"{package}.")]
    return [name.removeprefix(f"{package}.").split(".") for name in names]


def test_imports_run_one_way():
    for package, parts in [("qtlib", LIBRARY), ("qtlib_course.grading", GRADER)]:
        for part, allowed in parts.items():
            assert {name[0] for name in imported(package, part)} <= allowed | {part}, part


def test_simulators_use_no_solver():
    assert {name[1] for name in imported("qtlib", "simulation") if name[0] == "numerics"} == {"piecewise"}


def test_the_library_knows_the_command_only_to_start_it():
    paths = (ROOT / "qtlib").rglob("*.py")
    assert [path.name for path in paths if any("qtlib_course" in name for name in imports_of(path))] == ["__main__.py"]


def test_importing_the_library_loads_nothing_for_drawing_or_grading():
    script = "import sys, qtlib; print(*{'matplotlib', 'ipywidgets', 'nbgrader', 'qtlib_course'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
