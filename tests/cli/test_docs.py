"""Runs the README and the guides, but for the tutorial, as a reader would.

Every sh and python block runs, in order, unless the line before it is <!-- not run -->. A server stands in for
127.0.0.1:50051. A yaml block that starts with "# NAME.yaml" is saved under that name. A text block straight after a
block that runs is its output.
"""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from programs import BIN, EXAMPLES, PATIENCE, ROOT

BLOCK = re.compile(r"(<!-- not run -->\s*)?^```(\w+)\n(.*?)^```\n(?:\s*^```text\n(.*?)^```\n)?", re.S | re.M)
VARYING = re.compile(r"\d (µs|ms)|[Ii]terations?\b|\.\.\.")


@pytest.mark.parametrize("page", ["README.md", "docs/process-plants.md", "docs/preview.md"])
def test_page_runs(page, server, monkeypatch, capsys):
    shutil.copytree(EXAMPLES, "examples")
    monkeypatch.setenv("PATH", str(BIN), prepend=os.pathsep)
    monkeypatch.setenv("CLQR_SERVER", server.address)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.syspath_prepend(ROOT / "client/python/src")

    ran, namespace = 0, {}
    for skipped, language, code, expected in BLOCK.findall((ROOT / page).read_text(encoding="utf-8")):
        code = code.replace("127.0.0.1:50051", server.address).replace("build/bin/", "")
        if language == "yaml" and (name := re.match(r"# (\S+\.yaml)\n", code)):
            Path(name[1]).write_text(code, encoding="utf-8")
        if skipped or language not in ("sh", "python"):
            continue
        if language == "sh":
            output = subprocess.check_output(["bash", "-eo", "pipefail", "-c", code], text=True, timeout=PATIENCE)
        else:
            exec(code, namespace)
            output = capsys.readouterr().out
        printed = [line.split() for line in output.splitlines()]
        for line in expected.splitlines():
            assert not line or VARYING.search(line) or line.split() in printed, output
        ran += 1
    assert ran > 0
