"""Every reference case, through the clqr command."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

CASES = Path(__file__).parents[1] / "cases"


def plants(*folders):
    paths = [path for folder in folders for path in sorted((CASES / folder).glob("*.yaml"))]
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


def answers(path):
    return json.loads(path.with_suffix(".json").read_text())


def clqr(*words, lines=""):
    return subprocess.run(["clqr", *map(str, words)], input=lines, capture_output=True, text=True, timeout=250)


@plants("basic", "control", "long", "other")
def test_samples(path):
    expected = answers(path)
    for flags, run in [(["--cold"], expected["cold"]), *(([], loop) for loop in expected["loops"])]:
        lines = "".join(json.dumps({k: v for k, v in sample.items() if k != "expect"}) + "\n" for sample in run)
        replies = clqr("stream", path, "--time-limit=200", *flags, lines=lines).stdout.splitlines()
        for sample, reply in zip(run, map(json.loads, replies), strict=True):
            want = sample["expect"]
            assert reply["status"] == want["status"], sample
            if want["status"] == "OPTIMAL":
                assert reply["cost"] == pytest.approx(want["cost"], rel=1e-7), sample
                assert reply["input"] == pytest.approx(want["input"], abs=1e-6 * np.abs(reply["inputs"]).max()), sample


@plants("at-limits")
@pytest.mark.parametrize("method", ["auto", "afbs"])
def test_runs_at_limits(path, method):
    for run in answers(path)["runs"]:
        lines = "".join(json.dumps({k: v for k, v in sample.items() if k != "expect"}) + "\n" for sample in run)
        replies = clqr("stream", path, "--time-limit=200", "--method", method, lines=lines).stdout.splitlines()
        travel = np.ptp([sample["expect"]["input"] for sample in run], axis=0)
        for sample, reply in zip(run, map(json.loads, replies), strict=True):
            assert reply["status"] == "OPTIMAL", sample
            assert (abs(np.array(reply["input"]) - sample["expect"]["input"]) <= 1e-3 * travel).all(), sample


@plants("riccati")
def test_riccati_solution(path):
    found, want = np.array(json.loads(clqr("check", path, "--json").stdout)["P"]), np.array(answers(path)["P"])
    assert (abs(found - want) <= 1e-7 * np.sqrt(np.outer(want.diagonal(), want.diagonal()))).all()


@plants("refused")
def test_refusal(path):
    done = clqr("check", path)
    assert done.returncode == 2
    assert answers(path)["refusal_names"] in done.stderr
