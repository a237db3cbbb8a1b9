import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from oracles import circle, gaussian, seeds

import lenslib
from lenslib import InputError, Scenario, solve
from lenslib.methods import METHODS
from lenslib.model.lens import to_beamspace
from lenslib.model.rates import mrc_rates
from lenslib.paper import mrc_ao, so

QUICK = {"pdd-paper": {"inner": 5}, "search": {"effort": 3}, "optimal": {"effort": 2}}
VARIANTS = [(name, QUICK.get(name, {})) for name in METHODS] + [
    ("pdd", {"start": "random", "inner": 5}),
    ("pdd-paper", {}),
    ("so", {"phases": "mm"}),
    *[("so", {"selection": rule, "phases": "random"}) for rule in so.SELECTIONS],
    ("search", {"effort": 2, "phase_bits": 2}),
]


def small(**fields):
    return Scenario(**{"bs_antennas": 12, "users": 3} | fields).draw(2, seed=1)


EDGES = {
    "one user": (small(users=1), 3, 10),
    "one antenna": (small(ut_antennas=1), 3, 10),
    "fewer chains than users": (small(), 1, 10),
    "every beam": (small(), 12, 10),
    "one beam in all": (small(bs_antennas=1), 1, 10),
    "odd lens": (small(bs_antennas=13), 4, 10),
    "a silent user": (small() * np.array([1, 0, 1])[:, None, None], 3, 10),
    "all silent": (0 * small(), 3, 10),
    "identical users": (small()[:, [0, 0, 0]], 3, 10),
    "identical and loud": (small(cell_radius_m=2)[:, [0, 0, 0]], 3, 60),
    "all alike and absurdly loud": (np.ones((2, 5, 14, 5)), 9, 60),
    "-40 dBm": (small(), 3, -40),
    "60 dBm": (small(), 3, 60),
    "60 dBm, too few chains": (small(), 2, 60),
    "absurdly loud": (small(), 2, 160),
    "absurdly quiet": (small(), 3, -300),
    "unequal users": (small(ut_antennas=[1, 5, 2], paths=[3, 1, 2]), 4, [0, 20, -10]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("edge", EDGES)
def test_edge_cases_give_feasible_designs_below_the_bound(edge):
    H, chains, dbm = EDGES[edge]
    ceiling, best = lenslib.upper_bound(H, chains, dbm), 0
    assert np.isfinite(ceiling).all()
    for name, options in VARIANTS:
        found = solve(H, name, chains, dbm, **options)
        assert found.beams.shape == (2, chains) and (np.diff(found.beams) > 0).all()
        assert all(np.allclose(np.abs(part), 1) for part in found.phases)
        rescored = lenslib.sum_rate(H, found.beams, found.phases, dbm)
        np.testing.assert_allclose(found.sum_rate, rescored, equal_nan=False)
        assert (found.sum_rate >= 0).all() and (found.sum_rate <= ceiling).all()
        best = np.maximum(best, found.sum_rate)
        if name == "optimal":
            certified = found
    assert (certified.upper_bound >= best).all()
    assert (best <= certified.sum_rate * (1 + 1e-6) + 1e-6)[certified.converged].all()
    assert lenslib.select_beams(H, found.phases, chains, dbm).proved.all()


@pytest.mark.parametrize(("name", "options"), VARIANTS)
def test_a_drop_is_solved_alike_alone_in_a_batch_and_in_beamspace(name, options):
    H = Scenario(16, 3).draw(4)
    before = H.copy()
    batch = solve(H, name, 4, seed=5, **options)
    alone = solve(to_beamspace(H[2]), name, 4, seed=5, first_drop=2, beamspace=True, **options)
    assert alone.beams.shape == (4,) and alone.phases.shape == (3, 4) and alone.sum_rate.ndim == 0
    np.testing.assert_array_equal(alone.beams, batch.beams[2])
    assert alone.sum_rate == pytest.approx(batch.sum_rate[2], rel=1e-10)
    np.testing.assert_array_equal(H, before)


@pytest.mark.parametrize("name", ["so", "pdd", "search", "mrc-ao"])
def test_one_user_on_one_path_reaches_the_closed_form(name):
    H = Scenario(16, 1, paths=1).draw(3)
    expected = np.log2(1 + 1e11 * (np.abs(H) ** 2).sum((1, 2, 3)))
    np.testing.assert_allclose(solve(H, name, 16).sum_rate, expected)


def test_so_and_ia_match_an_independent_prototype():
    H = Scenario().draw(3000)
    # Its means over 3000 other drops; the margin is three standard errors of the difference.
    assert solve(H, "so").sum_rate.mean() == pytest.approx(86.25, abs=0.39)
    assert solve(H, "ia").sum_rate.mean() == pytest.approx(71.0, abs=0.43)


def test_pdd_meets_its_targets(defaults):
    H, start = defaults
    found = solve(H, "pdd", history=True)
    assert found.sum_rate.mean() >= 1.01 * start.sum_rate.mean()
    assert (found.history.violation[:, -1] < 1e-3).mean() >= 0.98
    assert np.median(found.iterations) < 30
    assert solve(H, "pdd", start="random").sum_rate.mean() >= 0.98 * start.sum_rate.mean()


@pytest.mark.parametrize("name", ["pdd", "pdd-paper"])
def test_history_ends_at_the_answer_and_convergence_is_truthful(name):
    H = Scenario(32, 3).draw(6)
    found = solve(H, name, 3, -20, history=True)
    rate, violation, penalty, s = found.history
    np.testing.assert_allclose(rate[:, -1], found.sum_rate)
    np.testing.assert_array_equal(np.sort(np.argsort(-s[:, -1])[:, :3]), found.beams)
    assert (np.diff(penalty) <= 0).all() and (violation[found.converged, -1] < 1e-3).all()
    cut = solve(H, name, 3, max_outer=2)
    assert not cut.converged.any() and (cut.iterations == 2).all() and cut.history is None


def test_mm_phases_never_lose_gain(rng):
    C = gaussian(rng, 20, 2, 8, 5)
    plain, refined = (
        np.linalg.norm(C @ rule(C)[..., None], axis=(2, 3))
        for rule in (so.eigenvector_phases, so.mm_phases)
    )
    assert (refined >= plain - 1e-12).all() and refined.mean() > plain.mean()


@given(seeds)
def test_mrc_ao_scores_its_moves_by_the_true_mrc_rate(seed):
    rng = np.random.default_rng(seed)
    D, row, column = gaussian(rng, 1, 4, 3), gaussian(rng, 1, 1, 3), gaussian(rng, 1, 1, 4)
    longer = np.concatenate([D, row], axis=1)
    assert mrc_ao.rates_with_each_beam(D, row).item() == pytest.approx(mrc_rates(longer).sum())
    found = mrc_ao.rates_with_each_column(D, 1, column).item()
    D[:, :, 1] = column[:, 0]
    assert found == pytest.approx(mrc_rates(D).sum())


def test_mrc_ao_beats_so_under_mrc(defaults):
    H = defaults[0][:30]
    ours, start = (
        lenslib.sum_rate(H, found.beams, found.phases, receiver="mrc")
        for found in (solve(H, "mrc-ao"), solve(H, "so"))
    )
    assert (ours >= start).all() and ours.mean() > 1.5 * start.mean()


def test_the_promised_size_works():
    H = Scenario(1024, 64).draw(1)
    start = solve(H, "so", 64).sum_rate
    assert start < solve(H, "pdd", 64).sum_rate < lenslib.upper_bound(H, 64, effort=1)


def test_a_readers_method_is_run_and_checked(rng):
    H, phases = small(), circle(rng, 2, 3, 4)
    found = solve(H, lambda C, L, rngs: (np.array([[5, 1], [0, 2]]), phases), 2)
    assert found.beams.tolist() == [[1, 5], [0, 2]]
    with pytest.raises(InputError, match="chose 1 beam for 2"):
        solve(H, lambda C, L, rngs: (np.array([[5], [0]]), phases), 2)
    with pytest.raises(InputError, match="must return"):
        solve(H, lambda C, L, rngs: None, 2)
    phases[1, 2, 0] = np.nan
    with pytest.raises(InputError, match="NaN or infinite phases on drop 41"):
        solve(H, lambda C, L, rngs: (np.array([[5], [0]]), phases), 1, first_drop=40)
    with pytest.raises(InputError, match="must take"):
        solve(H, lambda C: None, 2)


def with_nan():
    H = small()
    H[1, 2, 7, 0] = np.nan
    return H


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"H": with_nan()}, "drop 1, user 2, BS antenna 7, user antenna 0"),
        ({"H": np.ones((4, 4))}, r"shape \(4, 4\)"),
        ({"H": np.ones((0, 2, 9, 1))}, "non-empty"),
        ({"H": []}, "one .* array per user"),
        ({"H": "channels.npy"}, "numbers"),
        ({"H": [np.ones((9, 2)), np.ones((10, 2))]}, "alike"),
        ({"H": np.broadcast_to(0.0, (1, 1, 10**9, 1))}, "limit of 4096"),
        ({"H": 1e200 * small()}, "above the noise"),
        ({"rf_chains": 13}, "only 12 beams"),
        ({"rf_chains": 0}, "at least 1"),
        ({"power_dbm": [1, 2]}, "2 entries for 3 users"),
        ({"power_dbm": "10"}, "power_dbm"),
        ({"noise_dbm": np.inf}, "noise_dbm"),
        ({"seed": -1}, "seed"),
        ({"method": "pdd_paper"}, "did you mean 'pdd-paper'"),
        ({"strat": "so"}, "did you mean 'start'"),
        ({"start": "zero"}, "so, random"),
        ({"shrink": 1}, "between 0 and 1"),
        ({"gain_ramp": "maybe"}, "true or false"),
        ({"method": "search", "phase_bits": 0}, "phase_bits"),
        ({"method": "search", "effort": 10**9}, "effort must be from 0 to"),
        ({"method": "so", "selection": "strong"}, "did you mean 'strongest'"),
        ({"bs_rows": 5}, "does not divide the 12 .* 1, 2, 3, 4, 6, 12"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve(**{"H": small(), "rf_chains": 3} | arguments)


LIGHT_PROGRAM = """
import sys
before = set(sys.modules)
import lenslib
H = lenslib.Scenario(8, 2).draw(1)
for method in lenslib.methods.METHODS:
    lenslib.solve(H, method, 2)
lenslib.upper_bound(H, 2)
loaded = {name.split(".")[0] for name, module in sys.modules.items()
          if name not in before and getattr(module, "__file__", None)}
print(sorted(loaded - sys.stdlib_module_names))
print(lenslib.sweeps.paired.__name__, lenslib.load_channels.__name__, hasattr(lenslib, "absent"))
"""


def test_the_mathematics_loads_numpy_alone_and_the_rest_loads_on_first_use():
    printed = subprocess.check_output([sys.executable, "-c", LIGHT_PROGRAM], text=True, timeout=60)
    assert printed.splitlines() == ["['lenslib', 'numpy']", "paired load_channels False"]
    assert all(callable(getattr(lenslib, name)) for name in lenslib.__all__)
    assert set(lenslib.__all__) <= set(dir(lenslib))
