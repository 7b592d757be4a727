"""Markdown with mathematics, and code, as HTML."""

import html
import re

from markdown_it import MarkdownIt
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name
from pygments.util import ClassNotFound

CODE_OR_MATHS = re.compile(
    r"""(?P<ticks>`+).+?(?P=ticks) | \\\$
    | \$\$(?P<display>.+?)\$\$
    | \$(?P<inline>(?:\\.|[^$\n\\]|\n(?!\s*\n))+)\$ (?P<stop>\)?[.,;:?]?)""",
    re.S | re.X,
)
TAG = re.compile(r"\\tag\{([\w.]+)\}")
STAND_IN = "\ue000"  # a character for private use, which no text holds and Markdown leaves alone
MARKDOWN = MarkdownIt("commonmark", {"typographer": True}).enable(["table", "strikethrough", "smartquotes"])
CODE_BLOCK = re.compile(r'(<code class="language-(\w+)">)(.*?)(?=</code>)', re.S)


def markdown(text: str) -> str:
    """As in Jupyter, the formulas are set aside first, so that their `*`, `_` and `|` mean nothing to Markdown."""
    formulas: list[str] = []

    def set_aside(found: re.Match[str]) -> str:
        if found["display"]:
            formulas.append(_equation(found["display"]))
        elif found["inline"]:
            # The punctuation goes with the formula, or a line could begin with it.
            formulas.append(f'<span class="math">\\({html.escape(found["inline"])}\\){found["stop"]}</span>')
        else:
            return found[0]
        return f"{STAND_IN}{len(formulas) - 1}{STAND_IN}"

    rendered = MARKDOWN.render(CODE_OR_MATHS.sub(set_aside, text))
    return re.sub(rf"{STAND_IN}(\d+){STAND_IN}", lambda found: formulas[int(found[1])], rendered)


def _equation(tex: str) -> str:
    """The number is set outside the formula, where it can be linked to, and stays in view if the formula scrolls."""
    numbers = TAG.findall(tex)
    anchor = label = ""
    if len(numbers) == 1:
        tex = TAG.sub("", tex)
        anchor = f' id="equation-{numbers[0]}"'
        label = f'<a class="number" href="#equation-{numbers[0]}">({numbers[0]})</a>'
    return f'<span class="equation"{anchor}><span class="math">\\[{html.escape(tex.strip())}\\]</span>{label}</span>'


def with_coloured_code(page: str) -> str:
    """The HTML with Pygments' classes in its code. This comes last, as they would make every other step slow."""

    def colour(block: re.Match[str]) -> str:
        opening, language, code = block[1], block[2], html.unescape(block[3])
        try:
            lexer = get_lexer_by_name("pycon" if code.startswith(">>>") else language)
        except ClassNotFound:
            return block[0]
        return opening + highlight(code, lexer, HtmlFormatter(nowrap=True))

    return CODE_BLOCK.sub(colour, page)
