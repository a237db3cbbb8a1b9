"""Make the edits that the exercises ask for, run all cells, and read the result."""

import os
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest
from chapters import CALM_NOTE, cells_of, run_all

SMALL = {"bs_antennas": 12, "users": 2, "ut_antennas": 2, "rf_chains": 2, "drops": 2}


class Exercise(NamedTuple):
    chapter: str
    old: str  # the code that the reader replaces
    new: str  # what the exercise says to write in its place
    results: list[str]  # what both its solution and the edited run must show
    after: str = ""  # the code after `old`, if that alone stands twice in the chapter


NO_LENS = Exercise(
    "model",
    old="return np.exp(2j * np.pi * np.outer(n - c, n - c) / N) / np.sqrt(N)",
    new="return np.eye(N)",
    results=["73.41", "46.59", "holds 3% of its"],
)
NO_WEIGHT = Exercise(
    "wmmse",
    old="W = weight(D, V)",
    new="W = np.eye(len(C))",
    results=["74.88"],
    after="\n        for k in",
)
NO_DUALS = Exercise("pdd", old="if h < eta:", new="if False:", results=["0.000977"])
BINARY_COPY = Exercise(
    "stalls",
    old="s_bar = copy_step(s, rho, mu, lam)",
    new="s_bar = np.isin(range(N), np.argsort(-s)[:L])",
    results=["0.000"],
    after="\n    count, copy, product =",
)
NO_CURVATURE = Exercise(
    "mm", old="kappa = np.linalg.eigvalsh(A)[-1]", new="kappa = 0", results=["32.14"]
)
NO_ASSIGNMENT = Exercise(
    "why",
    old="target[matched_users] = matched_beams",
    new="pass",
    results=["4.09", "2.53", "87.03"],
)


def do(exercise, also=None, **parameters):
    """Do an exercise: it ends calmly with its solution's results, and fails when strict."""
    cells = cells_of(exercise.chapter)
    printed = cells[-1].source
    assert f"`{exercise.new}`" in printed

    edit = {exercise.old + exercise.after: exercise.new + exercise.after}
    run = run_all(exercise.chapter, edit | (also or {}), **parameters)
    assert CALM_NOTE in run.shown and "could not run" not in run.shown
    for result in exercise.results:
        assert result in printed and result in run.shown

    # Only the checks are run again, which is much quicker than a second run of all cells.
    [checks] = [cell.source for cell in cells if "with Checks()" in cell.source]
    with (
        mock.patch.dict(os.environ, LENSLIB_STRICT="1"),
        pytest.raises(AssertionError, match="checks found differences"),
    ):
        exec(checks, run.names)
    return run


def test_without_the_lens_no_beam_holds_much_of_the_energy():
    do(NO_LENS, drops=20)


def test_without_the_weight_the_crawl_is_measured_anew():
    names = do(NO_WEIGHT, drops=2).names
    drops = zip(10**1.5 * names["unit_snr"], names["starts"], strict=True)
    rates = np.mean([names["take_turns"](C, start, 5)[1] for C, start in drops], axis=0)
    assert names["gained"][30][:6] == pytest.approx((rates - rates[0]) / 8)


def test_the_penalty_alone_ends_at_the_same_design_but_harsher():
    trace = do(NO_DUALS, **SMALL).names["tiny_trace"]
    assert len(trace) == 11 and 2 ** trace[-1]["R"] == pytest.approx(171)
    stored = str([cell.get("outputs") for cell in cells_of("pdd")])
    assert "| 11 | 0.00781 |" in stored, "the ρ that the solution compares with"


def test_a_real_start_keeps_its_phases():
    run = run_all("pdd", {"[[1, 1], [1, 1j]]": "[[1, 1], [1, 1]]"}, **SMALL)
    assert "ends at beams 0 and 2, with the determinant 94." in run.shown
    assert CALM_NOTE in run.shown


def test_the_binary_copy_frees_both_kinds_of_stall():
    predicted = do(BINARY_COPY, **SMALL).names["predicted_violation"]
    assert max(predicted(ones, 8, 64) for ones in (6, 7, 9, 10)) < 1e-4


def test_too_small_a_curvature_spoils_the_table_too():
    excess = do(NO_CURVATURE, drops=2).names["excess"]
    assert np.mean(excess[1000]) > np.mean(excess[0])


def test_without_the_assignment_the_overlap_comes_back():
    # The solution quotes means over all the default drops, so only what it does not need is cut.
    no_proofs = {'terms("optimal")': 'terms("search", effort=0)'}
    do(NO_ASSIGNMENT, also=no_proofs, rf_chain_values=[8])
