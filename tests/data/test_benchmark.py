"""The table of optimal rates, its designs, and the command that makes them."""

import csv
import io
import runpy
import sys
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from tiny_book import REPOSITORY, contents

import lenslib
from lenslib.data import benchmark
from lenslib.data.benchmark import REGIMES, SEED, read_designs, read_table, same_drops
from lenslib.model.problem import normalise

COMMAND = str(REPOSITORY / "benchmarks" / "optima.py")
GAP, LAST_DIGIT = 1e-6, 1e-6
each_regime = pytest.mark.parametrize("name", REGIMES)


def plain_rate(H, design, power_dbm):
    """The mean over any subcarriers of log₂ det(I + DᴴD), for a batch of one drop."""
    C = normalise(H, power_dbm).channels[0]
    D = np.einsum("...klm,km->...lk", C[..., design.beams[0], :], design.phases[0])
    return np.log2(1 + np.linalg.svd(D, compute_uv=False) ** 2).sum(-1).mean()


@each_regime
def test_every_drop_has_a_row_that_agrees_with_itself(name):
    rows = read_table(name)
    assert rows.index.tolist() == list(range(200 if name == "defaults" else 50))
    assert len(rows) == REGIMES[name].drops
    assert (rows.so <= rows.best).all() and (rows.best <= rows.bound).all()
    excess = rows.bound - rows.best * (1 + GAP)
    assert (excess[rows.proved] < 3 * LAST_DIGIT).all()
    assert (excess[~rows.proved] > -LAST_DIGIT).all()


def text_rows(path, name):
    with open(path, newline="") as file:
        return [row for row in csv.DictReader(file) if row["regime"] == name]


@each_regime
def test_plain_numpy_gives_every_published_design_its_best_rate(name):
    """As the data's README says it. Only the drawn channels come from lenslib."""
    scenario, L, power_dbm, drops = REGIMES[name]
    N, K, M = scenario.bs_antennas, scenario.users, scenario.ut_antennas
    offsets = np.arange(N) - (N - 1) / 2
    U = np.exp(2j * np.pi * np.outer(offsets, offsets) / N) / np.sqrt(N)
    amplitude = np.sqrt(10 ** ((power_dbm + 100) / 10) / M)
    rows, designs = text_rows(benchmark.TABLE, name), text_rows(benchmark.DESIGNS, name)
    read = read_designs(name)
    for drop, (H, row, design) in enumerate(
        zip(scenario.draw(drops, SEED), rows, designs, strict=True)
    ):
        assert int(row["drop"]) == int(design["drop"]) == drop
        beams = np.array(design["beams"].split(), int)
        angles = np.array(design["angles"].split(), float).reshape(K, M)
        assert len(set(beams)) == len(beams) == L and beams.min() >= 0
        D = amplitude * U[beams] @ np.einsum("...knm,km->...nk", H, np.exp(1j * angles))
        rate = np.log2(np.linalg.det(np.eye(K) + D.conj().mT @ D).real).mean()
        assert -1e-9 <= rate - float(row["best"]) < LAST_DIGIT + 1e-9
        assert (read.beams[drop] == beams).all() and (read.angles[drop] == angles).all()


@each_regime
@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_the_table_is_nowhere_worse_than_a_published_one(name, version):
    path = REPOSITORY / "tests" / "saved" / f"benchmark_{version}.csv"
    old = pd.read_csv(path, index_col=["regime", "drop"], dtype={"proved": bool}).loc[name]
    rows = read_table(name)
    assert rows.dtypes.equals(old.dtypes) and rows.so.equals(old.so)
    assert (rows.best >= old.best).all() and rows.proved[old.proved].all()
    assert (rows.bound - rows.best).mean() <= (old.bound - old.best).mean()
    assert (rows.best <= old.bound).all(), "a design beats a published bound"


@each_regime
def test_a_sample_of_the_rows_holds_on_this_machine(name):
    """Rounding may steer a search elsewhere, so this asks only what must hold wherever it goes."""
    scenario, rf_chains, power_dbm, drops = REGIMES[name]
    for drop in (0, drops - 1):
        H, row = scenario.draw(1, SEED, drop), read_table(name).loc[drop]
        so, found = (lenslib.solve(H, method, rf_chains, power_dbm) for method in ("so", "search"))
        assert plain_rate(H, so, power_dbm) == pytest.approx(row.so, abs=2 * LAST_DIGIT)
        assert 0.98 * row.best < plain_rate(H, found, power_dbm) <= row.bound + 1e-9
        assert row.best <= lenslib.upper_bound(H, rf_chains, power_dbm, effort=0)[0]


def test_the_command_makes_the_first_rows_again(monkeypatch, tmp_path, capsys):
    """A proved optimum is the same on every machine, to within the gap of its proof."""
    few = {name: REGIMES[name]._replace(drops=3) for name in ("defaults", "L = 4")}
    stored = {name: read_table(name).head(3) for name in few}
    monkeypatch.setattr(benchmark, "REGIMES", few)
    monkeypatch.setattr(benchmark, "DESIGNS", tmp_path / "designs.csv")
    monkeypatch.setattr(benchmark, "TABLE", tmp_path / "table.csv")

    def command(*options):
        monkeypatch.setattr(sys, "argv", [COMMAND, "--workers", "1", *options])
        runpy.run_path(COMMAND, run_name="__main__")

    command("--drops", "1")
    trial = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert trial["regime"].tolist() == list(few) and not list(tmp_path.iterdir())
    command()
    made = contents(tmp_path)
    # A regime that is not asked for keeps its text, right or wrong, and the other is mended.
    header, *lines = made[benchmark.TABLE].splitlines(keepends=True)
    unproved = [line.replace(b",1\n", b",0\n") for line in lines]
    benchmark.TABLE.write_bytes(b"".join([header, *unproved]))
    command("--regimes", "L = 4")
    mended = b"".join([header, *unproved[:3], *lines[3:]])
    assert contents(tmp_path) == made | {benchmark.TABLE: mended}
    benchmark.TABLE.write_bytes(made[benchmark.TABLE])
    for name, (scenario, rf_chains, power_dbm, drops) in few.items():
        rows = read_table(name)
        pd.testing.assert_frame_equal(rows, stored[name], rtol=2 * GAP)
        H, (beams, angles) = scenario.draw(drops, SEED), read_designs(name)
        rates = lenslib.sum_rate(H, beams, np.exp(1j * angles), power_dbm)
        assert (rows.best <= rates).all() and (rates < rows.best + LAST_DIGIT).all()
        assert (rows.bound >= lenslib.solve(H, "optimal", rf_chains, power_dbm).upper_bound).all()


def test_rounding_goes_the_safe_way_even_within_the_last_bit():
    rounded = runpy.run_path(COMMAND)["rounded"]
    for rate in (87.5, np.nextafter(87.5, 88), np.nextafter(87.5, 87), 0.1, 86.2599996):
        low, high = (Fraction(str(rounded(rate, way))) for way in (ROUND_FLOOR, ROUND_CEILING))
        assert low <= Fraction(rate) <= high <= low + Fraction(1, 10**6)


def test_other_channels_and_unknown_regimes_are_noticed():
    rows = read_table("defaults").head(3)
    rates = lenslib.solve(lenslib.Scenario().draw(3, SEED), "so").sum_rate
    assert same_drops(rows, rates)
    for change in (1e-4, -1e-4, np.nan):
        assert not same_drops(rows, rates + [0, change, 0])
    with pytest.raises(lenslib.InputError, match="did you mean 'defaults'"):
        read_table("default")
