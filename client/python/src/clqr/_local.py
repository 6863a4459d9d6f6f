"""A server of the caller's own."""

import json
import os
import select
import shutil
import subprocess
import tempfile
import weakref
from pathlib import Path

import grpc
from typing_extensions import Self

from clqr._errors import Error

_START_TIMEOUT = 60
# Runs the server until standard input has a line or ends. It ends when Python does, even if that is killed.
# The server has nothing to save, and a drain would wait for idle clients.
_GUARD = '"$@" </dev/null & exec >&-; read -r _; kill -KILL $! 2>&-; wait'


def _stop(process: "subprocess.Popen[bytes]", owner: int) -> None:
    if os.getpid() == owner:  # A forked child must not end its parent's server.
        process.communicate(b"\n")


class LocalServer:
    """A running clqr-server. It stops when it is closed or no longer referred to, and when Python exits."""

    address: str
    """For clqr.connect."""
    metrics_address: str

    def __init__(self, program: str) -> None:
        flags = "--listen=127.0.0.1:0", "--metrics-listen=127.0.0.1:0", "--store=memory"
        with tempfile.TemporaryFile() as log:
            process = subprocess.Popen(
                ["/bin/sh", "-c", _GUARD, "clqr", program, *flags],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={k: v for k, v in os.environ.items() if not k.startswith("CLQR_") or k == "CLQR_KERNELS"},
                start_new_session=True,  # Interrupting a notebook's cell must not stop it.
            )
            self._finalizer = weakref.finalize(self, _stop, process, os.getpid())
            assert process.stdout is not None
            ready = select.select([process.stdout], [], [], _START_TIMEOUT)[0]
            try:
                addresses = json.loads(process.stdout.readline() if ready else b"")
                self.address, self.metrics_address = addresses["listen"], addresses["metrics_listen"]
            except (ValueError, KeyError, TypeError):
                self.close()
                log.seek(0)
                reason = log.read().decode(errors="replace").strip()
                raise Error(f"{program} did not start: {reason}", grpc.StatusCode.UNAVAILABLE) from None

    def close(self) -> None:
        self._finalizer()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def local_server(program: str | os.PathLike[str] = "clqr-server") -> LocalServer:
    """Starts a server on free loopback ports, with its sessions in memory.

    `program` is looked for among those that came with the package, and then on the PATH.
    """
    carried = Path(__file__).parents[1] / "clqr_programs/bin"
    found = shutil.which(program, path=carried) or shutil.which(program)
    if found is None:
        raise Error(
            f"{os.fspath(program)} was not found: install it, put its folder on the PATH, or pass its path",
            grpc.StatusCode.NOT_FOUND,
        )
    return LocalServer(os.fspath(found))
