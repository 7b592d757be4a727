"""What a command has written into a folder, kept in that folder for the command's next run."""

import json
import shutil
from dataclasses import dataclass, field
from pathlib import Path

from qtlib_course.publishing.fingerprints import Known

OWN_FOLDER = ".qtlib"


@dataclass
class Record:
    path: Path
    given: Known = field(default_factory=dict)  # every version that may have been written here
    latest: dict[str, str] = field(default_factory=dict)  # the `written` digest of the last version that did arrive
    address: str | None = None  # where an edition is published

    @classmethod
    def of(cls, folder: Path, command: str) -> "Record":
        """The folder's record, or an empty one. Without its record a file passes for edited, so nothing is lost."""
        path = folder / OWN_FOLDER / f"{command}.json"
        try:
            stored = json.loads(path.read_bytes())
            given = {name: set(digests.split()) for name, digests in stored["given"].items()}
            return cls(path, given, dict(stored["latest"]), stored["address"])
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return cls(path)

    def save(self) -> None:
        given = {name: " ".join(sorted(digests)) for name, digests in self.given.items()}
        stored = {"address": self.address, "given": given, "latest": self.latest}
        content = (json.dumps(stored, indent=1, sort_keys=True) + "\n").encode()
        if not self.path.is_file() or self.path.read_bytes() != content:
            write_whole(self.path, content)


def write_whole(path: Path, content: bytes) -> None:
    """Write the file in one step, so that an interruption leaves the old content or the new, and never half."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.qtlib-draft")
    draft.unlink(missing_ok=True)  # of a run that was killed
    try:
        draft.write_bytes(content)
        if path.is_file():
            shutil.copymode(path, draft)
        elif content.startswith(b"#!"):
            draft.chmod(0o755)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
