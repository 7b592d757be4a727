"""The `qtlib` command. Each subcommand is a module with `configure(parser)` and `run(arguments)`."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

COMMANDS = {
    "lab": ("qtlib_course.publishing.lab", "copy the course into a folder, or update it, and open it in JupyterLab"),
    "release": ("qtlib_course.publishing.release", "write or update the student edition, ready for Binder and Colab"),
    "site": ("qtlib_course.publishing.site.command", "build the web edition, whose sliders need no server"),
    "handout": ("qtlib_course.publishing.handout", "write a lecture as a PDF, a screen to a page"),
    "grade": ("qtlib_course.grading.command", "grade a folder of submitted exercises"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand and return its exit status."""
    argv = sys.argv[1:] if argv is None else list(argv)
    parser = argparse.ArgumentParser(prog="qtlib", description="A Jupyter course on queues and risk processes.")
    subparsers = parser.add_subparsers(dest="command", required=True)
    for name, (module, summary) in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if argv[:1] == [name]:
            import_module(module).configure(subparser)
    if argv[:1] == ["lab"]:
        # Everything from the first option on is JupyterLab's, so that in `--port 9000` the number is not the folder.
        own = 2 if argv[1:] and (not argv[1].startswith("-") or argv[1] in ("-h", "--help")) else 1
        arguments = parser.parse_args(argv[:own])
        arguments.options = argv[own:]
    else:
        arguments = parser.parse_args(argv)
    try:
        return import_module(COMMANDS[arguments.command][0]).run(arguments)
    except OSError as error:
        print(f"qtlib {arguments.command}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
