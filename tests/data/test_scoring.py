"""`lenslib.benchmark` scores any method against the table in one call."""

import numpy as np
import pytest
from scipy import stats

import lenslib
from lenslib import InputError
from lenslib.data import benchmark
from lenslib.data.benchmark import REGIMES, SEED, read_table

pytestmark = pytest.mark.filterwarnings("error")


def strongest(C, L, *, rng):
    K, N, M = C.shape
    return np.argsort(-abs(C).sum((0, 2)))[:L], np.ones((K, M))


@pytest.mark.parametrize("regime", ["low power", "L = 4"])
def test_the_distance_and_its_interval_are_paired_with_the_table(regime):
    result = lenslib.benchmark({"theirs": "so:refine=0", "mine": strongest}, regime, 5)
    rows, (scenario, rf_chains, power_dbm, _) = read_table(regime).head(5), REGIMES[regime]
    mine = lenslib.solve(scenario.draw(5, SEED), strongest, rf_chains, power_dbm).sum_rate
    for label, rates in (("theirs", rows.so), ("mine", mine)):
        interval = stats.ttest_rel(rows.best, rates).confidence_interval()
        expected = [rates.mean(), (rows.best - rates).mean(), *interval]
        assert result.loc[label, "mean_rate":"high"].tolist() == pytest.approx(expected, abs=1e-5)
        assert result.attrs["rates"][label] == pytest.approx(list(rates), abs=1e-5)
    assert (result.seconds_per_drop > 0).all() and not result.middle_subcarrier.any()
    assert result.attrs["proved"] == rows.proved.sum()


def test_all_of_a_regimes_drops_are_the_default_and_the_most():
    for drops in (None, 200):
        assert lenslib.benchmark("ia", "L = 4", drops).attrs["drops"] == 50


def test_on_the_band_a_narrowband_function_is_marked_and_scored_on_all_subcarriers():
    def whole(C, L, *, rng):
        return strongest(C[8], L, rng=rng)

    with pytest.warns(UserWarning, match="strongest gets the middle subcarrier.*unpack"):
        result = lenslib.benchmark([strongest, whole, "so"], "band", 2)
    assert result.middle_subcarrier.tolist() == [True, False, False]
    assert result.attrs["rates"]["strongest"] == result.attrs["rates"]["whole"]


def test_other_channels_give_no_distance(monkeypatch):
    monkeypatch.setattr(benchmark, "SEED", 1)
    with pytest.warns(UserWarning, match="other channels"):
        result = lenslib.benchmark(["so"], drops=2)
    assert result[["below_best", "low", "high"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((["so"], "default"), "did you mean 'defaults'"),
        ((["so"], "defaults", 0), "at least 1"),
        ((["so", "so"],), "distinct"),
        ((["pdd"], "band", 1), "narrowband"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        lenslib.benchmark(*arguments)
