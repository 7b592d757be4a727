"""The files of the student edition, a repository that is ready for Binder, Colab and GitHub Pages."""

import json
import re
from functools import partial
from pathlib import Path

from qtlib_course.publishing import colab
from qtlib_course.publishing.material import PACKAGE, START_PAGE, course_files, edited, files_under, source
from qtlib_course.publishing.repository import Repository
from qtlib_course.publishing.update import ASIDE

README = """# Queues and risk processes

{badge}A course in Jupyter notebooks. Each chapter takes one research paper, derives its results, computes them, checks
them by simulation, and lets you explore them with sliders. Begin with {start}.

{online}{table}

## On your own computer

You need [Python](https://www.python.org/downloads/) 3.11 or later{install}

JupyterLab then opens in your browser. Shift+Enter runs a cell. To stop, save, and press Ctrl+C twice in the terminal.
To come back, open a terminal in the same folder, and repeat the second and the last line. To hand in a problem set,
give your lecturer its notebook from the folder `exercises`.{corrections}
"""
ON_WINDOWS = "On Windows, type `python` for `python3`, and `.venv\\Scripts\\activate` as the second line."
ON_THE_WEB = "To read, and to move the sliders, you need only [the web edition]({pages}).\n\n"
ONLINE = """Each chapter is a notebook: a page of text with code that you can change and run. To do that with nothing
installed, follow a link in brackets, which opens it on a free service. Binder forgets your work when you leave, so
download your exercises before you do.{colab}

"""
ON_COLAB = " On Colab, choose *File > Save a copy in Drive*, and come back here for the next notebook."
FROM_A_COPY = f""". In a terminal, type in this folder:

```sh
python3 -m venv .venv
source .venv/bin/activate
pip install -r binder/requirements.txt -e .
qtlib lab .
```

{ON_WINDOWS}"""
FROM_THE_ADDRESS = f""", and [git](https://git-scm.com/downloads). In a terminal, type:

```sh
python3 -m venv .venv
source .venv/bin/activate
pip install git+{{url}}
qtlib lab my-course
```

{ON_WINDOWS}"""
CORRECTIONS = """

To get corrections, repeat the second line there, and then run the following. It updates the files that you have not
edited. A file that you have edited stays as it is, and its new version is put beside it.

```sh
pip install --force-reinstall --no-deps git+{url}
qtlib lab my-course
```"""
IGNORED = [".venv/", "__pycache__/", ".ipynb_checkpoints/", "/_site/", f"/{ASIDE}/", "*.new", "*.new.*", "*.new-*"]
WORKFLOW = ".github/workflows/pages.yml"


def edition(repository: Repository | None = None) -> dict[str, bytes]:
    """Every file of the student edition, by its name in the repository."""
    packages = [file for package in ("qtlib", "qtlib_course") for file in files_under(PACKAGE.parent, package, "*")]
    files = {name: content for name, content in packages if not name.startswith("qtlib_course/files/")}
    files |= dict(files_under(source(), "binder", "*"))
    files |= {name: (source() / name).read_bytes() for name in ("LICENSE", "pyproject.toml")}
    files |= course_files(beside=[*files, "README.md"])
    if repository:
        libraries = colab.libraries_of(files["pyproject.toml"])
        for name in [name for name in files if name.endswith(".ipynb")]:
            add = partial(colab.add_to, name=name, repository=repository, libraries=libraries)
            files[name] = edited(files[name], add)
    return files | {
        "README.md": _readme(files, repository).encode(),
        ".gitignore": "".join(f"{pattern}\n" for pattern in IGNORED).encode(),
        WORKFLOW: Path(__file__).with_name("pages.yml").read_bytes(),
    }


def _readme(files: dict[str, bytes], repository: Repository | None) -> str:
    start, table = _links("the start page", START_PAGE, repository), _table(files, repository)
    if not repository:
        return README.format(badge="", start=start, online="", table=table, install=FROM_A_COPY, corrections="")
    badge = f"[![Launch on Binder](https://mybinder.org/badge_logo.svg)]({repository.on_binder(START_PAGE)})\n\n"
    online = ON_THE_WEB.format(pages=repository.pages) if repository.pages else ""
    online += ONLINE.format(colab=ON_COLAB if repository.on_colab(START_PAGE) else "")
    install, corrections = (text.format(url=repository.url) for text in (FROM_THE_ADDRESS, CORRECTIONS))
    return README.format(badge=badge, start=start, online=online, table=table, install=install, corrections=corrections)


def _table(files: dict[str, bytes], repository: Repository | None) -> str:
    rows = ["| Chapter | Warm-up | Problem set | Lecture |", "|---|---|---|---|"]
    for name in files:
        if found := re.fullmatch(r"notebooks/(0*([1-9]\d*)_[^/]*\.ipynb)", name):
            file, number = found.groups()
            columns = [
                (_title(files[name]) or file, name),
                ("warm-up", f"exercises/ch{number}-warmup/ch{number}-warmup.ipynb"),
                ("problems", f"exercises/ch{number}/ch{number}.ipynb"),
                ("lecture", f"notebooks/walkthroughs/{file}"),
            ]
            row = [_links(text, target, repository) if target in files else "" for text, target in columns]
            rows.append(f"| {' | '.join(row)} |")
    return "\n".join(rows)


def _links(text: str, name: str, repository: Repository | None) -> str:
    """A link to the notebook, and in brackets those that run it."""
    if not repository:
        return f"[{text}]({name})"
    sites = {"Binder": repository.on_binder(name), "Colab": repository.on_colab(name)}
    launches = ", ".join(f"[{site}]({address})" for site, address in sites.items() if address)
    return f"[{text}]({name}) ({launches})"


def _title(notebook: bytes) -> str:
    prose = ("".join(cell["source"]) for cell in json.loads(notebook)["cells"] if cell["cell_type"] == "markdown")
    heading = re.search(r"^# +(.+)", "\n".join(prose), re.M)
    return re.sub(r"[\[\]|]", r"\\\g<0>", heading[1]) if heading else ""
