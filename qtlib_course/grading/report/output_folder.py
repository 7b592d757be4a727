"""The output folder. It remembers results between runs, and never destroys a file that someone else has changed."""

import hashlib
import json
import os
import re
from collections import Counter
from contextlib import suppress
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Any

from qtlib_course.grading.errors import GradingError
from qtlib_course.grading.run.result import Result

STATE = ".qtlib"
RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.I)  # on Windows


def digest(*things: Any) -> str:
    return hashlib.sha256(json.dumps(things, sort_keys=True, default=bytes.hex).encode()).hexdigest()[:32]


def safe_names(names: list[str]) -> dict[str, str]:
    """For each a file's name that is safe on every system, and distinct even where case is ignored."""
    stems = {name: re.sub(r"[^\w ()'-]", "_", name).strip(" -")[:60] for name in names}
    uses = Counter(stem.casefold() for stem in stems.values())
    for name, stem in stems.items():
        if uses[stem.casefold()] > 1 or not stem or RESERVED.fullmatch(stem):
            stems[name] = f"{stem}_{digest(name)[:6]}"
    return stems


class OutputFolder:
    """`state` is kept between runs. `backups` lists the files that this run has set aside."""

    def __init__(self, path: Path, assignment: str) -> None:
        if path.exists() and not path.is_dir():
            raise GradingError(f"--out {path} is a file. Name a folder.")
        self.path = path
        self.backups: dict[str, Path] = {}
        self.state = self._load("state.json") or {"format": 1, "assignment": assignment, "written": {}, "marked": {}}
        if self.state["assignment"] != assignment:
            raise GradingError(
                f"{path} holds the grades of {self.state['assignment']}. Give {assignment} its own --out."
            )

    def save_state(self) -> None:
        _replace(self.path / STATE / "state.json", json.dumps(self.state).encode())

    def recall(self, key: str, installed: str) -> Result | None:
        """`installed` is a digest of the installed modules. A failed import may succeed once that has changed."""
        stored = self._load(f"{key}.json")
        if not stored or (stored.pop("installed") != installed and stored["import_failed"]):
            return None
        return Result.from_json(**stored)

    def remember(self, key: str, installed: str, result: Result) -> None:
        _replace(self.path / STATE / f"{key}.json", json.dumps(asdict(result) | {"installed": installed}).encode())

    def read(self, name: str) -> bytes | None:
        return (self.path / name).read_bytes() if (self.path / name).exists() else None

    def edited(self, name: str) -> bool:
        """Whether the file is there, and is not as this command last wrote it."""
        content = self.read(name)
        return content is not None and digest(content) != self.state["written"].get(name)

    def write(self, name: str, content: bytes) -> None:
        if self.read(name) != content:
            if self.edited(name):
                self.back_up(name)
            _replace(self.path / name, content)
        self.state["written"][name] = digest(content)

    def back_up(self, name: str) -> None:
        content, file = self.read(name), Path(name)
        if content is not None and name not in self.backups:
            targets = (self.path / "backup" / f"{file.stem}-{number}{file.suffix}" for number in count(1))
            self.backups[name] = next(target for target in targets if not target.exists())
            _replace(self.backups[name], content)

    def retire(self, name: str) -> None:
        """Move aside a file that an earlier run wrote and this one has no use for."""
        self.back_up(name)
        (self.path / name).unlink(missing_ok=True)
        del self.state["written"][name]
        with suppress(OSError):  # unless something is left in it
            (self.path / name).parent.rmdir()

    def _load(self, name: str) -> Any:
        """A damaged record counts as none: the work is then done again, and every file is taken to be edited."""
        try:
            return json.loads((self.path / STATE / name).read_bytes())
        except (FileNotFoundError, ValueError):
            return None


def _replace(path: Path, content: bytes) -> None:
    """An interruption leaves the old file or the new one, never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except PermissionError as error:
        raise GradingError(f"Cannot write {path}. If it is open in a spreadsheet, close it and run again.") from error
    finally:
        partial.unlink(missing_ok=True)
