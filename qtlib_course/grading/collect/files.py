"""The files in a folder or zip. A zip is read in memory and never unpacked, so its names cannot steer any write."""

import io
import os
import re
import struct
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import takewhile
from pathlib import Path
from typing import IO

from qtlib_course.grading.collect import code_pages
from qtlib_course.grading.errors import NotGradable

MAX_MEGABYTES = 50
MAX_FILES = 200_000
CLUTTER = re.compile(r"\..*|__MACOSX|__pycache__|site-packages|Thumbs\.db|desktop\.ini|~\$.*", re.I)
NOTEBOOK = re.compile(r"\.ipynb(\.json|\.txt)?$", re.I)  # some browsers add a suffix to a download
ZIP = re.compile(r"\.zip$", re.I)
START = 4096  # bytes, by which a file's kind is told
ZIP_NAMES_ARE_UTF8, ZIP_UNICODE_NAME = 0x800, 0x7075  # a flag, and the tag of an extra field


@dataclass(frozen=True)
class File:
    """A file, or with no `open` a folder, which is listed so that an empty one is noticed."""

    parts: tuple[str, ...]
    size: int = 0
    open: Callable[[], IO[bytes]] | None = None

    @property
    def path(self) -> str:
        return "/".join(self.parts)

    @cached_property
    def start(self) -> bytes:
        """The first bytes, or none if the file cannot be read."""
        with suppress(Exception):  # `read` names the cause
            if self.open:
                with self.open() as stream:
                    return stream.read(START)
        return b""

    @property
    def is_json(self) -> bool:
        """Whether it begins like a notebook, in UTF-8 or UTF-16."""
        return self.start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")

    @cached_property
    def is_notebook(self) -> bool:
        """By its name or by its content, which may yet prove corrupt."""
        if not self.open or self.start.startswith(b"PK\3\4"):
            return False
        if NOTEBOOK.search(self.path):
            return True
        try:
            return self.is_json and b'"cell_type"' in self.read().replace(b"\0", b"")
        except NotGradable:
            return b'"cells"' in self.start

    @property
    def is_zip(self) -> bool:
        """Word's files are zips too, so the content counts only under a notebook's name or one with no suffix."""
        if not self.open or self.is_notebook:
            return False
        misnamed = NOTEBOOK.search(self.path) or "." not in self.parts[-1]
        return bool(ZIP.search(self.path) or (misnamed and self.start.startswith(b"PK\3\4")))

    def read(self) -> bytes:
        if self.size > MAX_MEGABYTES * 10**6 or not self.open:
            raise NotGradable(
                f"{self.parts[-1]} is too large: {self.size / 1e6:,.1f} MB, and the size limit is {MAX_MEGABYTES} MB"
            )
        try:
            with self.open() as stream:
                return stream.read(self.size)
        except NotGradable:
            raise
        except Exception as error:  # each compression method has errors of its own
            cause = "it needs a password" if "password" in str(error) else getattr(error, "strerror", None) or error
            raise NotGradable(f"{self.parts[-1]} cannot be read: {cause}") from error


def in_folder(root: Path, skip: Path) -> Iterator[File]:
    """Everything under `root` but clutter and the folder `skip`."""
    root, skip = root.resolve(), skip.resolve()
    for folder, folders, names in os.walk(root):
        folders[:] = [name for name in folders if not CLUTTER.fullmatch(name) and Path(folder, name) != skip]
        for name in [*folders, *(name for name in names if not CLUTTER.fullmatch(name))]:
            path = Path(folder, name)
            parts = tuple(map(readable, path.relative_to(root).parts))
            if name in folders:
                yield File(parts)
            else:
                yield File(parts, path.stat().st_size if os.path.isfile(path) else 0, partial(_open, path, root))


def _open(path: Path, root: Path) -> IO[bytes]:
    if not path.resolve().is_relative_to(root):
        raise NotGradable(f"{path.name} is a link to a file outside the submissions")
    if not path.is_file():
        raise NotGradable(f"{path.name} is not a regular file")
    return path.open("rb")


def in_zip(source: Path | File, warn: Callable[[str], None]) -> Iterator[File]:
    """Everything in a zip but clutter. The zip may itself be a submitted file."""
    name = source.name if isinstance(source, Path) else source.parts[-1]
    try:
        archive = zipfile.ZipFile(source if isinstance(source, Path) else io.BytesIO(source.read()))
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise NotGradable(f"{name} is corrupt, or is not a zip file") from error
    if len(archive.infolist()) > MAX_FILES:
        raise NotGradable(f"{name} holds more than the limit of {MAX_FILES:,} files")
    for member, path in zip(archive.infolist(), _member_names(archive.infolist(), name, warn), strict=True):
        path = path.replace("\\", "/")
        parts = tuple(readable(part) for part in path.split("/") if part not in ("", "."))
        visible = tuple(takewhile(lambda part: not CLUTTER.fullmatch(part), parts))
        if ".." in parts or re.match(r"/.|[A-Za-z]:/", path):
            warn(f"ignored {readable(path)} in {name}, whose path points outside the zip")
        elif visible and (visible != parts or path.endswith("/")):
            yield File(visible)
        elif visible:
            yield File(parts, member.file_size, partial(archive.open, member))


def _member_names(members: list[zipfile.ZipInfo], archive: str, warn: Callable[[str], None]) -> list[str]:
    """Windows writes names in the local code page, and does not say which that is."""
    names = [_unicode_name(member) for member in members]
    if undeclared := [name for name in names if isinstance(name, bytes)]:
        guess = code_pages.guess(b"\n".join(undeclared), code_pages.OF_ZIPS)
        if guess.doubt:
            warn(f"{archive} does not say how its names are encoded; read as {guess.page}, one is {guess.doubt}")
    return [name.decode(guess.page) if isinstance(name, bytes) else name for name in names]


def _unicode_name(member: zipfile.ZipInfo) -> str | bytes:
    """The name, or its bytes if they are not UTF-8. macOS writes that without saying so, others in an extra field."""
    if member.flag_bits & ZIP_NAMES_ARE_UTF8:
        return member.filename
    raw, extra = member.orig_filename.encode("cp437"), member.extra
    while len(extra) >= 4:
        tag, size = struct.unpack("<HH", extra[:4])
        if tag == ZIP_UNICODE_NAME and extra[5:9] == struct.pack("<L", zlib.crc32(raw)):
            return extra[9 : 4 + size].decode(errors="replace")
        extra = extra[4 + size :]
    try:
        return raw.decode("utf-8")
    except UnicodeError:
        return raw


def readable(name: str) -> str:
    """One spelling for each accent, and nothing that would break a line or a terminal."""
    return re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", unicodedata.normalize("NFC", name))
