"""Runs the built programs."""

import contextlib
import csv
import json
import os
import shutil
import subprocess
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
TOY = EXAMPLES / "toy.yaml"
TANK = EXAMPLES / "quadruple-tank.yaml"
ROOM = ROOT / "tests/files/data/heated-room.yaml"
BIN = Path(shutil.which("clqr") or ROOT / "build/bin/clqr").absolute().parent
PATIENCE = 120  # Seconds.


def clqr(*words, stdin="", code=0, env=None):
    """Runs the command and checks its exit code."""
    data = stdin if isinstance(stdin, bytes) else stdin.encode()
    command = [BIN / "clqr", *map(str, words)]
    done = subprocess.run(command, input=data, capture_output=True, timeout=PATIENCE, env=os.environ | (env or {}))
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert done.returncode == code, done.stderr
    return done


def as_json(*words, **options):
    return json.loads(clqr(*words, "--json", **options).stdout)


def refusal(*words, code=2, **options):
    """The message of a command that must fail and print nothing else."""
    done = clqr(*words, code=code, **options)
    assert done.stdout == ""
    return done.stderr


def replies(*words, stdin=""):
    return [json.loads(line) for line in clqr("stream", *words, stdin=stdin).stdout.splitlines()]


def save(path, content):
    Path(path).write_text(yaml.safe_dump(content), encoding="utf-8")
    return path


def load(path):
    return yaml.safe_load(Path(path).read_text(encoding="utf-8"))


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


class Program(contextlib.AbstractContextManager):
    """A program that runs beside the test, and speaks in lines of JSON."""

    def __init__(self, name, *words, stderr=None):
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(
            [BIN / name, *map(str, words)], stdin=pipe, stdout=pipe, stderr=stderr, text=True
        )

    def read(self):
        return json.loads(self.process.stdout.readline())

    def __exit__(self, *_):
        with self.process:
            self.process.kill()


class Server(Program):
    def __init__(self, *flags, store="memory"):
        super().__init__("clqr-server", "--listen=127.0.0.1:0", "--metrics-listen=off", f"--store={store}", *flags)
        self.address = self.read()["listen"]
        self.flag = f"--server={self.address}"


class Stream(Program):
    def __init__(self, *words):
        super().__init__("clqr", "stream", *words, stderr=subprocess.PIPE)

    def send(self, **sample):
        print(json.dumps(sample), file=self.process.stdin, flush=True)

    def step(self, **sample):
        self.send(**sample)
        return self.read()

    def end(self):
        """The exit code and the message."""
        _, message = self.process.communicate(timeout=PATIENCE)
        return self.process.returncode, message
