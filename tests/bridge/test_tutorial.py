"""Runs the tutorial as a reader would, in an empty folder. Only its ports are changed, to free ones.

A block after <!-- keeps running --> has a terminal of its own, which the next block with that program takes over. A
yaml block is saved under the name in its first line. A text block straight after another is that one's output.
"""

import os
import re
import shlex
import subprocess

from peers import free_port
from programs import PATIENCE, ROOT, read_csv
from rig import Running, command

BLOCK = re.compile(r"(<!-- keeps running -->\s*)?^```(\w+)\n(.*?)^```\n(?:\s*^```text\n(.*?)^```\n)?", re.S | re.M)
READY = {"clqr-plc": "the simulated PLC is at", "clqr-bridge": "connected to"}


def test_the_tutorial(tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    for name, more in ("bridge", ""), ("plc", f"--port={free_port()}"):
        script = tmp_path / f"bin/clqr-{name}"
        script.write_text(f'#!/bin/sh\nexec {shlex.join(command(name))} "$@" {more}\n')
        script.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    terminals = {}
    try:
        for stays, language, code, expected in BLOCK.findall((ROOT / "docs/tutorial.md").read_text(encoding="utf-8")):
            if language == "yaml":
                (tmp_path / code.split()[1]).write_text(code, encoding="utf-8")
            elif stays:
                *before, last = code.splitlines()
                program = last.split()[0]
                assert program not in terminals or terminals[program].stop() == 0
                terminals[program] = Running(["bash", "-ec", "\n".join([*before, f"exec {last}"])])
                terminals[program].says(READY[program])
                (tmp_path / "bridge.yaml").write_text((tmp_path / "bridge.yaml").read_text().replace(":8080", ":0"))
            else:
                output = subprocess.check_output(["bash", "-eo", "pipefail", "-c", code], text=True, timeout=PATIENCE)
                for line in expected.splitlines():
                    assert line in ("", "...") or line.split() in map(str.split, output.splitlines()), output
        terminals["clqr-bridge"].says("mode control", times=2)
    finally:
        for terminal in terminals.values():
            terminal.stop()
    settled = [row for row in read_csv("run.csv") if row["limits.input.max.hot"] == "100.0"][-1]
    assert abs(float(settled["measured.temperature"]) - 50) < 0.3 and abs(float(settled["measured.level"]) - 80) < 1
