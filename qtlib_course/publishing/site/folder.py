"""The folder that a site is written to, which may hold other files too.

A ledger lists the digest of all that a build writes. A file is the site's only while its content is in the ledger, and
no other file is ever replaced or deleted. Each entry is made before its file, so an interrupted build leaves no stray.
"""

import hashlib
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from qtlib_course.publishing.site.errors import SiteError

RECORDS = ".qtlib-site"  # what the next build needs, and a reader does not


def digest(content: bytes) -> str:
    """A short name for this content."""
    return hashlib.sha256(content).hexdigest()[:16]


class SiteFolder:
    """One build's access to the folder. Call `write` or `keep` for each file of the site, and then `finish`."""

    def __init__(self, root: Path) -> None:
        if root.exists() and not root.is_dir():
            raise SiteError(f"{root} is not a folder.")
        self.root = root.resolve()
        self._ledger = self.root / RECORDS / "ledger.txt"
        self._known: dict[str, set[str]] = {}
        self._wanted: dict[str, str] = {}
        if self._ledger.is_file():
            for line in self._ledger.read_text(encoding="utf-8", errors="replace").splitlines():
                mark, _, name = line.partition(" ")
                self._known.setdefault(name, set()).add(mark)

    def read(self, name: str) -> bytes | None:
        """The content of one of the site's files, or None if the file is missing or is someone else's."""
        path = self.root / name
        if name not in self._known or not path.is_file() or path.resolve() != path:  # a link leads elsewhere
            return None
        content = path.read_bytes()
        return content if digest(content) in self._known[name] and path.is_relative_to(self.root) else None

    def check_free(self, names: Iterable[str]) -> None:
        """Refuse if writing any of these would replace a file that is not the site's."""
        if taken := [name for name in names if os.path.lexists(self.root / name) and self.read(name) is None]:
            which = ", ".join(taken[:3]) + (f" and {len(taken) - 3} more" if taken[3:] else "")
            raise SiteError(
                f"In {self.root}, the site would replace what it did not write, or what was edited since: {which}. "
                "Move that away, or name another folder."
            )

    def keep(self, name: str) -> bool:
        """Keep a file of an earlier build, and say whether there is one."""
        if (content := self.read(name)) is not None:
            self._wanted[name] = digest(content)
        return content is not None

    def write(self, name: str, content: bytes) -> None:
        self._wanted[name] = mark = digest(content)
        if self.read(name) == content:
            return
        self.check_free([name])
        path = self.root / name
        if path.resolve() != path:
            raise SiteError(f"{path} lies behind a symbolic link. Move that away, or name another folder.")
        self._ledger.parent.mkdir(parents=True, exist_ok=True)
        with self._ledger.open("a", encoding="utf-8") as ledger:
            ledger.write(f"\n{mark} {name}")  # on a new line even if the last entry was cut short
        self._known.setdefault(name, set()).add(mark)
        self._put(path, content)

    def finish(self) -> int:
        """Delete the site's files that this build has no use for, and return the size of the rest in bytes."""
        for name in self._known.keys() - self._wanted.keys():
            if self.read(name) is not None:
                (self.root / name).unlink()
                with suppress(OSError):  # the folder is not empty
                    os.removedirs((self.root / name).parent)
        self._put(self._ledger, "\n".join(f"{mark} {name}" for name, mark in sorted(self._wanted.items())).encode())
        return sum((self.root / name).stat().st_size for name in self._wanted)

    def _put(self, path: Path, content: bytes) -> None:
        """Write all of a file or none of it."""
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = self._ledger.with_name("draft")
        draft.write_bytes(content)
        draft.replace(path)
