"""Bring a folder up to date with the course, and lose nothing that its owner has made.

| The file in the folder is       | The course has changed it      | The course has dropped it |
|---------------------------------|--------------------------------|---------------------------|
| missing                         | written                        |                           |
| as the course gave it           | replaced                       | removed                   |
| only run and saved              | put aside, and replaced        | put aside                 |
| edited, unreadable, or a link   | kept, with the new one beside  | kept                      |
"""

import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from qtlib_course.publishing.fingerprints import Fingerprint, Known, fingerprint
from qtlib_course.publishing.record import OWN_FOLDER, Record, write_whole

ASIDE = f"{OWN_FOLDER}/replaced"
MOST_NAMES = 12  # in one line of the summary


@dataclass
class Changes:
    """What an update did, by the files' names."""

    added: list[str] = field(default_factory=list)
    updated: list[str] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    put_aside: list[str] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)
    beside: dict[str, str] = field(default_factory=dict)  # for a file that was kept, where the new version is
    dropped: list[str] = field(default_factory=list)  # kept, although the course is without them
    failed: dict[str, str] = field(default_factory=dict)  # with the reason

    def summary(self) -> str:
        done = {"added": self.added, "updated": self.updated, "removed": self.removed}
        lines = [f"Files {what}: {_listed(names)}." for what, names in done.items() if names]
        if self.put_aside:
            lines.append(f"Notebooks that you ran but did not edit are saved in {ASIDE}: {_listed(self.put_aside)}.")
        if self.kept:
            lines.append(f"Your own versions were kept: {', '.join(self.kept)}.")
        lines += [f"The new version of {name} is beside it: {copy}." for name, copy in self.beside.items()]
        lines += [f"The course has dropped {name}. Your own version was kept." for name in self.dropped]
        for reason in dict.fromkeys(self.failed.values()):
            names = [name for name in self.failed if self.failed[name] == reason]
            lines.append(f"Files that could not be written ({reason}): {_listed(names)}. The next run tries again.")
        return "\n".join(lines) or "Every file is up to date."


def _listed(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= MOST_NAMES else str(len(names))


def update(folder: Path, files: dict[str, bytes], record: Record, earlier: Known) -> Changes:
    """Give the folder these files. `earlier` has the versions that it may hold although its record is silent."""
    folder.mkdir(parents=True, exist_ok=True)
    run = _Update(folder.resolve(), record, earlier)
    new = {name: fingerprint(name, content) for name, content in files.items()}
    # The record goes first, so that whatever an interrupted run has written is known to be the course's.
    for name in files:
        record.given.setdefault(name, set()).update(new[name])
    with run.noting_failure(f"{OWN_FOLDER}/{record.path.name}"):
        record.save()
    if run.changes.failed:
        return run.changes
    # Removals come before the rest, since a file may give way to a folder of its name.
    for name in sorted({*earlier, *record.given} - set(files)):
        with run.noting_failure(name):
            run.withdraw(name)
            record.latest.pop(name, None)
    for name, content in files.items():
        with run.noting_failure(name):
            run.deliver(name, content, new[name])
            record.latest[name] = new[name].written
    with run.noting_failure(f"{OWN_FOLDER}/{record.path.name}"):
        record.save()
    return run.changes


class _Update:
    def __init__(self, folder: Path, record: Record, earlier: Known) -> None:
        self.folder, self.record, self.earlier = folder, record, earlier
        self.changes = Changes()

    @contextmanager
    def noting_failure(self, name: str) -> Iterator[None]:
        """One file that cannot be written does not hold up the others."""
        try:
            yield
        except OSError as error:
            self.changes.failed[name] = error.strerror or str(error)

    def deliver(self, name: str, content: bytes, new: Fingerprint) -> None:
        path = self.folder / name
        if not os.path.lexists(path):
            write_whole(path, content)
            self.changes.added.append(name)
        elif self._is_up_to_date(name, path, new):
            return
        elif self._may_go(name, path):
            self._replace(name, path, content)
            self.changes.updated.append(name)
        else:
            self.changes.kept.append(name)
            self._offer(name, content, new)

    def withdraw(self, name: str) -> None:
        path = self.folder / name
        if self._may_go(name, path):
            self._put_aside_if_run(name, path)
            path.unlink()
            self.changes.removed.append(name)
            with suppress(OSError):
                os.removedirs(path.parent)  # up to the first folder that holds something, as the record's does
        elif os.path.lexists(path) and (name in self.record.latest or not self.record.latest):
            self.changes.dropped.append(name)

    def _offer(self, name: str, content: bytes, new: Fingerprint) -> None:
        """Put the new version beside an edited file, once. An earlier offer gives way, unless it is edited too."""
        has_arrived = self.record.latest.get(name) == new.written or self.earlier.get(name) == set(new)
        for copy in _names_beside(self.folder / name):
            if self._is_up_to_date(name, copy, new):
                break
            if not os.path.lexists(copy):
                if has_arrived:
                    return  # the owner has had this version, and perhaps merged and deleted it
                write_whole(copy, content)
                break
            if self._may_go(name, copy):
                self._replace(name, copy, content)
                break
        self.changes.beside[name] = copy.name

    def _is_up_to_date(self, name: str, path: Path, new: Fingerprint) -> bool:
        """Whether it is the new version, or the owner's own run of that."""
        found = _fingerprint_at(name, path)
        if found is None or found.written != new.written:
            return False
        has_outdated_outputs = found.whole != new.whole and self._is_known(name, found.whole)
        return not has_outdated_outputs

    def _may_go(self, name: str, path: Path) -> bool:
        """Whether it is unedited. What a link leads to is not this folder's to change."""
        found = _fingerprint_at(name, path)
        is_inside = found and path.resolve() == path and path.is_relative_to(self.folder)
        return bool(found and is_inside and self._is_known(name, found.written))

    def _is_known(self, name: str, digest: str) -> bool:
        return digest in self.record.given.get(name, ()) or digest in self.earlier.get(name, ())

    def _replace(self, name: str, path: Path, content: bytes) -> None:
        self._put_aside_if_run(name, path)
        write_whole(path, content)

    def _put_aside_if_run(self, name: str, path: Path) -> None:
        """Outputs and metadata are seldom work, but they may be: the result of an experiment that was undone."""
        content = path.read_bytes()
        whole = fingerprint(name, content).whole
        if not self._is_known(name, whole):
            write_whole((self.folder / ASIDE / name).with_stem(f"{path.stem}-{whole[:8]}"), content)
            self.changes.put_aside.append(name)


def _fingerprint_at(name: str, path: Path) -> Fingerprint | None:
    """None for anything but a file that can be read."""
    try:
        return fingerprint(name, path.read_bytes()) if path.is_file() else None
    except OSError:
        return None


def _names_beside(path: Path) -> Iterator[Path]:
    """ch1.new.ipynb, ch1.new-2.ipynb, and so on."""
    yield path.with_name(f"{path.stem}.new{path.suffix}")
    for number in itertools.count(2):
        yield path.with_name(f"{path.stem}.new-{number}{path.suffix}")
