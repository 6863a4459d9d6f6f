"""Resident memory stays flat under load while sessions come and go. CLQR_SOAK_SECONDS sets the length of the run."""

import itertools
import os
import random
import statistics
import time

import pytest
from deployment import Replica, eventually, running
from programs import EXAMPLES

import clqr

SECONDS = float(os.environ.get("CLQR_SOAK_SECONDS", 0))
FEWEST_ROUNDS = 12
MIB = 2**20
PLANTS = [EXAMPLES / f"{name}.yaml" for name in ("toy", "quadcopter", "quadruple-tank", "afti-16")]


def live_one_life(client, toy, name, generator):
    """A named session with a model of its own is created, controlled, updated and deleted."""
    client.create_session(toy.replace(name=name, cost={"R": generator.uniform(1, 3)}))
    with client.session(name, deadline=60) as session:
        for step in range(10):
            assert session.step([generator.gauss(0, 4), generator.gauss(0, 0.4)]).reply is not None
            if step == 5:
                session.update(limits={"input": {"min": -2, "max": generator.uniform(1, 2)}})
    with pytest.raises(clqr.Error):
        client.get_session(name + " never was")
    client.delete_session(name)


def run_round(server, number, generator):
    """Twenty streams come, and go by a kill. Beside them, named sessions come and go on a new connection."""
    flags = f"--server={server.address}", "--sessions=20", "--rate=20", f"--seed={number}", "--duration=600"
    toy = clqr.Plant.load(PLANTS[0])
    with running("clqr", "load", PLANTS[number % len(PLANTS)], *flags), clqr.connect(server.address) as client:
        eventually(lambda: server.metrics()["clqr_streams"] >= 20)
        for life in range(10):
            live_one_life(client, toy, f"session {number}.{life}", generator)
            time.sleep(0.3 if SECONDS else 0)  # Paces the long run.


def test_resident_memory_is_flat(tmp_path):
    generator = random.Random(1)
    resident = []
    with Replica(f"--store={tmp_path}/sessions.db", "--log-level=error") as server:
        steady = "--sessions=20", "--rate=20", f"--duration={SECONDS + 3600}"
        with running("clqr", "load", PLANTS[1], f"--server={server.address}", *steady) as lasting:
            start = time.monotonic()
            for number in itertools.count():
                if number >= FEWEST_ROUNDS and time.monotonic() - start >= SECONDS:
                    break
                eventually(lambda: server.metrics()["clqr_streams"] == 20)
                resident.append(server.metrics()["process_resident_memory_bytes"] / MIB)
                run_round(server, number, generator)
            assert lasting.poll() is None

        gauges = "clqr_sessions", "clqr_streams", "clqr_queued_calls", "clqr_memory_bytes"
        eventually(lambda: not any(server.metrics()[gauge] for gauge in gauges))
        last = server.metrics()
    assert [series for series in last if "session=" in series] == []

    size = len(resident) // 4
    quarters = [statistics.median(resident[i * size : (i + 1) * size]) for i in range(4)]
    print(
        f"\n{time.monotonic() - start:.0f} s, {30 * number} sessions, {last['clqr_solve_iterations_count']:.0f} solves"
    )
    print("resident MiB, the median of each quarter:", ", ".join(f"{value:.1f}" for value in quarters))
    # The first quarter warms the allocator up. A short run is all warm-up, and shows only that everything is let go.
    if SECONDS:
        assert quarters[3] <= 1.03 * quarters[1]
