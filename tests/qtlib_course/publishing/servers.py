"""A Jupyter that a command starts on loopback, found by the address that it prints."""

import http.client
import os
import re
import signal
import subprocess
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil

from qtlib_course.publishing.browser import free_port, is_listening
from qtlib_course.publishing.material import START_PAGE

ADDRESS = re.compile(r"http://127\.0\.0\.1:(\d+)\S*\?token=(\w+)\s")


@dataclass
class Server:
    process: subprocess.Popen
    log: Path
    port: int
    token: str

    def status(self, path):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)
        try:
            connection.request("GET", path)
            return connection.getresponse().status
        finally:
            connection.close()


def on_a_free_port():
    return ["--no-browser", "--port", str(free_port()), "--ServerApp.port_retries=0"]


@contextmanager
def serving(command, folder, environment, scratch):
    """Run the command with Jupyter settings of its own, and with a browser that does nothing."""
    own = {f"JUPYTER_{kind}_DIR": str(scratch / kind) for kind in ("CONFIG", "DATA")} | {"BROWSER": "true"}
    environment = {name: value for name, value in environment.items() if name != "JUPYTER_TOKEN"} | own
    log = scratch / "server.log"
    with log.open("w") as output:
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
        process = subprocess.Popen(command, cwd=folder, env=environment, start_new_session=True, **streams)
    try:
        deadline = time.monotonic() + 900
        while not ((found := ADDRESS.search(log.read_text())) and is_listening(int(found[1]))):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield Server(process, log, int(found[1]), found[2])
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGTERM)  # make's children too
        process.wait()


def assert_serves_the_course_to_its_owner_only(server):
    started = psutil.Process(server.process.pid)
    sockets = [socket for each in (started, *started.children(recursive=True)) for socket in each.net_connections()]
    assert {socket.laddr.ip for socket in sockets if socket.status == "LISTEN"} - {"::1"} == {"127.0.0.1"}
    address = f"http://127.0.0.1:{server.port}/lab/tree/{START_PAGE}?token={server.token}"
    printed = server.log.read_text()
    assert printed.endswith(f"\nOpen the course at {address}\n") and printed.count("token=") == 1, printed
    assert server.status(f"/api/contents/{START_PAGE}?token={server.token}") == 200
    assert server.status(f"/api/contents/{START_PAGE}") == 403
