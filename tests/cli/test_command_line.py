import re
import shlex
import socket
import subprocess

import pytest
from programs import BIN, EXAMPLES, PATIENCE, ROOT, TOY, as_json, clqr, refusal

COMMANDS = ["init", "check", "solve", "simulate", "stream", "apply", "sessions", "schema", "completion"]


def test_version():
    version = re.search(r"project\(clqr VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[1]
    assert clqr("--version").stdout == f"clqr {version}\n"


@pytest.mark.parametrize("command", [*COMMANDS, "sessions list", "sessions get", "sessions delete"])
def test_help_has_an_example_and_only_documented_flags(command):
    text = clqr(*command.split(), "--help").stdout
    assert f"clqr {command}" in text.split("Example")[1]
    manual = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    assert [flag for flag in re.findall(r"--[a-z-]+", text) if flag not in manual] == []


@pytest.mark.parametrize("command", ["check", "solve", "simulate"])
def test_examples_in_the_help_run(command, tmp_path):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    examples = re.findall(r"(?m)^  clqr (.*)", clqr(command, "--help").stdout)
    assert examples
    for example in examples:
        assert clqr(*shlex.split(example)).stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "Usage: clqr"),
        (["sessions"], "Usage: clqr sessions"),
        (["simlate", TOY], "did you mean simulate?"),
        (["sessions", "lst"], "did you mean list?"),
        (["solve", TOY, "--stat=1,0"], "did you mean --state?"),
        (["check", TOY, "more.yaml"], 'does not take "more.yaml"'),
        (["check"], "PLANT is required"),
        (["solve", TOY], "--state is missing"),
        (["solve", TOY, "--state"], "--state"),
        (["solve", TOY, "--state=1,x"], '--state: "x" is not a number'),
        (["solve", TOY, "--state=1,nan"], "not finite"),
        (["solve", "--state=1,0"], "give a plant file, or --session"),
        (["stream", TOY, "--session=toy"], "not both"),
        (["stream", TOY, "--take-over"], "--take-over needs --session"),
        (["stream", TOY, "--method=fast"], "--method must be auto or afbs"),
        (["stream", TOY, "--time-limit=0"], "--time-limit must be positive"),
        (["simulate", TOY, "--steps=-1"], "--steps must be a whole number"),
        (["check", TOY, "--tls"], "--tls needs --server"),
        (["completion", "csh"], "bash, zsh or fish"),
    ],
)
def test_faulty_command_line(words, message):
    assert message in refusal(*words)


@pytest.mark.parametrize("state", [["--state", "-4,-0.1"], ["--state=[-4, -0.1]"], ["--state=−4 −1E-1"]])
def test_ways_to_type_a_list(state):
    assert as_json("solve", TOY, *state)["states"][0] == [-4, -0.1]


def test_variables_stand_in_for_flags():
    assert as_json("simulate", TOY, env={"CLQR_STEPS": "7"})["steps"] == 7
    assert as_json("simulate", TOY, "--steps=3", env={"CLQR_STEPS": "7"})["steps"] == 3
    assert clqr("check", TOY, env={"CLQR_JSON": "1"}).stdout.startswith("{")
    assert clqr("check", TOY, env={"CLQR_JSON": "false"}).stdout.startswith("toy")
    assert "CLQR_STEPS must be" in refusal("simulate", TOY, env={"CLQR_STEPS": "many"})


def test_variables_for_a_server_do_not_hinder_a_plant_file():
    env = {"CLQR_SESSION": "tank", "CLQR_TOKEN_FILE": "absent", "CLQR_TLS": "1"}
    assert as_json("solve", TOY, "--state=1,0", env=env)["status"] == "OPTIMAL"


@pytest.mark.parametrize("words", [["check", TOY], ["stream", TOY], ["apply", TOY], ["sessions", "list"]])
def test_server_that_cannot_be_reached(words):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        assert address in refusal(*words, "--server", address, code=3)


def test_output_that_cannot_be_written():
    with open("/dev/full", "w") as full:
        done = subprocess.run([BIN / "clqr", "check", TOY], stdout=full, stderr=subprocess.PIPE, timeout=PATIENCE)
    assert (done.returncode, done.stderr) == (2, b"standard output: cannot be written: No space left on device\n")


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("clqr s", "solve simulate stream sessions schema"),
        ("clqr sessions ''", "list get delete"),
        ("clqr sessions get tank --j", "--json"),
        ("clqr simulate toy.yaml --sc", "--scenario"),
        ("clqr solve toy.yaml --method ''", "auto afbs"),
        ("clqr solve toy.yaml --method = af", "afbs"),
        ("clqr solve ''", ""),
        ("clqr completion z", "zsh"),
    ],
)
def test_bash_completion(typed, offered):
    script = clqr("completion", "bash").stdout
    script += f'COMP_WORDS=({typed}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); _clqr; echo "${{COMPREPLY[*]}}"'
    assert subprocess.check_output(["bash", "-c", script], text=True, timeout=PATIENCE) == offered + "\n"
