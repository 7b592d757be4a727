"""Read text that does not say how it is encoded, as in a zip from Windows or a sheet that Excel saved.

Every code page gives some reading of the bytes. The right one spells words: `Søren`, where another has `S¢ren`.
Statistical detectors need more text than a few names offer.
"""

import re
import unicodedata
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

EAST_ASIAN = ["euc_kr", "gb2312", "cp932", "big5", "gbk"]
# Where two read equally well, the earlier is taken.
OF_ZIPS = ["cp850", "cp437", "cp852", "cp857", "cp866", "cp1252", "cp775", "cp737", *EAST_ASIAN]
OF_SHEETS = ["cp1252", "cp1250", "cp1254", "cp1251", "mac_roman", "cp850", "cp1257", "cp1253", "cp1255", *EAST_ASIAN]

# The accented letters of one word belong to one language.
ALPHABETS = ["àâæçéèêëîïôœùûü", "äöüßé", "áéíóúñü", "áâãàçéêíóôõú", "àèéìíòóùúïç", "åæøé", "åäöé", "áðéíóúýþæö"]
ALPHABETS += ["ąćęłńóśźż", "áčďéěíňóřšťúůýžäľĺôŕ", "áéíóöőúüű", "ăâîşţ", "čćđšž", "çğıöşüâîi̇", "äöõüšž"]
ALPHABETS += ["ąčęėįšųūž", "āčēģīķļņšūž"]
UNLIKELY = re.compile(r"[aeio]ê|ê[ao]|^ø[aou]|^[ðýìòõ]|[^\x00-\x7f]{4}")  # what Polish or Russian turns into
PUNCTUATION = "‘’‚“”„«»–—…€£°±×·½¼¾²³§\xa0、。，"
SCRIPTS = {"HIRAGANA": "CJK", "KATAKANA": "CJK", "KATAKANA-HIRAGANA": "CJK", "IDEOGRAPHIC": "CJK"}


@dataclass(frozen=True)
class Guess:
    """`doubt` is a word as it was read, if another code page spells it differently and as plausibly."""

    page: str
    doubt: str = ""


def guess(content: bytes, pages: list[str], expected: Collection[str] = ()) -> Guess:
    """The code page that finds the most of the `expected` texts, and then the one with the fewest odd words."""
    readings = {}
    for page in pages:
        with suppress(UnicodeError):
            readings[page] = content.decode(page)
    faults = {
        page: (-sum(name in text for name in expected), sum(_oddness(word, page) for word in _words(text)))
        for page, text in readings.items()
    }
    best = min(readings, key=faults.__getitem__)
    rivals = [set(_words(text)) for page, text in readings.items() if faults[page] == faults[best]]
    return Guess(best, next((word for word in _words(readings[best]) if any(word not in each for each in rivals)), ""))


def misreadings(name: str) -> set[str]:
    """What this name looks like if a zip from Windows is read in cp437, as release 1.0 did."""
    found = set()
    for page in OF_ZIPS:
        with suppress(UnicodeError):
            found.add(name.encode(page).decode("cp437"))
    return found


def _words(text: str) -> list[str]:
    """Only those with a character beyond ASCII."""
    return [word for word in re.split(r"[\x00-@\[-`{-\x7f]+", text) if not word.isascii()]


def _oddness(word: str, page: str) -> int:
    # A sheet has comments as well as names. An apostrophe may stand anywhere, and other marks beside a word.
    odd = bool(re.search(r"\w[‘‚„]|^[’”]\w", word))
    word = word.strip(PUNCTUATION).replace("’", "") if page not in ("cp437", "cp850", "cp852", "cp857") else word
    if not word.isalpha():
        return odd + 2 * bool(word)
    scripts = {unicodedata.name(letter, "?").split()[0] for letter in word}
    scripts = {SCRIPTS.get(script, script) for script in scripts}
    if len(scripts) > 1 or "HALFWIDTH" in scripts or (page == "euc_kr" and scripts != {"HANGUL"}):
        return odd + 2
    for before, letter in zip(word, word[1:], strict=False):
        odd |= before.islower() and letter.isupper() and not (before + letter).isascii()
    odd |= len(word) > 2 and word[:2].isupper() and word[2].islower()
    if scripts != {"LATIN"}:
        return odd
    accented = {letter for letter in word.lower() if not letter.isascii()}
    return odd + (not any(accented <= set(each) for each in ALPHABETS)) + bool(UNLIKELY.search(word.lower()))
