"""What the text says about an explorer: the numbers that it may be asking the reader to try.

It errs on the side of too many. A number that was not meant as a setting costs only a few frames.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import dropwhile, takewhile

from nbformat import NotebookNode

UNITS = "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen"
TENS = "twenty thirty forty fifty sixty seventy eighty ninety hundred"
WORDS: dict[str, float] = {
    **{word: number for number, word in enumerate([*UNITS.split(), "seventeen", "eighteen", "nineteen"])},
    **{word: 10 * number for number, word in enumerate(TENS.split(), start=2)},
    **{"empty": 0, "nothing": 0, "tenth": 0.1, "quarter": 0.25, "half": 0.5, "thousand": 1000},
}
ANY_HEADING, SECTION_HEADING = re.compile(r"^#+ .*", re.M), re.compile(r"^## .*", re.M)
REFERENCE = re.compile(r"\(\d+\.\d+\)|\\tag\{.*?\}|\]\(\S+\)|\b(?:[Ss]ection|[Cc]hapter|[Pp]roblem)s?\s+\d+(?:\.\d+)?")
NUMERAL = re.compile(r"(?P<minus>[-−])?(?P<digits>\d+(?:,\d{3}\b)*(?:\.\d+)?)(?P<percent>\s?\\?%)?")
FRACTION = re.compile(r"(\d+)/(\d+)|\\[td]?frac\s*(\{\d+\}|\d)\s*(\{\d+\}|\d)")
POWER_OF_TEN = re.compile(r"10\^\{?(-?\d{1,2})")
BESIDE = re.compile(
    r"\b(?:just|slightly|a\s+little)\s+(?:above|below|over|under|before|after|past|beyond)\b((?:\s+\S+){1,4})", re.I
)


def text_about(cells: Sequence[NotebookNode], number: int) -> str:
    """The prose on both sides of the explorer in this cell, and each paragraph of its section that speaks of one."""
    before, after = cells[:number], cells[number + 1 :]
    # Folded cells that prepare the explorer may stand between it and its question.
    just_before = list(takewhile(_is_prose, dropwhile(lambda cell: not _is_prose(cell), reversed(before))))[::-1]
    near = _between(ANY_HEADING, just_before, takewhile(_is_prose, after))
    section = _between(SECTION_HEADING, filter(_is_prose, before), filter(_is_prose, after))
    further = [paragraph for paragraph in section.split("\n\n") if re.search("explorer|slider", paragraph, re.I)]
    return "\n\n".join([near, *further])


def _is_prose(cell: NotebookNode) -> bool:
    return cell.cell_type == "markdown"


def _between(heading: re.Pattern[str], before: Iterable[NotebookNode], after: Iterable[NotebookNode]) -> str:
    """The text from the last such heading in the cells `before` to the first in those `after`."""
    above, below = ("\n\n".join(cell.source for cell in cells) for cells in (before, after))
    return f"{heading.split(above)[-1]}\n\n{heading.split(below)[0]}"


def numbers_in(text: str) -> set[float]:
    """Each number in the text, however it is written, except those of equations, sections and the like.

    >>> sorted(numbers_in("By (2.8), try a load of $0.9$, then 3/4, and then ten customers."))
    [0.75, 0.9, 3.0, 4.0, 10.0]
    """
    return {float(number) for number in _readings(REFERENCE.sub(" ", text))}


def _readings(text: str) -> Iterator[float]:
    for numeral in NUMERAL.finditer(text):
        number = float(numeral["digits"].replace(",", ""))
        yield number
        if numeral["minus"]:
            yield -number
        if numeral["percent"]:
            yield number / 100
    for fraction in FRACTION.findall(text):
        above, below = (int(part.strip("{}")) for part in fraction if part)
        if below:
            yield above / below
    yield from (10.0 ** int(power) for power in POWER_OF_TEN.findall(text))
    for word in re.findall(r"[a-z]+(?:-[a-z]+)?", text.lower()):
        parts = [WORDS[part] for part in word.split("-") if part in WORDS]
        if parts:
            yield from (*parts, sum(parts))  # as in "twenty-five"


def numbers_approached(text: str) -> set[float]:
    """The numbers whose neighbours the text speaks of.

    >>> numbers_approached("At load 0.5 it is flat, but it jumps just below $b=2$.")
    {2.0}
    """
    return numbers_in(" ".join(BESIDE.findall(text)))


def speaks_of_steps(text: str) -> bool:
    """Whether the reader is to move a slider by a single step, from wherever the text has put it."""
    return bool(re.search(r"\bnotch", text, re.I))
