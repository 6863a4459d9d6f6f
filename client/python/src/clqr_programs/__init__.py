"""Starts the programs that a Linux wheel carries. It stands apart from clqr, which takes far longer to import."""

import os
import signal
import sys
from typing import NoReturn

FOLDER = os.path.join(os.path.dirname(__file__), "bin")


def _become(program: str) -> NoReturn:
    # Python ignores these two, and a program would inherit that.
    for ignored in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored, signal.SIG_DFL)
    os.execv(os.path.join(FOLDER, program), [program, *sys.argv[1:]])


def run_clqr() -> NoReturn:
    _become("clqr")


def run_server() -> NoReturn:
    _become("clqr-server")
