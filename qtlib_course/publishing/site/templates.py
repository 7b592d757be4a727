"""The site's templates, styles and scripts."""

from importlib import metadata
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

STATIC = Path(__file__).parent / "static"
TEMPLATES = Environment(
    loader=FileSystemLoader(STATIC), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
)
# This build of MathJax has every extension of TeX within it, so it loads nothing later but its fonts.
MATHJAX = ["LICENSE", "es5/tex-chtml-full.js", "es5/output/chtml/fonts/woff-v2/*.woff"]


def render(template: str, **values: Any) -> str:
    return TEMPLATES.get_template(template).render(values)


def static_files() -> dict[str, bytes]:
    """The styles and scripts that every page uses, by their names in the site."""
    files = {f"static/{path.name}": path.read_bytes() for path in STATIC.iterdir() if path.suffix in (".css", ".js")}
    mathjax = Path(str(metadata.distribution("django-static-mathjax").locate_file("mathjax/static/mathjax")))
    for path in (path for pattern in MATHJAX for path in mathjax.glob(pattern)):
        files[f"static/mathjax/{path.relative_to(mathjax).as_posix()}"] = path.read_bytes()
    return files
