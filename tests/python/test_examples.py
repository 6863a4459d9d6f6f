"""The examples and the manual's snippets, run as a user would."""

import json
import re
import shutil
import sys

import pytest


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def test_the_nonlinear_tank_ends_on_its_setpoint(root, run, tmp_path):
    printed = run(sys.executable, root / "examples/python/quadruple_tank.py", tmp_path / "run.png")
    assert [float(level) for level in re.findall(r"[\d.]+", printed)] == pytest.approx([15, 13], abs=1e-3)
    assert (tmp_path / "run.png").stat().st_size > 10_000


def test_the_heated_tank_ends_on_its_setpoint_by_its_outputs_alone(root, run, tmp_path):
    printed = run(sys.executable, root / "examples/python/heated_tank.py", tmp_path / "run.png")
    assert [float(value) for value in re.findall(r"[\d.]+", printed)] == pytest.approx([1.4, 48], rel=2e-3)
    assert (tmp_path / "run.png").stat().st_size > 10_000


def test_the_design_matches_dlqr_until_a_limit_binds(root, run, tmp_path):
    printed = run(sys.executable, root / "examples/python/lqr_design.py", tmp_path / "plan.png")
    rows = [[float(cell) for cell in line.split()] for line in printed.splitlines()[1:]]
    assert [horizon > 0 for *_, horizon in rows] == [False, False, True, True]
    for _, dlqr, ours, horizon in rows:
        assert ours == pytest.approx(-1 if horizon else dlqr, abs=2e-7)


def test_the_manuals_python_runs(root, run, server, tmp_path):
    shutil.copytree(root / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("node"))
    script = "\n".join(blocks(root / "docs/python.md", "python")).replace("127.0.0.1:50051", server.address)
    assert run(sys.executable, "-W", "error", "-c", script, cwd=tmp_path).startswith("OPTIMAL")


def test_the_manuals_grpcurl_commands_run_through_reflection(root, run, server, client, toy, tmp_path):
    [script] = [block for block in blocks(root / "docs/client.md", "sh") if "grpcurl" in block]
    printed = run("bash", "-ec", script.replace("127.0.0.1:50051", server.address), cwd=tmp_path)
    assert "clqr.v1.ControlService.Solve" in printed
    reply = json.loads(printed[printed.rindex('{\n  "reply"') :])["reply"]
    assert reply["status"] == "STATUS_OPTIMAL"
    assert reply["cost"] == pytest.approx(client.solve(toy, [-4, -0.1]).cost)


def test_the_node_client_in_the_manual_controls_the_toy_plant(root, run, server, client, toy):
    program = root / "examples/node/control.mjs"
    assert blocks(root / "docs/client.md", "js") == [program.read_text()]
    lines = [line.split() for line in run("node", program, server.address).splitlines()]
    assert [status for status, _, _ in lines] == ["STATUS_OPTIMAL"] * 60
    assert float(lines[0][2]) == pytest.approx(client.solve(toy, [-4, -0.1]).cost)
    assert float(lines[-1][2]) < 1e-9
