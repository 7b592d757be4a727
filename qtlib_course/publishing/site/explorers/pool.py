"""The processes that draw. This module imports little, so that a new one is soon safe from Ctrl+C."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

from qtlib_course.publishing.site.errors import SiteError

MOST_WORKERS = 4  # each runs every notebook for itself, and takes about a gigabyte


@contextmanager
def pool() -> Iterator[Executor]:
    """A process for each core, started only when there is work for it."""
    # Each would otherwise start a thread for each core, and they would crowd each other out.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers = ProcessPoolExecutor(min(cores, MOST_WORKERS), multiprocessing.get_context("spawn"), _start)
    try:
        yield workers
    except BrokenProcessPool:
        raise SiteError("A process that draws has died, perhaps for lack of memory. Run the command again.") from None
    finally:
        workers.shutdown(cancel_futures=True)


def _start() -> None:
    """A new process leaves Ctrl+C to its parent, ends if the parent is killed, and opens no window."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    os.environ["MPLBACKEND"] = "agg"


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
