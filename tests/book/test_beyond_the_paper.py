"""The chapters beyond, bound, baselines and wideband, run as a reader would, and their proofs."""

import re

import pytest
from chapters import CALM_NOTE, cells_of, run_all
from tiny_book import REPOSITORY

import lenslib

SMALL = dict(bs_antennas=7, users=2, ut_antennas=2, rf_chains=2, search_effort=0, bound_effort=0)
QUICK = {
    "bound": dict(SMALL, slow_drops=2),
    "beyond": dict(
        SMALL,
        drops=2,
        workers=1,
        power_values_dbm=[10],
        rf_chain_values=[2],
        phase_bit_values=[1],
        estimate_error_values_db=[0],
    ),
    "baselines": dict(SMALL, drops=2),
    "wideband": dict(SMALL, drops=2, band_bs_antennas=8, subcarriers=2, band_chain_values=[3]),
}


def test_the_equations_that_the_code_cites_are_those_of_the_proofs():
    sources = "".join(file.read_text("utf-8") for file in REPOSITORY.glob("lenslib/**/*.py"))
    proofs = (REPOSITORY / "book/reference/proofs.md").read_text("utf-8")
    numbered = re.findall(r"tag\{(B\.\d+)\}", proofs)
    assert numbered == [f"B.{number}" for number in range(1, 13)]
    assert set(re.findall(r"\((B\.\d+)\)", sources)) == set(numbered)


@pytest.mark.parametrize(
    ("chapter", "old", "new", "promise", "result"),
    [
        ("bound", "range(30)", "range(0)", r"from 171 to (\d+)", "bounded[3]"),
        ("beyond", "aims=4", "aims=0", r"stays at (\d+)", "determinant"),
    ],
)
def test_an_exercise_turns_out_as_its_solution_says(chapter, old, new, promise, result):
    exercises = cells_of(chapter)[-1].source
    assert f"`{old}` to `{new}`" in exercises
    run = run_all(chapter, {old: new}, **QUICK[chapter])
    assert round(eval(result, run.names)) == int(re.search(promise, exercises)[1])
    assert CALM_NOTE in run.shown and "the tree is finished" not in run.shown
    with pytest.raises(AssertionError, match="171"):
        run_all(chapter, {old: new}, strict=True, **QUICK[chapter])


def test_brute_force_notices_a_bound_that_is_slightly_too_low(monkeypatch):
    true_bound = lenslib.upper_bound
    monkeypatch.setattr(
        lenslib, "upper_bound", lambda *args, **options: true_bound(*args, **options) - 0.001
    )
    with pytest.raises(AssertionError, match="Brute force stays below the library's bound"):
        run_all("bound", strict=True, **QUICK["bound"])


def test_a_rule_whose_beams_defeat_zero_forcing_still_gets_its_row():
    weakest = {"np.argsort(-energy)": "np.argsort(energy)"}
    shown = run_all("baselines", weakest, **QUICK["baselines"]).shown
    assert re.search(r"\| Strongest \| 2 and 3 \|.*\| – \|", shown)
    assert "`strongest` picks the library's beams: they differ" in shown


def test_a_prime_count_of_antennas_gets_a_true_panel_and_a_line_of_its_size():
    shown = run_all("wideband", strict=True, **QUICK["wideband"]).shown
    for words in ("No panel has 7 antennas", "panel of 2 × 4", "line of 8"):
        assert words in shown
