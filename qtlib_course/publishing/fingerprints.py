"""Tell a file as the course gave it out from one that somebody has worked on."""

import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple

Known = dict[str, set[str]]  # for a file's name, the digests of the versions that the course has given out

EARLIER = Path(__file__).with_name("earlier.json")
# A person writes these parts of a cell's metadata. Editors change the others unasked, whenever they save.
WRITTEN_METADATA = ("tags", "lecture")


class Fingerprint(NamedTuple):
    """Two digests of a file. They differ only for a notebook."""

    whole: str  # of every byte, whichever way the lines end
    written: str  # of what a person wrote, without the outputs and the editor's metadata


def fingerprint(name: str, content: bytes) -> Fingerprint:
    whole = _digest(content.replace(b"\r\n", b"\n"))
    if not name.endswith(".ipynb"):
        return Fingerprint(whole, whole)
    try:
        cells = [_written(cell) for cell in json.loads(content)["cells"] if not _is_empty(cell)]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return Fingerprint(whole, whole)  # a damaged notebook may still hold work
    return Fingerprint(whole, _digest(json.dumps(cells, sort_keys=True).encode()))


def earlier_versions() -> Known:
    """What the course gave out before it kept a record in each folder. tools/fingerprints.py wrote the list."""
    return {name: set(digests.split()) for name, digests in json.loads(EARLIER.read_bytes()).items()}


def _written(cell: dict[str, Any]) -> list[Any]:
    text = "".join(cell["source"]).replace("\r\n", "\n")
    metadata = [cell.get("metadata", {}).get(key) or None for key in WRITTEN_METADATA]
    return [cell["cell_type"], text, cell.get("attachments") or None, metadata]


def _is_empty(cell: dict[str, Any]) -> bool:
    """Shift+Enter on the last cell adds such a one."""
    return not "".join(cell["source"]).strip() and not cell.get("attachments")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
