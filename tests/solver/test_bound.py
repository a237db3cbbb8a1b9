import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import UNIT_LINK, best_grid_rate, circle, gaussian, log_det, seeds

from lenslib import Scenario, solve, upper_bound
from lenslib.methods import METHODS
from lenslib.selection.tree import Nodes, explore, split
from lenslib.solver.bound import bound_batch, certificate, leading_factors, quadratic_ceiling
from lenslib.solver.bound.quadratic import ceiling, net_gain
from lenslib.solver.bound.relaxation import Free, Relaxation


def sparse_band(rng, subcarriers, users, size, width):
    """Channels with a few strong beams each, that drift across the band."""
    common = gaussian(rng, users, size, width)
    drift = rng.random() * gaussian(rng, subcarriers, users, size, width)
    return (common + drift) * rng.random((users, size, 1)) ** 3


def best_rates_by_selection(C, chains, levels):
    """Each selection's indicator, and its best mean rate in nats on a grid, for (F, K, N, M)."""
    _, users, size, width = C.shape
    digits = np.array(list(itertools.product([0], *[range(levels)] * (width - 1))))
    columns = np.einsum("fknm,pm->kpfn", C, np.exp(2j * np.pi * digits / levels))
    picks = np.array(list(itertools.product(range(len(digits)), repeat=users)))
    H = np.moveaxis(columns[np.arange(users), picks], 1, -1)
    subsets = list(itertools.combinations(range(size), chains))
    rates = [log_det(H[:, :, list(subset)]).mean(1).max() * np.log(2) for subset in subsets]
    return np.array([np.isin(range(size), subset) for subset in subsets]), np.array(rates)


def best_in_each_family(nodes, selections, rates):
    holds_forced = (selections >= nodes.forced[:, None]).all(-1)
    stays_inside = (selections <= (nodes.forced | nodes.free)[:, None]).all(-1)
    return np.where(holds_forced & stays_inside, rates, -np.inf).max(-1)


@settings(max_examples=40)
@given(
    seeds,
    st.sampled_from([(1, 3, 24), (2, 2, 36), (2, 3, 5), (3, 2, 9), (4, 1, 1)]),
    st.sampled_from([1, 1, 3]),
    st.integers(1, 4),
    st.floats(-1.5, 2.5),
)
def test_every_family_is_bounded_on_either_side(seed, grid, subcarriers, chains, level):
    users, width, levels = grid
    C = 10**level * sparse_band(np.random.default_rng(seed), subcarriers, users, 5, width)
    truth = best_rates_by_selection(C, chains, levels)
    for discount_users in (True, False):
        relax = Relaxation(C, chains, discount_users)
        for _, bounds, nodes in explore(relax, 5, chains, relax.start(), depth=1, parents=9):
            assert (bounds >= best_in_each_family(nodes, *truth) - 1e-9).all()
    assert bound_batch(C[None], chains, 3) >= truth[1].max() / np.log(2)


@pytest.mark.parametrize("discount_users", [True, False])
def test_a_user_pays_only_once_for_turning_to_several_free_beams(discount_users):
    # The forced beam wants phases (1, 1). Each of four free beams wants (1, -1), and is weaker,
    # but together they are stronger.
    C = 0.01 * np.array([[[[1, 1], *[[0.7, -0.7]] * 4]]], complex)
    forced = np.array([[True, False, False, False, False]])
    relax = Relaxation(C, 5, discount_users)
    bounds, _ = relax(Nodes(forced, ~forced, np.array([4]), 1.0 * ~forced, relax.start()[None]))
    assert bounds[0] == pytest.approx(np.log1p(4 * 0.014**2), rel=0.01)
    assert bounds[0] >= np.log1p(4 * 0.014**2)


def test_the_free_beams_answer_to_their_earlier_names(rng):
    C = gaussian(rng, 1, 2, 5, 3)
    raw = Relaxation(C, 2, discount_users=True).raw
    assert raw.reach == pytest.approx(abs(C[None]).sum(-1) ** 2)
    assert raw.whole == pytest.approx((abs(C[None]) ** 2).sum(-1))
    by_name = Free(columns=raw.columns, reach=raw.reach, whole=raw.whole, noise=1.0)
    assert by_name.peak_gain is raw.reach and by_name.energy is raw.whole
    assert by_name.load(np.ones((1, 1, 2))) == pytest.approx(1 + raw.reach.sum(2))


def test_the_plain_certificate_holds_for_any_weights(rng):
    C = 3 * sparse_band(rng, 1, 2, 5, 2)
    free = np.ones((50, 5), bool)
    nodes = Nodes(~free, free, np.full(50, 2), None, None)
    z = 10 ** rng.uniform(-2, 0, (50, 2))
    bounds = certificate(z, 0 * z, 0, np.abs(C[0]).sum(-1) ** 2, nodes)
    best = best_rates_by_selection(C, 2, 36)[1].max()
    assert best <= bounds.min() <= 1.5 * best


@given(seeds, st.integers(1, 4))
def test_the_fall_from_the_peak_and_the_net_gain_hold_for_all_phases(seed, width):
    rng = np.random.default_rng(seed)
    root, row, phases = gaussian(rng, 2, width), gaussian(rng, width), circle(rng, 2000, width)
    Q = root.conj().T @ root
    height, fall, peak = ceiling(Q, leading_factors(Q), steps=2)
    paid = fall * (1 - np.abs(phases @ peak.conj()) ** 2 / width)
    assert ((np.abs(phases @ root.T) ** 2).sum(-1) <= height - paid + 1e-9).all()
    form = width * np.outer(row.conj(), row) - fall * (np.eye(width) - np.outer(peak, peak.conj()))
    gain = net_gain(width * (np.abs(row) ** 2).sum(), width * np.abs(row @ peak) ** 2, fall)
    assert gain == pytest.approx(np.linalg.eigvalsh(form)[-1])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("level_db", [-300, -60, 60, 140, 220, 290])
@pytest.mark.parametrize("chains", [1, 2, 4])
def test_the_bound_survives_any_snr_with_silent_and_identical_users(level_db, chains, rng):
    # Every user arrives along one vector, so the optimum has a closed form.
    arrival, departure = gaussian(rng, 6) * [1, 1, 0, 1, 1, 1], circle(rng, 3, 3) * [1, 1, 0]
    gains = 10 ** (level_db / 20) * np.array([1, 1, 0]) / 10
    C = gains[:, None, None] * arrival[:, None] * departure[:, None]
    received = np.sort(np.abs(arrival) ** 2)[-chains:].sum() * 4 * (gains**2).sum()
    best = np.log1p(received) / np.log(2)
    assert best <= bound_batch(C[None], chains, 5)[0] <= 2 * best + 3
    assert 0 <= bound_batch(0 * C[None], chains, 5)[0] < 1e-8


def test_a_band_shares_its_beams():
    # Each subcarrier has its own beam, and one chain can serve only one of them.
    C = 30 * np.eye(4)[None, :, None, :, None]
    assert bound_batch(C, 1, 20) == pytest.approx(np.log2(901) / 4, rel=1e-3)


def test_a_band_shares_its_phases():
    # The two subcarriers want opposite phases, and the best compromise halves both gains.
    C = 30 * np.array([[1, 1], [1, -1]], complex)[None, :, None, None]
    assert bound_batch(C, 1, 20) == pytest.approx(np.log2(1 + 2 * 900), rel=1e-3)


def test_a_flat_band_and_the_rest_of_the_batch_change_nothing(rng):
    C = 10 * sparse_band(rng, 3, 3, 8, 2)
    alone = bound_batch(C[1:2], 3, 4)
    assert bound_batch(C, 3, 4)[1] == alone == bound_batch(C[1:2, None], 3, 4)
    assert bound_batch(C[None, [1, 1, 1]], 3, 4) == pytest.approx(alone)


@settings(max_examples=30)
@given(seeds, st.integers(1, 3), st.integers(1, 5), st.integers(1, 2), st.floats(-2, 3))
def test_the_bound_is_above_brute_force_and_falls_with_effort(seed, users, chains, width, level):
    rng = np.random.default_rng(seed)
    H = 10**level * gaussian(rng, users, 5, width) * rng.random((users, 5, 1)) ** 3
    bounds = [upper_bound(H, chains, effort=effort, **UNIT_LINK) for effort in (0, 1, 50)]
    assert bounds[0] >= bounds[1] >= bounds[2] >= best_grid_rate(H, chains, 12)


@settings(max_examples=15)
@given(seeds, st.integers(1, 6), st.integers(1, 10), st.integers(1, 6), st.integers(-40, 60))
def test_the_bound_is_above_every_method(seed, users, chains, width, dbm):
    H = Scenario(16, users, width).draw(2, seed)
    ceiling = upper_bound(H, chains, dbm)
    quick = {"pdd-paper": {"inner": 3}, "search": {"effort": 10}, "optimal": {"effort": 20}}
    for name in METHODS:
        options = quick.get(name, {})
        assert (solve(H, name, chains, dbm, **options).sum_rate <= ceiling).all()


@given(seeds, st.integers(1, 6))
def test_the_quadratic_ceiling_holds_from_any_start(seed, width):
    rng = np.random.default_rng(seed)
    root, phases = gaussian(rng, 4, width), circle(rng, 3000, width)
    Q, best = root.conj().T @ root, (np.abs(phases @ root.T) ** 2).sum(-1).max()
    assert quadratic_ceiling(Q, circle(rng, width, 1)) >= best * (1 - 1e-12)
    assert quadratic_ceiling(Q, leading_factors(Q)) >= best * (1 - 1e-12)


@given(seeds, st.integers(1, 11), st.integers(1, 8))
def test_a_split_partitions_the_selections(seed, chains, depth):
    free = np.ones(11, bool)
    root = Nodes(~free, free, chains, np.random.default_rng(seed).random(11), None)
    children = list(split(root, depth))
    covered = [
        tuple(sorted([*np.flatnonzero(child.forced), *rest]))
        for child in children
        for rest in itertools.combinations(np.flatnonzero(child.free), child.missing)
    ]
    assert sorted(covered) == list(itertools.combinations(range(11), chains))


def test_the_bound_is_exact_for_one_user_on_one_beam(rng):
    H = 10 * gaussian(rng, 1, 9, 4)
    expected = np.log2(1 + np.abs(H).sum(-1).max() ** 2 / 4)
    assert upper_bound(H, 1, **UNIT_LINK) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("chains", "dbm", "gap"), [(8, 10, 0.004), (4, 10, 0.01), (8, -10, 0.015)])
def test_the_bound_is_close_to_the_search(chains, dbm, gap):
    H = Scenario().draw(4, seed=2)
    found, bound = solve(H, "search", chains, dbm).sum_rate, upper_bound(H, chains, dbm)
    assert (found <= bound).all() and bound.mean() <= (1 + gap) * found.mean()


def test_the_bound_ignores_the_arbitrary_phases_of_eigenvectors(rng, monkeypatch):
    C = 10 * sparse_band(rng, 2, 3, 8, 3)
    expected, eigh = bound_batch(C, 3, 2), np.linalg.eigh

    def turned(matrices):
        values, vectors = eigh(matrices)
        return values, vectors * circle(rng, *values.shape)[..., None, :]

    monkeypatch.setattr(np.linalg, "eigh", turned)
    assert bound_batch(C, 3, 2) == pytest.approx(expected, rel=1e-9)
