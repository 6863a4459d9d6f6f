"""Servers that share no code with the bridge's libraries, behind one interface."""

import json
import math
import os
import signal
import socket
import struct
import subprocess
import threading
from pathlib import Path

from programs import BIN, PATIENCE

HERE = Path(__file__).parent

# Each tag's type in OPC UA, and its place in Modbus: a table, an address, a format of struct, and a scale.
TAGS = {
    "Enable": ("Boolean", "coil", 0, "H", 1),
    "Active": ("Boolean", "coil", 1, "H", 1),
    "Beat": ("Byte", "holding", 0, "H", 1),
    "level.PV": ("Float", "holding", 10, "f", 1),
    "level.SP": ("Double", "holding", 12, "d", 1),
    "level.Max": ("Float", "holding", 16, "f", 1),
    "heat.PV": ("Float", "holding", 18, "h", 0.01),
    "heat.SP": ("Float", "holding", 19, "f", 1),
    "pump.SP": ("Float", "holding", 200, "f", 1),
    "pump.RSP": ("Float", "holding", 202, "f", 1),
    "pump.Min": ("Float", "holding", 204, "f", 1),
    "pump.Max": ("Float", "holding", 206, "f", 1),
    "pump.Remote": ("Boolean", "coil", 2, "H", 1),
    "pump.High": ("Int16", "coil", 3, "H", 1),
    "steam.SP": ("Double", "holding", 300, "i", 0.001),
    "steam.RSP": ("Double", "holding", 302, "i", 0.001),
    "steam.Remote": ("Boolean", "coil", 4, "H", 1),
}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Peer:
    """`on_write(tag, value)` is called on a thread of its own."""

    def __init__(self):
        self.port = free_port()
        self.on_write = lambda *_: None
        self._process = None
        self._lock = threading.Lock()

    def launch(self):
        self._ready = threading.Event()
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(self._command(), stdin=pipe, stdout=pipe, text=True, start_new_session=True)
        threading.Thread(target=self._listen, args=[self._process.stdout], daemon=True).start()

    def settle(self):
        """Starts serving if need be, and returns once all orders have been carried out."""
        self._ready.clear()
        self._send(self.START)
        assert self._ready.wait(PATIENCE)

    def kill(self):
        with self._lock:
            os.killpg(self._process.pid, signal.SIGKILL)  # Python's `node` is a script that starts the real one.
            self._process.wait()

    def _send(self, line):
        with self._lock:
            if self._process.poll() is None:
                print(line, file=self._process.stdin, flush=True)

    def _listen(self, output):
        for line in output:
            if line.startswith("@") and "ready" in line:
                self._ready.set()
            elif line.startswith("@"):
                self.on_write(*self._parse_write(line[1:]))


class NodeOpcUa(Peer):
    START = '{"start": true}'

    def __init__(self, folder, **settings):
        super().__init__()
        types = {name: kind for name, (kind, *_) in TAGS.items()} | {"Name": "String"}
        self.settings = {
            "port": self.port,
            "folder": str(folder),
            "tags": types,
            "namespaces": ["urn:plant"],
        } | settings
        self.keys = {"source": f"opc.tcp://127.0.0.1:{self.port}"}

    def address(self, tag):
        return f"ns=2;s={tag}"

    def set(self, tag, value, status="Good"):
        self._send(json.dumps({"set": tag, "value": value if math.isfinite(value) else "NaN", "status": status}))

    def refuse(self, tag):
        self._send(json.dumps({"refuse": [tag]}))

    def delay_writes(self, seconds):
        self._send(json.dumps({"delay": seconds}))

    def _command(self):
        return ["node", HERE / "opcua_server.mjs", json.dumps(self.settings)]

    def _parse_write(self, line):
        return tuple(json.loads(line).values())


class LibModbus(Peer):
    """With the low word first."""

    START = "start"
    TYPES = {"H": "uint16", "h": "int16", "i": "int32", "f": "float32", "d": "float64"}

    def __init__(self):
        super().__init__()
        self.keys = {"source": f"modbus://127.0.0.1:{self.port}", "modbus": {"word_order": "low_first"}}

    def address(self, tag):
        _, table, first, form, scale = TAGS[tag]
        place = f"coil {first}" if table == "coil" else f"holding {first} {self.TYPES[form]}"
        return place if scale == 1 else {"tag": place, "scale": scale}

    def set(self, tag, value):
        _, table, first, form, scale = TAGS[tag]
        packed = struct.pack(f"<{form}", value if form in "fd" else round(value / scale))
        self._send(" ".join(map(str, [table, first, *struct.unpack(f"<{len(packed) // 2}H", packed)])))

    def refuse(self, tag):
        self._send(f"refuse {TAGS[tag][2] if tag else -1}")

    def delay_writes(self, seconds):
        self._send(f"delay {round(1000 * seconds)}")

    def _command(self):
        return [BIN.parent / "tests/bin/modbus_server", str(self.port)]

    def _parse_write(self, line):
        table, first, *words = line.split()
        [(tag, (*_, form, scale))] = [each for each in TAGS.items() if each[1][1:3] == (table, int(first))]
        return tag, scale * struct.unpack(f"<{form}", struct.pack(f"<{len(words)}H", *map(int, words)))[0]
