"""Write qtlib_course/publishing/earlier.json, by which an update knows the files in a folder that has no record.

python -m tools.fingerprints FIRST_COMMIT LAST_COMMIT

It runs each commit's own `qtlib lab` and `qtlib release`. A commit that keeps a record needs no place in the list.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from qtlib_course.publishing.fingerprints import EARLIER, Known, fingerprint
from qtlib_course.publishing.release import SAMPLE
from tools.notebooks import ROOT

# Run in the commit's folder. The commands were in qtlib.course before they moved to qtlib_course.
WRITE_FOLDERS = """
import sys
from pathlib import Path

if Path("qtlib_course").is_dir():
    from qtlib_course.cli import main
    from qtlib_course.publishing.lab import copy_course
else:
    from qtlib.course.cli import main
    from qtlib.course.lab import copy_course

out, url = Path(sys.argv[1]), sys.argv[2]
copy_course(out / "lab")
assert main(["release", str(out / "edition")]) == main(["release", str(out / "published"), "--url", url]) == 0
"""


def write_folders(commit: str, out: Path, url: str = SAMPLE.url) -> None:
    """Make lab/, edition/ and published/ in `out`, as that commit made them."""
    with tempfile.TemporaryDirectory() as tree:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=tree, check=True)
        command = [sys.executable, "-c", WRITE_FOLDERS, str(out), url]
        subprocess.run(command, cwd=tree, check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    parser = argparse.ArgumentParser(description="List the files that these commits, and those between, gave out.")
    parser.add_argument("first")
    parser.add_argument("last")
    arguments = parser.parse_args()
    later = subprocess.check_output(["git", "rev-list", f"{arguments.first}..{arguments.last}"], cwd=ROOT, text=True)
    known: Known = defaultdict(set)
    for commit in [arguments.first, *reversed(later.split())]:
        with tempfile.TemporaryDirectory() as out:
            try:
                write_folders(commit, Path(out))
            except subprocess.CalledProcessError:
                print(f"The commands of {commit} fail, so it has given out nothing more.")
            for folder in Path(out).iterdir():
                for path in filter(Path.is_file, folder.rglob("*")):
                    name = path.relative_to(folder).as_posix()
                    known[name].update(fingerprint(name, path.read_bytes()))
    listed = {name: " ".join(sorted(known[name])) for name in sorted(known)}
    EARLIER.write_text(json.dumps(listed, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
