"""Faults in the bridge's file get their line and a remedy."""

import re

import pytest
from programs import EXAMPLES, ROOT
from rig import finished

from clqr import InputError
from clqr._bridge.settings import Settings
from clqr._bridge.variables import Variables

FILE = f"""\
plant: {EXAMPLES / "column.yaml"}
source: opc.tcp://127.0.0.1:4840
mode: control
enable: ns=2;s=Enable
heartbeat: ns=2;s=Beat
outputs:
  top: {{value: ns=2;s=AI101, setpoint: ns=2;s=AI101.SP, valid: [90, 100]}}
  bottom: {{value: ns=2;i=102}}
inputs:
  reflux: {{value: ns=2;s=FIC1.SP, write: ns=2;s=FIC1.RSP}}
  steam: {{value: ns=2;s=FIC2.SP, write: ns=2;s=FIC2.SP}}
"""


def read(folder, text, encoding="utf-8"):
    (folder / "bridge.yaml").write_text(text, encoding=encoding)
    settings = Settings(folder / "bridge.yaml")
    Variables(settings, settings.plant)
    return settings.equipment(1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_from_windows_is_read(tmp_path, encoding):
    assert len(read(tmp_path, FILE.replace("\n", "\r\n").replace("mode", "Mode"), encoding).tags) == 9


@pytest.mark.parametrize(
    ("old", "new", "line", "remedy"),
    [
        ("heartbeat:", "hartbeat:", 5, "did you mean heartbeat?"),
        ("mode: control", "mode: auto", 3, "advise or control"),
        ("enable: ns=2;s=Enable\n", "", 1, "enable is missing: in mode control"),
        ("127.0.0.1", "plc.example", 1, "security: none"),
        ("127.0.0.1", "apc:secret@127.0.0.1", 2, "give those under user"),
        ("opc.tcp", "http", 2, "opc.tcp://HOST:PORT or modbus://HOST:PORT"),
        ("opc.tcp", "modbus", 4, "holding 100 float32"),
        ("ns=2;i=102", "AI102", 8, "ns=2;s=NAME"),
        ("  bottom:", "  Bottom:", 8, "which are top, bottom"),
        ("  bottom: {value: ns=2;i=102}\n", "", 6, "bottom: {value: TAG}"),
        ("[90, 100]", "[100, 90]", 7, "smaller number first"),
        ("[90, 100]", "90", 7, "such as [0, 100]"),
        ("i=102", "i=102, max: ns=2;i=103", 8, "give bottom a wide limits.output.max"),
        ("i=102", "i=102, reports_every: 8, frozen_after: 8", 8, "at least 9"),
        (", write: ns=2;s=FIC1.RSP", "", 10, "inputs.reflux.write is missing"),
        ("s=FIC1.RSP", "s=FIC2.SP", 11, "same place as inputs.reflux.write"),
        ("s=FIC1.RSP", "s=AI101.SP", 10, "would overwrite outputs.top.setpoint"),
        ("value: ns=2;s=FIC2.SP", "value: ns=2;s=FIC1.SP", 11, "same tag as inputs.reflux.value"),
        ("i=102", "i=102, scale: 0.1", 8, "value: {tag: TAG, scale: NUMBER}"),
        ("s=Beat", "s=Enable", 5, "would overwrite enable"),
        ("mode: control", "max_bad_samples: 0", 3, "at least 1"),
        ("mode: control", "page: http://x:y", 3, "127.0.0.1:8080"),
        ("mode: control", "session: column", 1, "one of the two"),
        ("mode: control", "user: {name: apc, password: x}", 3, "password_file or password_variable"),
        ("mode: control", "user: {name: apc, password_variable: NOT_SET}", 3, "empty or not set"),
        ("mode: control", "states: {x1: {value: i=1}}", 3, "give its outputs"),
        ("127.0.0.1:4840", "plc.example\nsecurity: none\nspeed: 60", 4, "remove it for real equipment"),
    ],
)
def test_a_fault(tmp_path, old, new, line, remedy):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, FILE.replace(old, new))
    assert f"bridge.yaml:{line}: " in str(refusal.value) and remedy in str(refusal.value)
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("old", "new", "remedy"),
    [
        ("modbus: {word_order: high_first}\n", "", "say high_first or low_first"),
        ("write: holding 22", "write: input 22", "use a coil or a whole holding register"),
        ("write: holding 22", "write: holding 33", "same place as"),
        ("write: holding 22", "write: holding 1", "would overwrite"),
        ("holding 22", "holding 65535", "from 0 to 65535"),
    ],
)
def test_a_fault_in_modbus(tmp_path, old, new, remedy):
    text = f"""\
plant: {EXAMPLES / "column.yaml"}
source: modbus://plc.example
modbus: {{word_order: high_first}}
mode: control
enable: coil 0
outputs: {{top: {{value: holding 0 float32}}, bottom: {{value: {{tag: input 2 int16, scale: 0.01}}}}}}
inputs:
  reflux: {{value: holding 20 float32, write: holding 22 float32}}
  steam: {{value: holding 30 float32, write: holding 32 float32}}
"""
    assert len(read(tmp_path, text).tags) == 7
    with pytest.raises(InputError, match=remedy):
        read(tmp_path, text.replace(old, new))


def test_the_command_reports_a_fault_in_one_line(tmp_path):
    (tmp_path / "bridge.yaml").write_text(FILE.replace("mode", "mood"))
    assert re.fullmatch(r"clqr-bridge: \S+:3: mood .*\n", finished("bridge", tmp_path / "bridge.yaml", code=2).stderr)


def test_the_files_in_the_manual_are_read(tmp_path):
    page = (ROOT / "docs/bridge.md").read_text()
    files = re.findall(r"```yaml\n(plant: .*?)```", page, re.S)
    assert len(files) == 2
    for text in files:
        read(tmp_path, text.replace("column.yaml", str(EXAMPLES / "column.yaml")))
