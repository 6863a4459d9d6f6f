"""The command `clqr load`. Its engine has tests of its own, in C++."""

import json
import signal
import subprocess
import time

import pytest


@pytest.fixture
def load(root):
    def run_load(flags, code=0):
        command = ["clqr", "load", root / "examples/toy.yaml", "--warm-up=0", *flags.split()]
        done = subprocess.run(command, capture_output=True, text=True, timeout=200)
        assert done.returncode == code, done.stdout + done.stderr
        return json.loads(done.stdout) if "--json" in flags else done.stdout + done.stderr

    return run_load


def test_reports_every_sample_that_was_due(load, server):
    report = load(f"--server={server.address} --sessions=4 --connections=2 --rate=20 --duration=0.5 --json")
    assert (report["sessions"], report["connections"], report["failures"]) == (4, 2, [])
    assert report["samples"] + report["unanswered"] == 40
    assert sum(report["statuses"].values()) == report["samples"]
    latency = report["latency_seconds"]
    assert 0 < latency["p50"] <= latency["p99"] <= latency["p999"] <= latency["max"]


@pytest.mark.parametrize("threshold", ["--max-p99=1e-9", "--min-throughput=1e9", "--rate=1e6 --max-missed=0"])
def test_a_missed_threshold_sets_the_exit_code(load, threshold):
    assert threshold.split()[-1].partition("=")[0] in load(f"--duration=0.05 {threshold}", code=1)


def test_a_sweep_stops_at_the_servers_limit(load, start_server):
    address = start_server("--max-sessions=5").address
    report = load(f"--server={address} --duration=0.2 --rate=10 --sweep=64 --sessions=2 --max-p99=60 --json")
    assert report["sessions"] == 5
    assert [run["sessions"] for run in report["runs"] if run["failures"]] == [6, 8]


def test_a_refused_run_closes_the_streams_that_it_had_opened(load, start_server):
    server = start_server("--max-sessions=5")
    assert "--max-sessions" in load(f"--server={server.address} --sessions=100", code=3)
    assert "clqr_sessions 0" in server.metrics()
    assert [line for line in server.metrics() if "CANCELLED" in line] == []


@pytest.mark.parametrize("flag", ["--sessions=0", "--rate=0", "--connections=1", "--max-missed=1", "--sweep=4"])
def test_a_faulty_flag_is_named(load, flag):
    assert load(flag, code=2).count(flag.partition("=")[0]) == 1


def test_an_interrupt_ends_the_run_with_a_report(root, server):
    command = ["clqr", "load", root / "examples/toy.yaml", f"--server={server.address}", "--warm-up=0", "--json"]
    with subprocess.Popen([*command, "--duration=120"], stdout=subprocess.PIPE) as tester:
        end = time.monotonic() + 60
        while server.solves() < 100 and time.monotonic() < end:
            time.sleep(0.01)
        tester.send_signal(signal.SIGINT)
        report = json.load(tester.stdout)
    assert (tester.returncode, report["broken_streams"]) == (0, 0)
    assert 0 < report["seconds"] < 120
