"""A Jupyter kernel in a temporary folder, stopped when a cell passes its limits.

The limits are watched from outside with psutil. That works alike on Linux, macOS and Windows, and also on code that
ignores interrupts. Nothing listens to the kernel's output, so a flood of it costs nothing.
"""

import os
import queue
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil  # type: ignore[import-untyped]
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager

import qtlib
from qtlib_course.grading.errors import GradingError
from qtlib_course.grading.run.limits import CLOCK_ALLOWANCE, MAX_FILE_BYTES, Limits
from qtlib_course.grading.run.processes import family, kill
from qtlib_course.grading.run.sandbox import INSIDE, Sandbox

MAX_MESSAGE = 20_000  # characters, which is room for any failure that `attempt` reports
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
NO_DRAWING = {"MPLBACKEND": "agg"}  # nobody sees a figure, so none is rendered
PREPARE = f"""
import sys
sys.path.append({str(Path(qtlib.__file__).parent.parent)!r})
if sys.platform != "win32":
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if resource.getrlimit(resource.RLIMIT_FSIZE)[1] == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_FSIZE, ({MAX_FILE_BYTES}, {MAX_FILE_BYTES}))
import qtlib.course.checks
get_ipython().meta["restore modules"] = __import__("qtlib_course.grading.run.attempt", fromlist=["*"]).restorer()
get_ipython().ask_exit = lambda: None
"""


@dataclass(frozen=True)
class Outcome:
    """`error` is the name of the exception, if any. If the kernel was `stopped`, `message` says why."""

    error: str = ""
    message: str = ""
    stopped: bool = False
    seconds: float = 0


class Kernel:
    """Runs this environment's Python, whichever kernel the notebook names."""

    def __init__(self, limits: Limits, sandbox: Sandbox | None) -> None:
        self._limits, self._sandbox = limits, sandbox
        for _ in range(3):  # another kernel that starts at the same moment can take this one's ports
            self._start()
            outcome = self.run(PREPARE, Limits(seconds=60, megabytes=limits.megabytes))
            if not outcome.error:
                self._family = family(self._process)  # in a sandbox, Python is a child of the process that we started
                return
            self.close()
        raise GradingError(f"A kernel with no student code in it failed to start: {outcome.message}.")

    def _start(self) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="qtlib-kernel-", ignore_cleanup_errors=True)
        scratch = Path(self._scratch.name)
        (scratch / "work").mkdir()
        self._manager = KernelManager(
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), connection_file=str(scratch / "kernel.json")
        )
        if self._sandbox:
            self._isolate(self._sandbox, scratch)
        inherited = self._sandbox.environment() if self._sandbox else dict(os.environ)
        own = dict.fromkeys(["IPYTHONDIR", "TMPDIR", "TEMP", "TMP"], str(INSIDE if self._sandbox else scratch))
        self._manager.start_kernel(
            cwd=str(scratch / "work"),
            env=inherited | ONE_THREAD | NO_DRAWING | own,
            extra_arguments=["--HistoryManager.enabled=False", "--InteractiveShell.xmode=Minimal"],
            independent=bool(self._sandbox),  # it cannot watch a parent that it does not see, and bubblewrap does so
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        self._process = psutil.Process(self._manager.provisioner.pid)  # type: ignore[union-attr]
        self._family, self._counted = [self._process], time.monotonic()
        self._client = self._manager.blocking_client()
        if self._sandbox:
            # A socket's path may have only 107 bytes, which a deep temporary folder would pass.
            self._folder = os.open(scratch, os.O_RDONLY)
            self._client.ip = f"/proc/self/fd/{self._folder}/socket"
        self._client.start_channels(iopub=False, stdin=False, hb=False, control=False)

    def _isolate(self, sandbox: Sandbox, scratch: Path) -> None:
        """With no network, the kernel listens on sockets in its own folder."""
        self._manager.transport, self._manager.ip = "ipc", str(INSIDE / "socket")
        launcher = [sys.executable, "-m", "ipykernel_launcher", "-f", str(INSIDE / "kernel.json")]
        self._manager.kernel_spec.argv = sandbox.command(scratch) + launcher  # type: ignore[union-attr]

    def run(self, code: str, limits: Limits | None = None, *, spent: float = 0) -> Outcome:
        """Run one cell. After an outcome that is `stopped`, the kernel is good only for `close`."""
        limits = limits or self._limits
        began, (before, _) = time.monotonic(), self._usage()
        request = self._client.execute(code, store_history=False, allow_stdin=False, stop_on_error=False)
        while True:
            reply = self._reply(request)
            used, megabytes = self._usage()
            seconds = max(used - before, (time.monotonic() - began) / CLOCK_ALLOWANCE)
            if megabytes > limits.megabytes or (reply or {}).get("ename", "").endswith("MemoryError"):
                return Outcome("MemoryLimit", f"passed the memory limit of {limits.megabytes:g} MB", True)
            if reply and reply["status"] == "ok":
                return Outcome(seconds=seconds)
            if reply:
                message = str(reply.get("evalue", ""))[:MAX_MESSAGE].encode(errors="replace").decode()
                return Outcome(str(reply.get("ename", ""))[:100] or "Error", message, seconds=seconds)
            if spent + seconds > limits.seconds:
                return Outcome("TimeLimit", f"ran past the time limit of {limits.seconds:g} s", True)
            if not self._manager.is_alive():
                return Outcome("Crash", "crashed Python, or was killed for want of memory", True)

    def _reply(self, request: str) -> dict[str, str] | None:
        with suppress(queue.Empty):
            message = self._client.get_shell_msg(timeout=0.05)
            if message["parent_header"].get("msg_id") == request:
                return message["content"]
        return None

    def _usage(self) -> tuple[float, float]:
        """Processor seconds and megabytes in use, those of child processes included."""
        seconds = megabytes = 0.0
        if time.monotonic() > self._counted + 0.5:  # finding children means reading the whole process table
            self._family, self._counted = family(self._process), time.monotonic()
        for process in self._family:
            with suppress(psutil.Error):
                seconds += sum(process.cpu_times()[:4])
                megabytes += process.memory_info().rss / 1e6
        return seconds, megabytes

    def close(self) -> None:
        """Stop the kernel and whatever it started, and remove its folder."""
        kill(family(self._process)[1:])
        self._client.stop_channels()
        self._manager.shutdown_kernel(now=True)
        if self._sandbox:
            os.close(self._folder)
        self._scratch.cleanup()
