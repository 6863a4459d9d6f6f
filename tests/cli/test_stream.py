import json
from pathlib import Path

import pytest
from programs import ROOM, TANK, TOY, Stream, clqr, load, read_csv, refusal, replies, save

GOOD = '{"state": [-4, -0.1]}\n'
LOG = "t,x1,x2,note\n0,-4,-0.1,start\n1,-3.5,0.25,\n"
LOG_STATES = [[-4, -0.1], [-3.5, 0.25]]


def states(answers):
    return [reply["states"][0] if reply["states"] else reply["message"] for reply in answers]


def test_each_reply_comes_before_the_next_sample_is_sent():
    with Stream(TOY) as stream:
        first = stream.step(state=[-4, -0.1], sequence=2**64 - 2)
        second = stream.step(state=first["states"][1], plan_steps=1)
        assert stream.end() == (0, "")
    assert (first["warm"], second["warm"], first["sequence"]) == (False, True, 2**64 - 2)
    assert second["inputs"] == [pytest.approx(first["inputs"][1])]


def test_a_sample_asks_for_the_law_unless_it_says_not_to():
    sample = {"state": [21, 18.33], "previous_input": [12], "disturbance": [-25]}
    with Stream(ROOM) as stream:
        asked, declined = stream.step(**sample), stream.step(**sample, with_law=False)
    [logged] = replies(ROOM, stdin="air,wall,heat,d1\n21,18.33,12,-25\n")
    assert asked["law"] == logged["law"] is not None
    assert declined["law"] is None
    assert declined["horizon"] == len(declined["inputs"]) >= 100


def test_faulty_lines_are_answered_and_the_stream_goes_on():
    faults = {
        "not json": "JSON object",
        "[1, 2]": "JSON object",
        '{"state": [1, 2': "not valid",
        '{"state": [1, 0]} {"state": [1, 0]}': "not valid",
        "{}": "state is missing",
        '{"state": [1]}': "state",
        '{"state": [NaN, 0]}': "state has",
        '{"state": [1, -Infinity]}': "not finite",
        '{"state": [1, null]}': "null as entry 2",
        '{"state": [1e999, 0]}': "state has",
        '{"state": "toy.csv"}': "no files are read",
        '{"state": [1, 0], "state": [1, 0]}': "twice",
        '{"state": [1, 0], "setpont": [1, 0]}': "did you mean setpoint?",
        '{"state": [1, 0], "sequence": -1}': "sequence",
        '{"state": [1, 0], "cold": "maybe"}': "cold",
        '{"state": [1, 0], "time_limit": -1}': "time_limit",
        '{"state": [1, 0], "method": "fast"}': "method",
        '{"state": ' + "[" * 5000: "nested",
        '{"state": [' + "1," * 700_000 + "1]}": "longer than",
        "\x00\x1b": "JSON object",
    }
    *refused, last = replies(TOY, stdin="\n".join([*faults, GOOD]))
    for number, (word, reply) in enumerate(zip(faults.values(), refused, strict=True), 1):
        assert (reply["status"], reply["input"]) == ("INVALID_SAMPLE", [])
        assert reply["message"].startswith(f"line {number}: ")
        assert word in reply["message"]
        assert reply.keys() == last.keys()
    assert (last["status"], last["warm"]) == ("OPTIMAL", False)


def test_refusal_carries_the_sequence_number():
    assert replies(TOY, stdin='{"state": [NaN, 0], "sequence": 7}')[0]["sequence"] == 7


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_samples_as_people_save_them(encoding, end):
    lines = ['{"STATE":\t[−4, "-1E-1"], "Method": "Auto",}', "", "  ", '\t{"state": "[-3.5 0.25]", "cold": True}', "Ċ"]
    *good, bad = states(replies(TOY, stdin=end.join(lines).encode(encoding)))
    assert good == LOG_STATES
    assert bad.startswith("line 5: ")
    assert bad.endswith('"Ċ"')


def test_flags_apply_to_every_sample():
    answers = replies(TOY, "--cold", "--plan-steps=2", stdin=GOOD + '{"state": [-4, -0.1], "cold": false}')
    assert [(reply["warm"], len(reply["inputs"])) for reply in answers] == [(False, 2)] * 2
    exact, afbs = (replies(TOY, "--method", method, stdin=GOOD)[0] for method in ("auto", "afbs"))
    assert afbs["iterations"] != exact["iterations"]
    assert afbs["cost"] == pytest.approx(exact["cost"])
    assert replies(TOY, "--time-limit=1e-12", stdin=GOOD)[0]["status"] == "TIME_LIMIT"


def test_previous_input_flag_serves_the_first_good_sample():
    sample = json.dumps({"state": [12.4, 12.7, 1.8, 1.4], "setpoint": [9, 9]}) + "\n"
    assert replies(TANK, stdin=sample)[0]["status"] == "INVALID_SAMPLE"
    _, first, second = replies(TANK, "--previous-input=1,1", stdin='{"state": [1]}\n' + sample * 2)
    assert (first["input"], second["input"]) == (pytest.approx([1.5, 1.5]), pytest.approx([2, 2]))
    assert "--previous-input has 1 entry" in refusal("stream", TANK, "--previous-input=1")


def test_stream_ends_with_3_when_the_server_goes(server):
    with Stream(TOY, server.flag) as stream:
        assert stream.step(state=[1, 0])["status"] == "OPTIMAL"
        server.process.kill()
        server.process.wait()
        stream.send(state=[1, 0])
        assert stream.end()[0] == 3


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (LOG, "utf-8-sig"),
        (LOG.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        ("Messung für Halle 2;;\n\nX2 [°C];state.x1 ;\n°C;m;\n-0,1;-4;\n;;\n0,25;−3,5;\n", "cp1252"),
        ('sep=|\nx1|x2|note\n"-4"|-1e-1|"two\nlines, ""quoted"""\n-3.5|.25', "utf-8"),
        ("# x1,x2\n-4,-0.1\n-3.5,0.25\n", "utf-8"),
    ],
)
def test_logs_as_people_save_them(text, encoding):
    Path("log.csv").write_bytes(text.replace("−", "–").encode(encoding))
    assert states(replies(TOY, "--log=log.csv")) == LOG_STATES


def test_log_on_standard_input():
    assert states(replies(TOY, stdin=LOG)) == LOG_STATES


def test_faulty_rows_are_answered():
    rows = ["x1,x2", "1.5,0", "n/a,0", ",0", "1", "1,5,0,5", '"1,5",0', "NaN,0", "2,0"]
    assert "n/a" in replies(TOY, stdin="x1,x2\nn/a,n/a")[0]["message"]
    first, *messages, last = states(replies(TOY, stdin="\n".join(rows)))
    assert (first, last) == ([1.5, 0], [2, 0])
    words = ['3: "n/a" in the column "x1"', '"x1" is empty', '"x2" is empty', "4 cells", "decimal mark", "not finite"]
    for word, message in zip(words, messages, strict=True):
        assert word in message


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("t,x1,y", "log.csv: no header names every state: there is no column x2"),
        ("x1,x2,x2", "log.csv:1: the header has two columns for state.x2"),
        ("x1,x2,setpoint.y1", "no column setpoint.y2"),
    ],
)
def test_faulty_header(header, message):
    Path("log.csv").write_text(f"{header}\n1,2,3\n")
    assert message in refusal("stream", TOY, "--log=log.csv")
    assert message.split(": ")[-1] in replies(TOY, stdin=f"{header}\n1,2,3\n")[0]["message"]


def test_recorded_input_is_the_next_rows_previous_input():
    save("p.yaml", load(TOY) | {"limits": {"input_rate": {"min": -0.5, "max": 0.5}}})
    answers = replies("p.yaml", stdin="x1,x2,u1\n-4,0,1\n-4,0,-2\n-4,0,0\n")
    assert [reply["input"][0] for reply in answers] == pytest.approx([1.5, 1.5, -1.5])


def test_row_after_a_blank_input_follows_the_input_last_returned():
    save("p.yaml", load(TOY) | {"limits": {"input_rate": {"min": -0.5, "max": 0.5}}})
    answers = replies("p.yaml", stdin="x1,x2,u1\n-4,0,0\n-4,0,\n-4,0,-2\n")
    assert [reply["input"][0] for reply in answers] == pytest.approx([0.5, 0.5, 1])


def test_simulated_run_replays_to_the_same_inputs():
    events = [{"step": 2, "setpoint": [8, None]}, {"step": 9, "disturbance": 2, "input_offset": 0.1}]
    clqr("simulate", TANK, "--scenario", save("s.yaml", {"steps": 30, "events": events}), "--csv=run.csv")
    recorded = [[float(row["input.pump1"]), float(row["input.pump2"])] for row in read_csv("run.csv")]
    assert [reply["input"] for reply in replies(TANK, "--log=run.csv", "--previous-input=3,3")] == recorded
