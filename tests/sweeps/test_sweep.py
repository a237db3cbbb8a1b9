import io
import json
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lenslib
from lenslib import InputError, Scenario
from lenslib.cli import main
from lenslib.methods import METHODS
from lenslib.sweeps import engine, interval, paired, pool
from lenslib.sweeps.entrants import split_options
from lenslib.sweeps.revisions import REVISIONS

SMALL = Scenario(16, 3)
BAND = Scenario(16, 3, bs_rows=2, bandwidth_hz=4e9, subcarriers=3)
sweep = partial(lenslib.sweep, scenario=SMALL, drops=7, rf_chains=4, workers=1)
assert_same = partial(pd.testing.assert_frame_equal, check_exact=True)


def first_beams(channels, rf_chains, rngs, offset=0):
    drops, users, _, width = channels.shape
    return np.tile(offset + np.arange(rf_chains), (drops, 1)), np.ones((drops, users, width))


def test_rows_are_what_solve_gives():
    methods = ["ia", "pdd:start=random", first_beams]
    table = sweep("power_dbm", [0, 10], methods, seed=2, chunk_size=3, max_drops={"ia": 4})
    assert len(table) == 2 * (4 + 7 + 7)
    H = SMALL.draw(7, seed=2)
    found = lenslib.solve(H, "pdd", 4, 0, seed=2, start="random")
    rows = table.query("power_dbm == 0 and method == 'pdd:start=random'")
    np.testing.assert_array_equal(rows["sum_rate"], found.sum_rate)
    np.testing.assert_array_equal(rows["iterations"], found.iterations)
    for receiver in ("mmse", "mrc", "zf"):
        expected = lenslib.sum_rate(H, found.beams, found.phases, 0, receiver=receiver)
        np.testing.assert_allclose(rows[f"{receiver}_rate"], expected)


def test_workers_and_chunks_change_nothing():
    quick = {
        "pdd-paper": "pdd-paper:inner=1",
        "search": "search:effort=3",
        "optimal": "optimal:effort=2",
    }
    methods = [*(quick.get(name, name) for name in METHODS), first_beams]
    run = partial(sweep, "users", [2, 3], methods, estimate_error_db=-10, drops=4)
    assert_same(run(chunk_size=4), run(chunk_size=3, workers=2))


def test_a_dask_cluster_needs_a_worker_and_then_gives_the_same_table(monkeypatch):
    distributed = pytest.importorskip("distributed")
    run = partial(sweep, "power_dbm", [0, 10], ["so:phases=random", "ia"], chunk_size=3)
    with distributed.LocalCluster(
        n_workers=0, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        address = cluster.scheduler_address
        with monkeypatch.context() as patch:
            patch.setattr(pool, "_WORKER_SECONDS", 0.1)
            with pytest.raises(InputError, match=f"no workers.*dask worker {address}"):
                run(scheduler=address)
        cluster.scale(1)
        cluster.wait_for_workers(1, timeout=60)
        before = cluster.scheduler.n_tasks
        assert_same(run(scheduler=address), run())
        assert cluster.scheduler.n_tasks > before
        monkeypatch.setitem(REVISIONS, "so", REVISIONS["so"] + 1)
        with pytest.raises(InputError, match="another version of lenslib"):
            run(scheduler=address)


def test_any_selection_rule_goes_with_any_phases():
    table = sweep("selection", ["strongest", "decremental"], ["so:phases=random"], chunk_size=3)
    for rule, rows in table.groupby("selection"):
        found = lenslib.solve(SMALL.draw(7), "so", 4, selection=rule, phases="random")
        np.testing.assert_array_equal(rows["sum_rate"], found.sum_rate)


def test_a_planar_band_is_swept_as_it_is_solved_and_bounded():
    run = partial(sweep, methods=["so", "upper-bound:effort=1"], drops=3, chunk_size=2)
    drawn = run("subcarriers", [1, 3], scenario=BAND).query("subcarriers == 3")
    H = BAND.draw(3)
    given = run("bs_rows", [1, 2], scenario=None, channels=H).query("bs_rows == 2")
    found = lenslib.solve(H, "so", 4, bs_rows=2)
    expected = [*found.sum_rate, *lenslib.upper_bound(H, 4, effort=1, bs_rows=2)]
    zf = lenslib.sum_rate(H, found.beams, found.phases, receiver="zf", bs_rows=2)
    for table in (drawn, given):
        np.testing.assert_allclose(table["sum_rate"], expected)
        np.testing.assert_allclose(table["zf_rate"], [*zf, *[np.nan] * 3])


def test_a_band_gets_its_own_default_methods_and_smaller_chunks():
    table = sweep("effort", [0], scenario=Scenario(256, bandwidth_hz=1e9, subcarriers=8), drops=1)
    assert table["method"].tolist() == ["search", "so", "ia"]
    assert table.attrs["chunk_size"] == 2**21 // (8 * 8 * 256 * 4)
    with pytest.warns(UserWarning, match="set subcarriers"):
        sweep("bandwidth_hz", [0, 1e9], ["so"])


def test_a_method_option_is_varied_where_it_applies():
    with pytest.warns(UserWarning, match="phase_bits is swept, but .* no such option") as caught:
        table = sweep("phase_bits", [1, 3], ["so", "search:effort=1", "upper-bound"])
    assert [str(warning.message).split()[4] for warning in caught] == ["so", "upper-bound"]
    means = table.pivot_table("sum_rate", "method", "phase_bits")
    assert means.loc["so", 1] == means.loc["so", 3]
    assert means.loc["search:effort=1", 1] < means.loc["search:effort=1", 3]
    assert means.idxmax().tolist() == ["upper-bound"] * 2


def test_the_command_claims_no_proof_for_an_option_that_optimal_lacks(capsys):
    command = "sweep phase_bits 1 -m search optimal -p bs_antennas 8 -p users 2 -p drops 2"
    assert main([*command.split(), "-p", "rf_chains", "2", "-p", "workers", "1"]) == 0
    printed = capsys.readouterr()
    assert "optimal ran without phase_bits" in printed.out and "proved" not in printed.out
    assert "optimal has no such option" in printed.err and "search" not in printed.err


def test_an_option_with_the_name_of_a_swept_setting_is_said_to_stay():
    def mine(channels, rf_chains, rngs, power_dbm=10):
        return first_beams(channels, rf_chains, rngs)

    with pytest.warns(UserWarning, match="mine keeps its own option.*rename it"):
        sweep("power_dbm", [0], ["so", mine])


def test_a_functions_seed_is_swept_and_follows_the_sweeps_only_if_that_is_given():
    def mine(C, L, seed=42):
        return np.random.default_rng(seed).permutation(16)[:L], np.ones((3, 4))

    H = SMALL.draw(7)
    run = partial(sweep, methods=mine, scenario=None, channels=H)
    rates = {n: lenslib.solve(H, partial(mine, seed=n), 4).sum_rate.tolist() for n in (0, 1, 42)}
    assert rates[0] != rates[1] != rates[42] != rates[0]
    assert run("seed", [0, 1])["sum_rate"].tolist() == rates[0] + rates[1]
    assert run("rf_chains", [4], seed=0)["sum_rate"].tolist() == rates[0]
    assert run("rf_chains", [4])["sum_rate"].tolist() == rates[42]


@pytest.mark.parametrize(
    ("spelt", "plain"),
    [
        ("optimal:gap=.01:effort=2.0", "optimal:gap=0.01:effort=2"),
        ("search:effort=1E1", "search:effort=10"),
        ("search:effort=+010", "search:effort=10"),
        ("upper-bound:effort=1e0", "upper-bound:effort=1"),
        ("pdd:history=no", "pdd"),
    ],
)
def test_options_are_spelt_as_parameters_are(spelt, plain):
    first, second = sweep("users", [2], [spelt, plain], drops=1)["sum_rate"]
    assert first == second


def test_an_option_keeps_the_type_that_its_function_declares():
    def mine(C, L, steps=3, gain=1.0, norm="two", on=True):
        got.append((steps, gain, norm, on))
        return range(L), np.ones((3, 4))

    got = []
    _, options = split_options("mine:steps=1e3:gain=\N{MINUS SIGN}1e3:norm=inf:on=off")
    lenslib.solve(SMALL.draw(1), mine, 2, **options)
    assert repr(got) == "[(1000, -1000.0, 'inf', False)]"


def test_a_noisy_design_is_scored_on_the_true_channel():
    table = sweep("estimate_error_db", [-200, 20], ["so", first_beams])
    means = table.pivot_table("sum_rate", "method", "estimate_error_db")
    assert means.loc["first_beams", -200] == means.loc["first_beams", 20]
    assert means.loc["so", -200] == pytest.approx(
        lenslib.solve(SMALL.draw(7), "so", 4).sum_rate.mean()
    )
    assert means.loc["so", 20] < means.loc["so", -200]


def test_the_optimum_brings_its_bound_but_proves_nothing_from_an_estimate(tmp_path):
    cell, methods = Scenario(6, 2, 2), ["so", "optimal:effort=5"]
    table = sweep("estimate_error_db", [None, 0], methods, scenario=cell, output=tmp_path)
    assert_same(lenslib.load_sweep(tmp_path), table)
    found = lenslib.solve(cell.draw(7), "optimal", 4, effort=5)
    is_exact = table["estimate_error_db"].isna() & (table["method"] != "so")
    for column in ("sum_rate", "upper_bound", "converged"):
        np.testing.assert_allclose(table[column][is_exact], getattr(found, column))
    assert table["upper_bound"][~is_exact].isna().all()
    loose = sweep("estimate_error_db", [None, 0], ["optimal:gap=0.5:effort=1"], scenario=cell)
    assert loose["converged"].tolist() == [True] * 7 + [False] * 7
    assert "upper_bound" in sweep("estimate_error_db", [0], methods, drops=1)
    assert "upper_bound" not in sweep("users", [2], ["so", "upper-bound:effort=0"], drops=1)


def test_the_command_counts_no_proofs_from_an_estimate(capsys):
    command = "sweep estimate_error_db -30 none -m optimal -p bs_antennas 8 -p users 2 -p drops 3"
    assert main([*command.split(), "-p", "rf_chains", "2", "-p", "workers", "1"]) == 0
    estimated, exact = capsys.readouterr().out.splitlines()[-2:]
    assert "-30.0, optimal designed on an estimate" in estimated and "of 3" not in estimated
    assert exact.endswith("optimal proved the optimum on 3 of 3 drops")


def test_implausible_axes_are_doubted_once_and_only_in_given_channels(recwarn):
    cell = Scenario(5, 2, 6)
    sweep("power_dbm", [0, 10], ["so"], scenario=cell)
    assert not recwarn.list
    with pytest.warns(UserWarning, match="implausible") as caught:
        sweep("power_dbm", [0, 10], ["so"], scenario=None, channels=cell.draw(7))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_named_axes_are_not_doubted():
    class Named(np.ndarray):
        dims = ("drop", "user", "bs", "ut")

    H = Scenario(5, 2, 6).draw(7).view(Named)
    assert len(sweep("power_dbm", [0], ["so"], scenario=None, channels=H)) == 7


def test_slow_methods_get_small_tasks_and_the_bar_counts_every_row(monkeypatch, capsys):
    tasks, simulate = [], engine.simulate

    def spy(point, entrants, drops, H):
        tasks.append(([entrant.method for entrant in entrants if entrant.drops], len(drops)))
        return simulate(point, entrants, drops, H)

    monkeypatch.setattr(engine, "simulate", spy)
    methods = ["optimal:effort=0", "so", "upper-bound:effort=0"]
    table = sweep("users", [2], methods, max_drops={methods[0]: 3}, progress=True)
    assert tasks == [(["so"], 7), (["optimal", "upper-bound"], 4), (["upper-bound"], 3)]
    assert "17/17" in capsys.readouterr().err.split("\r")[-1]
    assert_same(table, sweep("users", [2], methods, max_drops={methods[0]: 3}, chunk_size=7))
    assert tasks[3:] == [(["optimal", "so", "upper-bound"], 7)]


def test_a_summary_finds_the_parameter_wherever_it_stands():
    table = sweep("power_dbm", [0, 10], ["so", "ia"])
    means = table["sum_rate"].to_numpy().reshape(4, 7).mean(1)
    reread = pd.read_csv(io.StringIO(table.to_csv()))
    forms = [reread, reread.reset_index(), reread.iloc[:, ::-1]]
    forms.append(table.assign(gap=range(28))[["method", "gap", "sum_rate", "power_dbm"]])
    for form in forms:
        summary = lenslib.summarise(form)
        assert summary["power_dbm"].tolist() == [0, 0, 10, 10]
        np.testing.assert_allclose(summary["mean"], means)
    with pytest.raises(InputError, match="'gap' differs on every drop"):
        lenslib.summarise(table.assign(gap=range(28)).iloc[:, ::-1])
    with pytest.raises(InputError, match="no column of a swept parameter"):
        lenslib.summarise(table.drop(columns="power_dbm"))


def test_rows_that_cannot_be_paired_are_refused_with_advice_that_works():
    table = sweep("power_dbm", [0, 10], ["so", "ia"])
    so, ia = (table[table["method"] == name] for name in ("so", "ia"))
    by_drop = so.set_index("drop"), ia.set_index("drop")[1:]
    for first, second in ((so, ia), by_drop):
        with pytest.raises(InputError, match="table.pivot"):
            paired(first["sum_rate"], second["sum_rate"])
    rates = table.query("power_dbm == 0").pivot(index="drop", columns="method", values="sum_rate")
    expected = so["sum_rate"][:7].mean() - ia["sum_rate"][:7].mean()
    assert paired(rates["so"], rates["ia"]).mean == pytest.approx(expected)


def test_given_channels_are_swept_like_drawn_ones():
    scenario = Scenario(16, 2, [1, 3])
    run = partial(sweep, "rf_chains", [2, 3], ["ia", "so"], chunk_size=4)
    assert_same(run(scenario=None, channels=scenario.draw(9)), run(scenario=scenario))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"parameter": "power"}, "did you mean 'power_dbm'"),
        ({"values": []}, "one or more"),
        ({"values": [1, 1.0]}, "once"),
        ({"values": [np.nan]}, "finite"),
        ({"values": 3}, "list"),
        ({"values": range(10**15)}, "limited"),
        ({"drops": 10**12}, "limited"),
        ({"parameter": "rf_chains", "values": [4, 17]}, "only 16 beams"),
        ({"parameter": "bs_antennas", "values": [10**6]}, "4096"),
        ({"methods": ["os"]}, "unknown method"),
        ({"methods": ["so", "so"]}, "distinct"),
        ({"methods": ["pdd:strat=so"]}, "did you mean 'start'"),
        ({"methods": ["pdd:start=zero"]}, "so, random"),
        ({"methods": ["pdd:start"]}, "name=value"),
        ({"parameter": "effort", "values": [1], "methods": ["search:effort=2"]}, "fixes effort"),
        ({"parameter": "effort", "values": [1, -1], "methods": ["search"]}, "from 0 to"),
        ({"parameter": "effort", "values": [10**9], "methods": ["upper-bound"]}, "from 0 to"),
        ({"parameter": "selection", "values": ["gredy"]}, "did you mean 'greedy'"),
        ({"parameter": "bs_rows", "values": [2, 3]}, "does not divide"),
        ({"scenario": Scenario(16, bs_rows=2), "bs_rows": 4}, "one place"),
        ({"scenario": BAND, "methods": ["so", "pdd"]}, "pdd is narrowband"),
        ({"parameter": "subcarriers", "values": [1, 3], "methods": ["mrc-ao"]}, "narrowband"),
        ({"max_drops": {"search": 2}}, "max_drops"),
        ({"channels": SMALL.draw(7)}, "no scenario"),
    ],
)
def test_bad_sweeps_are_refused_before_a_folder_is_made(arguments, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        sweep(**{"parameter": "power_dbm", "values": [0]} | arguments, output=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_intervals_match_scipy_and_pair_by_drop(rng):
    first, second = pd.Series(rng.normal(5, 1, 30)), pd.Series(rng.normal(4, 1, 12))
    expected = stats.ttest_rel(first[:12], second).confidence_interval()
    assert paired(first, second[::-1])[1:] == pytest.approx(tuple(expected))
    assert f"{interval([1, 3]):.1f}" == "2.0 [-10.7, 14.7]"
    assert f"{interval([1]):.1f}" == "1.0"


def test_the_interval_of_a_ratio_covers_the_truth(rng):
    bottoms = rng.normal(10, 2, (1000, 40))
    found = [interval(2 * b + rng.normal(size=40), per=b) for b in bottoms]
    assert np.mean([low < 2 < high for _, low, high in found]) == pytest.approx(0.95, abs=0.025)


def test_the_command_does_not_take_a_list_of_values_for_one_per_user(capsys):
    command = ["-m", "so", "-p", "users", "3", "-p", "drops", "2", "-p", "workers", "1"]
    assert main(["sweep", "ut_antennas", "1,2,4", *command]) == 2
    assert "spaces" in capsys.readouterr().err
    assert main(["sweep", "ut_antennas", "[1,2,4]", "2", *command]) == 0
    assert "(1, 2, 4)" in capsys.readouterr().out


def test_the_command_sweeps_a_file_under_another_receiver(tmp_path, capsys):
    H = BAND.draw(2)
    np.save(tmp_path / "band.npy", H)
    command = ["sweep", "selection", "strongest", "-m", "so", "--receiver", "zf"]
    command += ["--channels", f"{tmp_path}/band.npy", "-p", "bs_rows", "2", "-p", "workers", "1"]
    assert main([*command, "-p", "axes", "drop,subcarrier,user,bs,ut"]) == 0
    found = lenslib.solve(H, "so", bs_rows=2, selection="strongest")
    rates = lenslib.sum_rate(H, found.beams, found.phases, receiver="zf", bs_rows=2)
    assert f" {rates.mean():.2f} " in capsys.readouterr().out


def test_the_command_advises_parameters_for_a_file_not_flags(tmp_path, capsys):
    np.save(tmp_path / "turned.npy", np.ones((3, 2, 16), complex))
    assert main(["sweep", "rf_chains", "2", "--channels", f"{tmp_path}/turned.npy"]) == 2
    assert "-p axes user,ut,bs: " in capsys.readouterr().err


def test_the_command_takes_rows_that_fit_only_the_swept_sizes():
    command = ["sweep", "bs_antennas", "9", "12", "-m", "so", "-p", "bs_rows", "3"]
    assert main([*command, "-p", "drops", "2", "-p", "workers", "1"]) == 0


def test_the_command_runs_a_readers_file_on_two_workers(tmp_path):
    (tmp_path / "offsets.py").write_text("def start():\n    return 2\n")
    (tmp_path / "mine.py").write_text(
        "import numpy as np\nimport offsets\n"
        "def fixed(C, L, rngs):\n"
        "    return np.tile(offsets.start() + np.arange(L), (len(C), 1)), C[:, :, 0] * 0 + 1\n"
    )
    (tmp_path / "my.yaml").write_text("bs_antennas: 16\nusers: 3\ncarrier_hz: 28e9\nworkers: 2\n")
    command = [
        sys.executable,
        "-m",
        "lenslib",
        "sweep",
        "power_dbm",
        "-10",
        "5",
        "-m",
        "so",
        f"{tmp_path}/mine.py:fixed",
    ]
    command += ["-f", f"{tmp_path}/my.yaml", "-p", "drops", "7", "-p", "rf_chains", "4"]
    run = partial(
        subprocess.run,
        [*command, "-o", tmp_path / "out"],
        capture_output=True,
        text=True,
        timeout=60,
    )
    printed = run(check=True).stdout
    expected = sweep("power_dbm", [-10, 5], ["so", partial(first_beams, offset=2)])
    np.testing.assert_array_equal(lenslib.load_sweep(tmp_path / "out").sum_rate, expected.sum_rate)
    assert f"{expected.sum_rate[:7].mean():.2f}" in printed
    record = json.loads((tmp_path / "out/sweep.json").read_text())
    assert record["format_version"] == 2 and record["versions"]["numpy"] == np.__version__
    assert run(check=True).stdout == printed
    (tmp_path / "mine.py").write_text((tmp_path / "mine.py").read_text().replace("+", "+ 1 +"))
    refused = run()
    assert refused.returncode == 2 and "other code" in refused.stderr
