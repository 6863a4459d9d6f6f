"""apply and sessions."""

import sqlite3
from contextlib import closing

import forms
import pytest
import yaml
from programs import EXAMPLES, TANK, TOY, Server, Stream, as_json, clqr, load, refusal, save


def with_input_limit(limit):
    return save("toy.yaml", load(TOY) | {"limits": {"input": {"min": -limit, "max": limit}}})


def test_life_of_a_session(server):
    assert "no sessions" in clqr("sessions", "list", server.flag).stdout
    assert clqr("apply", TOY, server.flag).stdout == "toy: created, revision 1\n"
    assert as_json("apply", TOY, server.flag) == {"name": "toy", "result": "unchanged", "revision": 1}
    assert clqr("apply", with_input_limit(2), server.flag).stdout == "toy: updated, revision 2\n"
    summary = {"name": "toy", "description": load(TOY)["description"], "revision": 2, "states": 2, "inputs": 1}
    assert as_json("sessions", "list", server.flag) == [summary | {"controlled": False}]
    assert clqr("sessions", "list", server.flag).stdout.splitlines()[1].split() == ["toy", "2", "2", "1", "no"]
    assert clqr("sessions", "delete", "toy", server.flag).stdout == "toy: deleted\n"
    for words in (["sessions", "get", "toy"], ["sessions", "delete", "toy"], ["stream", "--session=toy"]):
        assert "toy" in refusal(*words, server.flag)


def test_apply_changes_a_running_loop(server):
    clqr("apply", TOY, server.flag)
    with Stream("--session=toy", server.flag) as stream:
        before = stream.step(state=[-4, -0.1])
        clqr("apply", with_input_limit(2), server.flag)
        assert "limits.input" in refusal("apply", with_input_limit(-1), server.flag)
        assert "revision" in refusal("apply", TOY, "--expected-revision=1", server.flag, code=3)
        after = stream.step(state=[-4, -0.1])
    assert (before["revision"], after["revision"]) == (1, 2)
    assert before["input"] + after["input"] == pytest.approx([1, 2])
    assert as_json("apply", TOY, "--expected-revision=2", server.flag)["revision"] == 3


def test_plant_file_leaves_the_session_of_its_name_alone(server):
    clqr("apply", TOY, server.flag)
    assert as_json("solve", with_input_limit(2), "--state=-4,-0.1", server.flag)["input"] == pytest.approx([2])
    assert as_json("solve", "--session=toy", "--state=-4,-0.1", server.flag)["input"] == pytest.approx([1])
    assert as_json("simulate", "--session=toy", "--state=-4,-0.1", server.flag)["inputs"][0]["max"] == pytest.approx(1)


def test_second_controller_must_take_over(server):
    clqr("apply", TOY, server.flag)
    solve = ["solve", "--session=toy", "--state=1,0", server.flag]
    with Stream("--session=toy", server.flag) as first:
        first.step(state=[1, 0])
        assert "--take-over" in refusal(*solve, code=3)
        assert as_json(*solve, "--take-over")["status"] == "OPTIMAL"
        first.send(state=[1, 0])
        code, message = first.end()
    assert code == 3
    assert "controller" in message


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_get_prints_a_file_that_apply_takes_back(flags, server, tmp_path):
    odd = load(TOY) | {"name": 'a "b": #ü/\\', "description": "null\n\t\x1b\x85\xa0\u2028🚀 ", "setpoint": [1e-7, None]}
    plants = [forms.write("every section", tmp_path), EXAMPLES / "quadruple-tank.yaml", save("odd.yaml", odd)]
    with Server() as other:
        for plant in plants:
            name = as_json("apply", plant, server.flag)["name"]
            backup = clqr("sessions", "get", name, *flags, server.flag).stdout
            assert as_json("apply", "-", server.flag, stdin=backup)["result"] == "unchanged"
            assert as_json("apply", "-", other.flag, stdin=backup) == {"name": name, "result": "created", "revision": 1}
    assert yaml.safe_load(backup) == odd


def test_a_name_may_look_like_a_flag(server):
    clqr("apply", save("dash.yaml", load(TOY) | {"name": "-x"}), server.flag)
    assert yaml.safe_load(clqr("sessions", "get", server.flag, "--", "-x").stdout)["name"] == "-x"
    assert clqr("sessions", "delete", server.flag, "--", "-x").stdout == "-x: deleted\n"


def test_a_session_past_the_limits_is_fetched_and_a_damaged_one_is_mended():
    with Server(store="sessions.db") as server:
        clqr("apply", TOY, server.flag)
        tank = as_json("apply", TANK, server.flag)["name"]
        backup = clqr("sessions", "get", tank, server.flag).stdout
    with closing(sqlite3.connect("sessions.db")) as store, store:
        store.execute("UPDATE sessions SET plant = x'0102' WHERE name = 'toy'")
    with Server("--max-dimension=2", store="sessions.db") as server:
        assert clqr("sessions", "get", tank, server.flag).stdout == backup
        assert "damaged" in refusal("sessions", "get", "toy", server.flag, code=3)
        assert clqr("apply", TOY, server.flag).stdout == "toy: updated, revision 2\n"
