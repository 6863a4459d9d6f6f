"""A line to a server, whose near end can vanish."""

import contextlib
import ctypes
import select
import socket
import struct
import threading

SO_ATTACH_FILTER = 26
RETURN = 6


class Relay(contextlib.AbstractContextManager):
    """Carries one connection."""

    def __init__(self, target):
        host, port = target.rsplit(":", 1)
        self._far = socket.create_connection((host, int(port)))
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._run, daemon=True).start()

    def _run(self):
        with contextlib.suppress(OSError, ValueError), self._listener.accept()[0] as near:
            other = {near: self._far, self._far: near}
            while data := (source := select.select(other, [], [])[0][0]).recv(1 << 16):
                other[source].sendall(data)

    def deafen(self):
        """Requests still go out, but the kernel drops all that the server sends, and so acknowledges none of it."""
        refuse_all = ctypes.create_string_buffer(struct.pack("HBBI", RETURN, 0, 0, 0))
        self._far.setsockopt(socket.SOL_SOCKET, SO_ATTACH_FILTER, struct.pack("HP", 1, ctypes.addressof(refuse_all)))

    def __exit__(self, *_):
        self._listener.close()
        self._far.close()
