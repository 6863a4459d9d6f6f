"""Logs as historians and spreadsheets export them."""

import json
from pathlib import Path

import pytest
from programs import clqr, replies, save

TANKS = {
    "model": {
        "time": "continuous",
        "sample_time": 2.5,
        "A": [[-0.02, 0], [0.02, -0.024]],
        "B": [0.0096, 0],
        "C": [0, 1],
    },
    "names": {"state": ["upper", "lower"], "input": ["pump"], "output": ["level"]},
    "operating_point": {"state": [12.5, 10.5], "input": [50]},
    "cost": {"output": 1.5, "move": 0.04},
    "offset_free": 0.3,
}
ROWS = [[12.5, 10.5, 50], [12.6, 10.6, 55], [12.7, 10.7, 60]]


def run(text, code=0, encoding="utf-8"):
    """The inputs, with None for a refused row, and the notes."""
    Path("log.csv").write_bytes(text.encode(encoding))
    done = clqr("stream", save("tanks.yaml", TANKS), "--log=log.csv", code=code)
    return [next(iter(json.loads(line)["input"]), None) for line in done.stdout.splitlines()], done.stderr


def expected(sequence=(1, 2, 3), **more):
    """The same samples as JSON, where a jump of the number says that one was missed."""
    samples = [
        {"state": row[:2], "previous_input": before[2:], "sequence": number, **more}
        for row, before, number in zip(ROWS, [ROWS[0], *ROWS], sequence, strict=False)
    ]
    answers = replies(save("tanks.yaml", TANKS), stdin="\n".join(map(json.dumps, samples)))
    return [reply["input"][0] for reply in answers]


def timed(title, times):
    return f"{title};upper;lower;pump\n" + "".join(
        f"{t};{a};{b};{c}\n" for t, (a, b, c) in zip(times, ROWS, strict=True)
    )


@pytest.mark.parametrize(
    ("title", "times"),
    [
        ("time", ["0", "2,5", "5,1"]),
        ("Time [ms]", ["1000", "3500", "6000"]),
        ("t_min", ["0", "0.0416667", "0.0833333"]),
        ("Timestamp", ["2026-03-29T00:59:58Z", "2026-03-29T03:00:00.500+02:00", "2026-03-28T20:00:03-0500"]),
        ("Date/Time", ["03/01/2026 11:59:58 PM", "03/02/2026 12:00:00 AM", "03/02/2026 12:00:03 AM"]),
        ("DateTime", ["01/03/26 23:59:58", "02/03/26 00:00:00", "02/03/26 00:00:03"]),
        ("Zeit", ["31.12.2025 23:59:58,0", "01.01.2026 00:00:00,5", "01.01.2026 00:00:03,0"]),
        ("timestamp", ["28-Feb-2026 23:59:58", "01-Mar-2026 00:00:01", "Mar 1, 2026 00:00:03"]),
        ("Date;Time", ["2026/03/01;23:59:58", "2026/03/02;00:00:00", "2026/03/02;00:00:03"]),
        ("time", ["20260301T120000Z", "2026-03-01 12:00:02 CET", "Sun Mar 01 12:00:05 2026"]),
        ("time", ["23:59:58", "00:00:01", "00:00:03"]),
        ("time", ["12:00", "12:00", "12:01"]),
    ],
)
def test_rows_one_period_apart_teach_the_estimate(title, times):
    inputs, notes = run(timed(title, times))
    assert inputs == expected()
    assert notes.count("\n") == 1
    assert f'time: "{title.split(";")[0]}"' in notes


def test_says_which_columns_it_uses():
    inputs, notes = run("T,upper,lower,pump,setpoint,tag\n" + "".join(f"9,{a},{b},{c},13,x\n" for a, b, c in ROWS))
    assert inputs == expected(setpoint=[13])
    assert 'state: "upper", "lower"; input: "pump"; setpoint: "setpoint"; not used: "T", "tag"' in notes


def test_a_gap_is_a_missed_sample():
    inputs, notes = run(timed("time", [0, 2.5, 10]))
    assert inputs == expected([1, 2, 5]) != expected()
    assert "line 4 comes 7.5 s after" in notes


@pytest.mark.parametrize("bad", ["Bad,10,55", "12,10,55,1,2", "1e999,10,55"])
def test_a_bad_row_is_a_missed_sample(bad):
    inputs, _ = run(f"upper,lower,pump,previous_input.pump\n12.5,10.5,50,50\n12.6,10.6,55,50\n{bad}\n12.7,10.7,60,55\n")
    assert inputs.pop(2) is None
    assert inputs == expected([1, 2, 4])


def test_another_period_is_named_and_teaches_nothing():
    inputs, notes = run(timed("time", [0, 60, 120]))
    assert inputs == expected([1, 3, 5])
    assert "60 s apart, but the plant's sample_time is 2.5 s" in notes


def test_newest_first_is_turned_round_in_a_file_and_refused_in_a_pipe():
    header, *rows = timed("time", [0, 2.5, 5]).splitlines(keepends=True)
    text = header + "s;cm;cm;%\n" + "".join(reversed(rows))
    inputs, notes = run(text)
    assert inputs == expected()
    assert "newest row is first" in notes
    assert all("oldest first" in reply["message"] for reply in replies("tanks.yaml", stdin=text)[1:])


def test_a_total_is_skipped_with_a_note():
    inputs, notes = run(timed("time", [0, 2.5, 5]) + "Total;37.8;31.8;165\n")
    assert inputs == expected()
    assert 'line 5 is skipped, as "Total"' in notes


@pytest.mark.parametrize(
    "text",
    [
        "# upper lower pump\n12.5 10.5 50\n 12.6  10.6 55\n12.7 10.7 60\n",
        "Levels upper and lower\nupper,lower,pump\n12.5,10.5,50%\n12.6,10.6,55 %\n12.7,10.7,60%\n",
        'upper,lower,pump,note\n12.5,10.5,50,checked, 2 times\n12.6,10.6,55,"stray\n12.7,10.7,60,"so is this\n',
        'note,upper,lower,pump\nok, but noisy,12.5,10.5,50\n"two\nlines",12.6,10.6,55\nTotal,12.7,10.7,60\n',
        'note,upper,lower,pump\n"stray,12.5,10.5,50\nok,12.6,10.6,55\n"stray,12.7,10.7,60\n',
        "note,flow,upper,lower,pump,remark\nok,7,12.5,10.5,50,\na, b,7,12.6,10.6,55,\nok,7,12.7,10.7,60,\n",
        "note,quality,upper,lower,pump\nok,good,12.5,10.5,50,\nok,good,12.6,10.6,55,\nok,good,12.7,10.7,60,\n",
        "time,upper,lower,pump\nms,cm,cm,%\n0,12.5,10.5,50\n2500,12.6,10.6,55\n5000,12.7,10.7,60\n",
        "time,upper,lower,pump\n5,12.7,10.7,60\n2.5,12.6,10.6,55\n0,12.5,10.5,50\nTotal,37.8,31.8,165\n",
        "time,upper,lower,pump\nmorning,12.5,10.5,50\nnoon,12.6,10.6,55\nnight,12.7,10.7,60\n",
        "upper,lower,pump,note\n12.5,10.5,50,насос включен\n12.6,10.6,55,\n12.7,10.7,60,\n",
    ],
)
def test_spaces_percent_signs_and_text_in_unused_columns(text):
    assert run(text, encoding="cp1251")[0] == expected()


@pytest.mark.parametrize("rows", ["", "n/a,1\n1,\n"])
def test_a_log_without_a_valid_row_fails(rows):
    assert "log.csv: no row is a valid sample" in run("upper,lower\n" + rows, code=2)[1]


@pytest.mark.parametrize(
    "text",
    [
        ",upper,lower,pump\n2026-03-01 12:00:00,12.5,10.5,50\n2026-03-01 12:00:02.5,12.6,10.6,55\n"
        "2026-03-01 12:00:10,12.7,10.7,60\n",
        "upper,lower,pump\n12.5,10.5,50\n12.6,10.6,55\n,,\n12.7,10.7,60\n",
        "time,upper,lower,pump\nBad,1,1,1\n0,12.5,10.5,50\n2.5,12.6,10.6,55\n10,12.7,10.7,60\n",
    ],
)
def test_gaps_show_in_a_date_index_in_empty_rows_and_after_a_bad_first_time(text):
    assert run(text)[0] == expected((1, 2, 4))


def test_times_that_cannot_be_read_are_named():
    assert '"morning" is neither a number nor a date' in run(timed("time", ["morning", "noon", "night"]))[1]


def test_rows_under_a_second_header_with_other_columns_are_refused():
    text = "time,upper,lower,pump\n0,12.5,10.5,50\ntime,lower,upper,pump\n2.5,10.6,12.6,55\n"
    assert run(text)[0] == [50, None, None]
