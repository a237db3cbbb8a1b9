"""The playground's Python, run natively. The other test_playground files run it in Chromium."""

import csv
import importlib
import itertools
import json
import re

import numpy as np
import pytest
from tiny_book import REPOSITORY

import lenslib
from lenslib.methods import METHODS
from lenslib.sweeps.statistics import interval

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(REPOSITORY / "book")
    extension = importlib.import_module("_playground.extension")
    tasks = extension.tasks

SMALL = {"bs_antennas": "8", "users": "3", "ut_antennas": "2", "rf_chains": "3", "methods": "so,ia"}
CELL = lenslib.Scenario(bs_antennas=8, users=3, ut_antennas=2)
FIRST_BEAMS = """import numpy as np
def so(C, L):
    return list(range(L)), np.ones((C.shape[0], C.shape[2]))
"""
STUDENT = {"student": extension.student_factors()}


def messages(task, extra, **texts):
    """Return the messages of a task, which travel as strict JSON."""
    request = json.dumps([task, {"texts": extension.DEFAULTS | SMALL | texts, **extra}])
    return [json.loads(each, parse_constant=pytest.fail) for each in tasks.answer(request)]


def ask(task, extra, **texts):
    return messages(task, extra, **texts)[-1]


def race(code, **texts):
    """Return the latest of each kind of message, as the page keeps them."""
    sent = messages("race", STUDENT | {"code": code}, methods="so,optimal", **texts)
    return {kind: contents for message in sent for kind, contents in message.items()}


def run(**texts):
    return ask("run", STUDENT, **texts)


def test_the_table_holds_lenslibs_means_and_intervals():
    table = run(drops="7", seed="5", power_dbm="−2.5")["result"]["csv"]
    H, link = CELL.draw(7, seed=5), {"rf_chains": 3, "power_dbm": -2.5}
    bound = lenslib.upper_bound(H, **link)
    rates = {name: lenslib.solve(H, name, seed=5, **link).sum_rate for name in ("so", "ia")}
    header, *rows = csv.reader(table.splitlines())
    for row, (name, rate) in zip(rows, {"upper-bound": bound, **rates}.items(), strict=True):
        assert row[:2] == [name, "7"]
        expected = [*interval(rate), *interval(bound - rate)]
        assert list(map(float, row[2:8])) == pytest.approx(expected, rel=1e-6)
        setting = {"paths": "4", "seed": "5", "power_dbm": "-2.5"} | SMALL
        assert dict(zip(header[8:], row[8:], strict=True)) | {"methods": "so,ia"} == setting


def test_with_optimal_the_bound_and_the_count_of_proofs_are_its_own(monkeypatch):
    def halting(channels, rf_chains, rngs):
        proved = np.arange(len(channels)) == 0
        design = METHODS["so"](channels, rf_chains, rngs)
        return design._replace(converged=proved, upper_bound=np.full(len(channels), 99.0))

    monkeypatch.setitem(METHODS, "optimal", halting)
    result = race(FIRST_BEAMS, drops="3")["result"]  # in batches of one and two
    assert result["rows"][0]["rate"][0] == "99.00" and result["proved"] == 2
    assert "below the best design that Optimal found" in result["race"]
    assert race(FIRST_BEAMS)["result"]["race"].count("below the optimum") == 1
    assert run()["result"]["proved"] is None


def test_a_long_run_estimates_its_time_from_its_last_batch(monkeypatch):
    monkeypatch.setattr(tasks, "monotonic", iter([0, 30, 30, 32, 32, 33, 33, 34]).__next__)
    texts = [
        each["progress"]["text"]
        for each in messages("run", STUDENT, drops="5")
        if "progress" in each
    ]
    assert [text for text in texts if "Running so" in text] == [
        "Running so",
        "Running so; 1 of 5 drops done, about 2 min left at this pace",
        "Running so; 2 of 5 drops done, about 6 s left at this pace",
        "Running so; 4 of 5 drops done",
    ]


@pytest.mark.parametrize(("drops", "own"), [("1", False), ("3", True)])
def test_the_python_on_the_page_prints_the_pages_numbers(capsys, drops, own):
    result = (race(FIRST_BEAMS, drops=drops) if own else run(drops=drops))["result"]
    exec(FIRST_BEAMS + result["python"], {})
    printed = dict(re.findall(r"(?m)^(\D+) (.*)", capsys.readouterr().out))
    assert {name: re.findall(r"-?[\d.]+", text) for name, text in printed.items()} == {
        row["method"]: re.findall(r"-?[\d.]+", " ".join(row["rate"])) for row in result["rows"]
    }


@pytest.mark.parametrize(
    "texts",
    [
        {"bs_antennas": "1", "users": "1", "ut_antennas": "1", "paths": "1", "rf_chains": "1"},
        {"power_dbm": "-100", "rf_chains": "8", "seed": "9" * 30},
        {"power_dbm": "100", "rf_chains": "1"},
    ],
)
def test_extreme_settings_can_be_drawn(texts):
    result = run(methods=",".join(METHODS), **texts)["result"]
    assert {row["method"] for row in result["rows"]} == {"upper-bound", *METHODS}
    assert all(0 <= row["bar"][0] <= 1 for row in result["rows"])


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        ({"users": "0"}, "“Users” must be a whole number from 1 to 32, not “0”."),
        ({"users": "2.5"}, "“Users” must be a whole number from 1 to 32, not “2.5”."),
        ({"paths": "1+1"}, "“Paths” must be a whole number from 1 to 32, not “1+1”."),
        ({"seed": ""}, "“Seed” must be a whole number from 0 up, not “”."),
        ({"rf_chains": "9"}, "“RF chains” must be at most “Beams”, which is 8, not 9."),
        ({"power_dbm": "nan"}, "“Power, dBm” must be a number from -100 to 100"),
        ({"power_dbm": "9" * 400}, "“Power, dBm” must be a number from -100 to 100"),
        ({"methods": "serch"}, "did you mean 'search'"),
        ({"methods": ""}, "Tick at least one"),
        ({"bs_antennas": "257"}, "“Beams” must be a whole number from 1 to 256"),
        ({"drops": "501"}, "“Drops” must be a whole number from 1 to 500"),
    ],
)
def test_a_bad_value_is_refused_by_its_label(texts, cause):
    assert cause in run(**texts)["refusal"]


def test_the_challenge_agrees_with_brute_force():
    seed = int(ask("find_seed", {}, seed="0")["seed"])
    for tried in range(1, seed + 1):
        H = CELL.draw(1, tried)[0]
        greedy = lenslib.solve(H, "so", rf_chains=3)
        choices = itertools.combinations(range(8), 3)
        rate, best = max((lenslib.sum_rate(H, beams, greedy.phases), beams) for beams in choices)
        rivals = run(seed=str(tried))["result"]["challenge"]
        assert rivals["best"] == {"beams": list(best), "rate": pytest.approx(rate)}
        assert (rate - rivals["greedy"]["rate"] > rivals["tie"]) == (tried == seed)


def test_the_page_opens_on_the_first_drop_where_greedy_loses():
    opening = extension.DEFAULTS
    *_, found = tasks.find_seed(opening | {"seed": "0"})
    assert found == {"seed": opening["seed"]}


def test_the_chapters_code_is_lenslibs_so_and_is_raced_against_optimal():
    found = race(extension.starting_code(extension.SO_CHAPTER), drops="4", seed="1")
    H = CELL.draw(4, seed=1)
    so, optimal = (lenslib.solve(H, name, 3, seed=1) for name in ("so", "optimal"))
    rows = {row["method"]: row for row in found["result"]["rows"]}
    assert rows["your code"]["rate"] == rows["so"]["rate"]
    assert found["result"]["beams"]["your code"] == so.beams[0].tolist()
    said = re.findall(r"-?\d+\.\d+", found["result"]["race"])
    assert said == [f"{value:z.2f}" for value in interval(optimal.sum_rate - so.sum_rate)]
    assert float(said[0]) > 0 and " below " in found["result"]["race"]


def test_code_that_beats_an_unproved_design_is_said_to_be_above_it():
    rates = {"your code": [3.0], "optimal": [2.5], "upper-bound": [4.0]}
    said = extension.report.describe(tasks.parse(extension.DEFAULTS), rates, 0, [])["race"]
    assert "0.50 bit/s/Hz above the best design" in said


def test_a_chapter_without_its_plain_code_stops_the_build():
    with pytest.raises(Exception, match="cells tagged plain-so"):
        extension.starting_code(extension.SO_CHAPTER.with_name("benchmark.ipynb"))


def test_a_traceback_shows_the_readers_lines_alone_beside_what_they_printed(capsys):
    code = FIRST_BEAMS.replace("    return", "    print('at', len(left)); left.pop()\n    return")
    found = race(code + "left = [1, 2]", drops="3")
    assert found["refusal"] == "Your code failed on drop 2." and found["result"]["drops"] == 1
    printed, traceback = capsys.readouterr()
    assert printed == "at 2\nat 1\nat 0\n"
    assert re.findall("File (.*)", traceback) == ['"<your code>", line 3, in so']
    assert "left.pop()" in traceback and traceback.endswith("empty list\n")


@pytest.mark.parametrize(
    ("old", "new", "refusal", "printed"),
    [
        ("L):", "L)", "could not be loaded", "SyntaxError"),
        ("import numpy as np", "raise SystemExit", "could not be loaded", "SystemExit"),
        ("def so", "def mine", "must define the function so(C, L)", ""),
        ("C, L)", "C)", "failed on drop 0", "takes 1 positional argument"),
        ("return", "_ =", "On drop 0 it returned None", ""),
        ("range(L)", "range(2)", "returned ([0, 1], an array of float64 of shape (3, 2))", ""),
        ("list(range(L))", "[0.0, 1.0, 2.5]", "integer indices", ""),
        ("list(range(L))", "['0', '1', '2']", "a list of 3 whole numbers", ""),
        ("return", "return [[0, 1, 2], np.ones((3, 2))] #", "must return", ""),
        ("C.shape[2]", "1", "an array of shape (3, 2)", ""),
        ("list(range(L))", "[0, 1, 1]", "chosen twice", ""),
        ("list(range(L))", "[0, 1, 8]", "from 0 to 7", ""),
        ("np.ones", "2 * np.ones", "unit modulus", ""),
    ],
)
def test_code_that_is_wrong_is_told_why(capsys, old, new, refusal, printed):
    found = race(FIRST_BEAMS.replace(old, new))
    assert refusal in found["refusal"] and "result" not in found
    assert printed in capsys.readouterr().err


def test_code_cannot_change_the_channels_that_score_it():
    louder = FIRST_BEAMS.replace("    return", "    C *= 9\n    return")
    assert race(louder)["result"]["rows"] == race(FIRST_BEAMS)["result"]["rows"]


def test_a_race_also_gives_the_result_as_it_would_be_without_the_readers_code():
    raced = race(FIRST_BEAMS, drops="3")["result"]
    others = raced.pop("without_own")
    assert raced | others == run(drops="3", methods="so,optimal")["result"]


def calling(call):
    """Return code that makes this call before it answers."""
    return "import lenslib\n" + FIRST_BEAMS.replace("    return", f"    {call}\n    return")


@pytest.mark.parametrize(
    "call",
    [
        "lenslib.solve(C, 'so', L)",
        "lenslib.solve(C[None].copy(), 'so', L, beamspace=True)",
        "lenslib.solve(list(C), 'so', L, power_dbm=10 * np.log10(2), noise_dbm=0)",
        "lenslib.sum_rate(C[:2], [0], np.ones((2, 2)), 0, 0, beamspace=True)",
        "lenslib.select_beams(C, np.ones((3, 2)), L)",
        "lenslib.upper_bound(C, L)",
    ],
)
def test_lenslib_refuses_to_focus_or_scale_the_boxs_channels_again(capsys, call):
    assert race(calling(call))["refusal"] == "Your code failed on drop 0."
    assert "C has been through the lens" in capsys.readouterr().err


def test_the_refusals_advice_gives_lenslib_the_boxs_own_problem(capsys):
    race(calling("lenslib.solve(C, 'so', L)"))
    advice = capsys.readouterr().err.rpartition(" pass ")[2].strip()
    found = race(calling(f"print(lenslib.solve(C, 'so', L, {advice}).sum_rate)"), seed="1")
    expected = lenslib.solve(CELL.draw(1, seed=1), "so", 3).sum_rate[0]
    assert "result" in found and float(capsys.readouterr().out) == pytest.approx(expected)


def test_code_may_give_lenslib_channels_of_its_own():
    assert "result" in race(calling("lenslib.solve(lenslib.Scenario().draw(1), 'so')"))


def test_the_search_for_a_beatable_drop_gives_up():
    assert "not beaten" in ask("find_seed", {}, users="1")["refusal"]
