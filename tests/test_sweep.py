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
from lenslib.sweeps import interval, paired

SMALL = Scenario(16, 3)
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
    for receiver in ("mmse", "mrc"):
        expected = lenslib.sum_rate(H, found.beams, found.phases, 0, receiver=receiver)
        np.testing.assert_allclose(rows[f"{receiver}_rate"], expected)


def test_workers_and_chunks_change_nothing():
    methods = [*(name for name in METHODS if name != "pdd-paper"), "pdd-paper:inner=3", first_beams]
    run = partial(sweep, "users", [2, 3], methods, estimate_error_db=-10)
    assert_same(run(chunk_size=7), run(chunk_size=2, workers=2))


def test_a_dask_cluster_gives_the_same_table():
    distributed = pytest.importorskip("distributed")
    run = partial(sweep, "power_dbm", [0, 10], ["pdd", "ia"], chunk_size=3)
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        assert_same(run(scheduler=cluster.scheduler_address), run())
        assert cluster.scheduler.n_tasks > 0


def test_a_method_option_is_varied_where_it_applies():
    table = sweep("phase_bits", [1, 3], ["so", "search:effort=1", "upper-bound"])
    means = table.pivot_table("sum_rate", "method", "phase_bits")
    assert means.loc["so", 1] == means.loc["so", 3]
    assert means.loc["search:effort=1", 1] < means.loc["search:effort=1", 3]
    assert means.idxmax().tolist() == ["upper-bound"] * 2


def test_a_noisy_design_is_scored_on_the_true_channel():
    table = sweep("estimate_error_db", [-200, 20], ["so", first_beams])
    means = table.pivot_table("sum_rate", "method", "estimate_error_db")
    assert means.loc["first_beams", -200] == means.loc["first_beams", 20]
    assert means.loc["so", -200] == pytest.approx(
        lenslib.solve(SMALL.draw(7), "so", 4).sum_rate.mean()
    )
    assert means.loc["so", 20] < means.loc["so", -200]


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
        ({"parameter": "effort", "values": [1, -1], "methods": ["search"]}, "at least 0"),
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
        subprocess.run, [*command, "-o", tmp_path / "out"], capture_output=True, text=True
    )
    printed = run(check=True).stdout
    expected = sweep("power_dbm", [-10, 5], ["so", partial(first_beams, offset=2)])
    np.testing.assert_array_equal(lenslib.load_sweep(tmp_path / "out").sum_rate, expected.sum_rate)
    assert f"{expected.sum_rate[:7].mean():.2f}" in printed
    record = json.loads((tmp_path / "out/sweep.json").read_text())
    assert record["format_version"] == 1 and record["versions"]["numpy"] == np.__version__
    assert run(check=True).stdout == printed
    (tmp_path / "mine.py").write_text((tmp_path / "mine.py").read_text().replace("+", "+ 1 +"))
    refused = run()
    assert refused.returncode == 2 and "other code" in refused.stderr
