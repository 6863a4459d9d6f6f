"""Runs the programs of a deployment on loopback."""

import contextlib
import os
import shutil
import socket
import subprocess
import time
from http.client import HTTPConnection

from programs import PATIENCE, ROOT, Program

DEPLOY = ROOT / "deploy"


def eventually(condition):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def get(address, path):
    """The page, or None unless the answer is 200."""
    with contextlib.suppress(ConnectionError), contextlib.closing(HTTPConnection(address, timeout=PATIENCE)) as http:
        http.request("GET", path)
        response = http.getresponse()
        return response.read().decode() if response.status == 200 else None


def edited(path, old, new):
    """The text of a file, with the one change that its user would make."""
    text = path.read_text()
    assert text.count(old) == 1
    return text.replace(old, new)


@contextlib.contextmanager
def running(name, *words, env=None):
    """A program of the system, for the length of a block."""
    program = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin")
    assert program, f"{name} is not installed"
    with subprocess.Popen([program, *map(str, words)], env=os.environ | (env or {})) as process:
        try:
            yield process
        finally:
            process.kill()


class Replica(Program):
    """A clqr-server with metrics."""

    def __init__(self, *flags, listen="127.0.0.1:0", metrics="127.0.0.1:0"):
        super().__init__("clqr-server", f"--listen={listen}", f"--metrics-listen={metrics}", *flags)
        ready = self.read()
        self.address, self.metrics_address = ready["listen"], ready["metrics_listen"]

    def metrics(self):
        """From each series, spelt as on the page, to its value."""
        lines = [line.rsplit(" ", 1) for line in get(self.metrics_address, "/metrics").splitlines() if line[0] != "#"]
        return {series: float(value) for series, value in lines}
