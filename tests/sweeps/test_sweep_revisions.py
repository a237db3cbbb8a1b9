"""Sweeps that earlier releases saved go on, and never mix two versions of a method."""

import json
import shutil
import sys
from functools import partial
from pathlib import Path

import numpy as np
import own_methods
import pandas as pd
import pytest
import revisions as pinned
from own_methods import BUILT_IN, OWN, given_sweep, own_sweep, saved_sweep

import lenslib
from lenslib import InputError, load_sweep
from lenslib.methods import METHODS
from lenslib.solver import optimal
from lenslib.sweeps import engine, fingerprint, format_1, plan, store
from lenslib.sweeps.entrants import entrants
from lenslib.sweeps.points import Point
from lenslib.sweeps.revisions import REVISIONS, revised

SAVED = Path(__file__).parents[1] / "saved" / "sweeps"
STORED = json.loads(pinned.STORED.read_text())
LABELLED = {name: name for name in BUILT_IN} | {each.__name__: each for each in OWN}
RELEASES = ["e7d9a8c", "f6e928d", "cfd6ef8", "bf45a70"]
STATES = ["finished", "interrupted"]
# The methods of the `drawn` folders whose numbers have changed since each release.
SINCE = {"f6e928d": {"search:effort=3", "upper-bound:effort=2"}}
SINCE["e7d9a8c"] = SINCE["f6e928d"] | {"pdd-paper:max_outer=3"}
SINCE["cfd6ef8"] = SINCE["f6e928d"]
SINCE["bf45a70"] = {"upper-bound:effort=2"}
pytestmark = pytest.mark.filterwarnings("ignore:with_search does not repeat")
assert_same = partial(pd.testing.assert_frame_equal, check_exact=True)


def test_every_method_has_a_revision():
    assert {*METHODS, "upper-bound"} <= set(REVISIONS)


@pytest.mark.parametrize("name", REVISIONS)
def test_numbers_change_only_with_the_revision(name):
    remedy = f"the numbers of {name} are new; tests/helpers/revisions.py raises its revision"
    assert STORED.get(name, {}).get("revision") == REVISIONS[name], remedy
    found = pinned.numbers(name)
    assert set(found) == set(STORED[name]["numbers"]), remedy
    assert not pinned.changed_cases(STORED[name]["numbers"], found), remedy
    assert all(any(numbers) for numbers in STORED[name]["numbers"].values())


def test_the_guard_notices_a_tenth_of_the_optimums_budget(monkeypatch):
    monkeypatch.setattr(optimal, "_BUDGET", optimal._BUDGET / 10)
    assert pinned.changed_cases(STORED["optimal"]["numbers"], pinned.numbers("optimal"))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def edit_record(folder, edit):
    record = json.loads((folder / "sweep.json").read_text())
    edit(record)
    (folder / "sweep.json").write_text(json.dumps(record))


def copy_of(name, folder):
    """Copy a sweep that a release saved, as if it had run on this NumPy."""
    shutil.copytree(SAVED / name, folder, dirs_exist_ok=True)
    edit_record(folder, lambda record: record["code"].update(numpy=np.__version__))


@pytest.fixture
def computed(monkeypatch):
    """The rows that sweeps simulate from here on, as (value, label, drop)."""
    rows, simulate = set(), engine.simulate

    def spy(point, entrants, drops, H):
        run = [(e.label, drop) for e in entrants for drop in drops if drop < e.drops]
        rows.update((point.power_dbm, *row) for row in run)
        return simulate(point, entrants, drops, H)

    monkeypatch.setattr(engine, "simulate", spy)
    return rows


def run_again(rows):
    """The methods computed on drops that an interrupted folder held."""
    return {label for value, label, drop in rows if value == 0 or drop < 2}


@pytest.fixture(scope="module")
def fresh():
    return saved_sweep()


@pytest.mark.parametrize("release", RELEASES)
def test_a_finished_sweep_is_read_as_it_is_by_the_call_that_made_it(release, tmp_path, computed):
    copy_of(f"{release}_drawn_finished", tmp_path)
    edit_record(tmp_path, lambda record: record["code"].update(numpy="1.0"))
    before = contents(tmp_path)
    with pytest.warns(UserWarning, match="as it is; .*with_so, with_search may") as caught:
        table = saved_sweep(output=tmp_path)
    assert {label for label in BUILT_IN if f" {label}," in str(caught[-1].message)} == SINCE[
        release
    ]
    assert_same(table, load_sweep(tmp_path))
    plain = pd.read_csv(tmp_path / "table.csv")
    pd.testing.assert_frame_equal(table.iloc[:, 2:], plain.iloc[:, 2:], rtol=1e-12)
    with pytest.raises(InputError, match="other parameters"):
        saved_sweep(output=tmp_path, bs_rows=2)
    assert contents(tmp_path) == before and not computed


@pytest.mark.parametrize("release", RELEASES)
def test_an_interrupted_sweep_runs_only_changed_methods_again(release, tmp_path, fresh, computed):
    copy_of(f"{release}_drawn_interrupted", tmp_path)
    old = load_sweep(SAVED / f"{release}_drawn_finished").iloc[:, :9]
    moved = (old["mmse_rate"] - fresh["mmse_rate"]).abs() > 1e-6
    with pytest.warns(UserWarning, match="earlier lenslib: its drops are kept"):
        table = saved_sweep(output=tmp_path)
    assert run_again(computed) - {"with_search"} == SINCE[release]
    assert "with_search" in run_again(computed) or not moved[old["method"] == "with_search"].any()
    pd.testing.assert_frame_equal(table.iloc[:, :8], fresh.iloc[:, :8], rtol=1e-5)
    was_saved = table.eval("power_dbm == 0 or drop < 2")
    is_kept = was_saved & ~table["method"].isin([*run_again(computed), "upper-bound:effort=2"])
    assert table["zf_rate"][is_kept].isna().tolist() == [release == "e7d9a8c"] * is_kept.sum()
    assert table.attrs.get("begun_with", table.attrs)["versions"] == old.attrs["versions"]
    assert_same(saved_sweep(output=tmp_path), table)


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("release", RELEASES)
def test_given_channels_a_named_module_and_a_held_scenario_go_on(
    release, state, tmp_path, computed
):
    copy_of(f"{release}_given_{state}", tmp_path)
    with pytest.warns(UserWarning, match="is from an earlier lenslib") as caught:
        table = given_sweep(output=tmp_path)
    assert len(caught) == 1 and not run_again(computed)
    assert bool(computed) == (state == "interrupted")
    pd.testing.assert_frame_equal(table.iloc[:, :8], given_sweep().iloc[:, :8], rtol=1e-9)


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("release", RELEASES)
def test_an_edit_is_refused_though_the_digest_is_of_another_version(
    release, state, tmp_path, monkeypatch
):
    copy_of(f"{release}_given_{state}", tmp_path)
    before = contents(tmp_path)
    monkeypatch.setattr(own_methods.with_module, "__code__", own_methods.with_scenario.__code__)
    with pytest.raises(InputError, match="with_module gives other numbers"):
        given_sweep(output=tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.filterwarnings("error::UserWarning", "ignore:.*is from an earlier lenslib")
@pytest.mark.parametrize("order", "FC")
@pytest.mark.parametrize("state", STATES)
def test_functions_of_one_drop_go_on_whatever_the_order_in_memory(state, order, tmp_path, computed):
    copy_of(f"bf45a70_own_{state}", tmp_path)
    table = own_sweep(output=tmp_path, order=order)
    assert not run_again(computed) and bool(computed) == (state == "interrupted")
    pd.testing.assert_frame_equal(table.iloc[:, :6], own_sweep().iloc[:, :6], rtol=1e-9)


def test_the_record_takes_its_methods_under_either_name():
    field = entrants(["so"], 2, {})
    base = Point(lenslib.Scenario(), 8, 10, -100, None, 0, False)
    expected = plan.record("users", [2], field, base, None)
    assert expected["parameters"]["methods"][0]["label"] == "so"
    for name in ("field", "entrants"):
        assert plan.record("users", [2], base=base, H=None, **{name: field}) == expected


def test_format_1_gets_its_missing_settings_and_measure():
    old, new = (
        json.loads((SAVED / f"{release}_drawn_finished/sweep.json").read_text())["parameters"]
        for release in ("e7d9a8c", "cfd6ef8")
    )
    assert old != new == format_1.parameters(old)
    chunk = format_1.chunk(np.ones((len(LABELLED), 2, 6)), old)
    is_revised = np.isin(list(LABELLED), list(SINCE["e7d9a8c"]))
    assert chunk.shape[-1] == 7 and np.isnan(chunk[..., 6]).all()
    assert np.isnan(chunk[is_revised]).all() and (chunk[~is_revised, :, :6] == 1).all()
    assert format_1.chunk(chunk, old) is chunk


def test_saved_drops_are_taken_from_the_folder(tmp_path):
    first = load_sweep(SAVED / "52f5445_builtin_finished")
    pd.testing.assert_frame_equal(first.iloc[:, :7], saved_sweep(["so", "ia"], drops=2).iloc[:, :7])
    copy_of("e7d9a8c_builtin_interrupted", tmp_path)
    marked = tmp_path / "chunks/value-1-drops-0-2.npy"
    np.save(marked, np.load(marked) + [100, 0, 0, 0, 0, 0])
    methods = ["so", "ia", "mrc-ao", "pdd", "search:effort=3", "upper-bound:effort=2"]
    with pytest.warns(UserWarning, match="earlier lenslib"):
        table = saved_sweep(methods, output=tmp_path)
    kept = table.eval("power_dbm == 10 and drop < 2") & ~table["method"].isin(methods[-2:])
    shift = table["sum_rate"] - saved_sweep(methods)["sum_rate"]
    np.testing.assert_allclose(shift, 100 * kept, atol=1e-3)


@pytest.mark.filterwarnings("ignore:.*earlier lenslib")
@pytest.mark.parametrize("step", ["write_chunk", "write_record", "finish"])
def test_a_second_interruption_mixes_nothing(step, tmp_path, monkeypatch, fresh, computed):
    def interrupt(*arguments, **keywords):
        raise KeyboardInterrupt

    copy_of("f6e928d_drawn_interrupted", tmp_path)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(store, step, interrupt)
        saved_sweep(output=tmp_path)
    computed.clear()
    pd.testing.assert_frame_equal(saved_sweep(output=tmp_path), fresh, rtol=1e-5)
    assert bool(computed) == (step != "finish")


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("release", ["f6e928d", "bf45a70"])
def test_a_readers_changed_function_is_still_refused(release, state, tmp_path):
    copy_of(f"{release}_drawn_{state}", tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"other code \(plain gives other"):
        saved_sweep(LABELLED | {"plain": own_methods.with_scenario}, output=tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.filterwarnings("ignore:.*is from an earlier lenslib")
@pytest.mark.parametrize("state", STATES)
def test_other_numbers_from_a_caller_of_lenslibs_methods_are_named(state, tmp_path, computed):
    copy_of(f"cfd6ef8_drawn_{state}", tmp_path)
    with pytest.warns(UserWarning, match="with_so does not repeat .* either you have edited it"):
        saved_sweep(LABELLED | {"with_so": own_methods.with_helpers}, output=tmp_path)
    expected = set() if state == "finished" else {*SINCE["cfd6ef8"], "with_so"}
    assert run_again(computed) - {"with_search"} == expected


def test_a_call_of_lenslibs_methods_counts_in_another_module_too(tmp_path, monkeypatch):
    def hidden(channels, rf_chains, rngs):
        return own_methods.with_so(channels, rf_chains, rngs)

    assert fingerprint.calls_library(hidden) and not fingerprint.holds_library(own_methods.plain)
    saved_sweep([hidden], output=tmp_path)
    monkeypatch.setitem(METHODS, "so", METHODS["ia"])
    with pytest.raises(InputError, match="hidden gives other numbers"):
        saved_sweep([hidden], output=tmp_path)
    edit_record(tmp_path, lambda record: record["versions"].update(lenslib="0.0.1"))
    monkeypatch.setattr(sys, "setprofile", lambda hook: pytest.fail("a profiler is replaced"))
    with pytest.warns(UserWarning) as caught:
        saved_sweep([hidden], output=tmp_path)
    assert "hidden does not repeat" in str(caught[0].message)


def test_another_numpy_does_not_resume(tmp_path):
    copy_of("f6e928d_drawn_interrupted", tmp_path)
    edit_record(tmp_path, lambda record: record["code"].update(numpy="1.0"))
    with pytest.raises(InputError, match=r"other code \(numpy\)"):
        saved_sweep(output=tmp_path)


def interrupted_today(methods, folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(store, "finish", lambda *table: None)
        saved_sweep(methods, output=folder)


@pytest.mark.parametrize(
    ("name", "expected"), [("ia", {"ia"}), ("pdd", set()), ("channels", {"so", "ia", "plain"})]
)
def test_a_later_release_runs_again_what_it_revises(
    name, expected, tmp_path, monkeypatch, computed
):
    methods = ["so", "ia", own_methods.plain]
    interrupted_today(methods, tmp_path, monkeypatch)
    computed.clear()
    monkeypatch.setitem(REVISIONS, name, REVISIONS[name] + 1)
    with pytest.warns(UserWarning, match="earlier lenslib"):
        saved_sweep(methods, output=tmp_path)
    assert run_again(computed) == expected


@pytest.mark.filterwarnings("ignore:with_so does not repeat")
def test_a_readers_function_is_run_again_if_lenslib_changed_its_numbers(
    tmp_path, monkeypatch, computed
):
    """A slight change, at the second value only, comes with a new version but no revision."""
    so = METHODS["so"]

    def revised_so(channels, rf_chains, rngs):
        found = so(channels, rf_chains, rngs)
        turn = 1e-4 if np.abs(channels).sum() == loud else 0
        return found._replace(phases=found.phases * np.exp(1j * turn * np.arange(4)))

    problem = lenslib.model.problem.normalise(lenslib.Scenario(16, 2).draw(4)[2:], 10)
    loud = pytest.approx(np.abs(problem.channels).sum() / 2)  # with_so divides by √M again
    interrupted_today(OWN[:3], tmp_path, monkeypatch)
    computed.clear()
    edit_record(tmp_path, lambda record: record["versions"].update(lenslib="0.0.1"))
    monkeypatch.setitem(METHODS, "so", revised_so)
    with pytest.warns(UserWarning, match="but for those of with_so,"):
        table = saved_sweep(OWN[:3], output=tmp_path)
    assert run_again(computed) == {"with_so"}
    assert_same(table, saved_sweep(OWN[:3]))


def test_editing_lenslib_changes_no_digest_but_editing_a_function_that_uses_it_does(
    tmp_path, monkeypatch
):
    before = [fingerprint.of_function(function) for function in OWN]
    saved_sweep([own_methods.with_helpers], output=tmp_path)
    monkeypatch.setattr(lenslib, "__version__", "9")
    monkeypatch.setattr(own_methods.greedy, "__code__", lenslib.selection.strongest.__code__)
    assert [fingerprint.of_function(function) for function in OWN] == before
    monkeypatch.setattr(own_methods.with_helpers, "__code__", own_methods.with_so.__code__)
    with pytest.raises(InputError, match=r"other code \(with_helpers\)"):
        saved_sweep([own_methods.with_helpers], output=tmp_path)


@pytest.mark.parametrize(
    ("parameter", "values", "options", "is_kept"),
    [
        ("users", [2], {}, False),
        ("users", [2], {"inner": None}, False),
        ("users", [2], {"inner": 5}, True),
        ("inner", [2, 5], {}, True),
        ("inner", [2, None], {}, False),
    ],
)
def test_the_papers_pdd_keeps_its_format_1_drops_only_if_truncated(
    parameter, values, options, is_kept
):
    methods = [{"label": "it", "method": "pdd-paper", "options": options}]
    record = {"parameters": {"parameter": parameter, "values": values, "methods": methods}}
    record["code"] = {"lenslib": "a digest"}
    assert revised(record | {"format_version": 2}) == []
    for origin in ({"format_version": 1}, {"format_version": 2, "begun_with": {}}):
        assert revised(record | origin) == ([] if is_kept else ["it"])
