import json
import os
import signal
import socket
import subprocess
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import pytest

import clqr

ROOT = Path(__file__).parents[2]

# For the tests, and for the programs that they start.
for variable in [name for name in os.environ if name.startswith("CLQR_") and name != "CLQR_KERNELS"]:
    del os.environ[variable]
os.environ["PYTHONPATH"] = str(ROOT / "client/python/src")
os.environ["MPLBACKEND"] = "Agg"


class Server:
    """A real clqr-server that keeps its port across restarts."""

    def __init__(self, *flags, store="memory"):
        self.flags = f"--store={store}", *flags
        self.address = "127.0.0.1:0"
        self.start()

    def start(self):
        flags = f"--listen={self.address}", "--metrics-listen=127.0.0.1:0", *self.flags
        self.process = subprocess.Popen(["clqr-server", *flags], stdout=subprocess.PIPE)
        with self.process.stdout as output:
            ready = json.loads(output.readline())
        self.address, self.metrics_address = ready["listen"], ready["metrics_listen"]

    def metrics(self):
        with closing(HTTPConnection(self.metrics_address, timeout=60)) as connection:
            connection.request("GET", "/metrics")
            return connection.getresponse().read().decode().splitlines()

    def solves(self):
        return sum(float(line.split()[-1]) for line in self.metrics() if line.startswith("clqr_solves_total"))

    def kill(self):
        self.process.kill()
        self.process.wait()

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)
        os.waitpid(self.process.pid, os.WUNTRACED)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)


@pytest.fixture
def start_server():
    servers = []

    def start(*flags, **options):
        servers.append(Server(*flags, **options))
        return servers[-1]

    yield start
    for server in servers:
        server.kill()


@pytest.fixture
def server(start_server):
    return start_server()


@pytest.fixture
def client(server):
    with clqr.connect(server.address) as connected:
        yield connected


@pytest.fixture
def redis_port(tmp_path):
    """The port of a real redis-server on loopback."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = str(listener.getsockname()[1])
    command = ["redis-server", "--bind", "127.0.0.1", "--port", port]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        assert any("Ready to accept connections" in line for line in process.stdout)
        yield port
        process.kill()


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def toy():
    return clqr.Plant.load(ROOT / "examples/toy.yaml")


@pytest.fixture
def room():
    return clqr.Plant.load(ROOT / "tests/files/data/heated-room.yaml")


@pytest.fixture
def run():
    """Runs a program to its end, which must be a good one, and returns what it printed."""

    def run_program(*command, **options):
        done = subprocess.run(command, capture_output=True, text=True, timeout=200, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run_program
