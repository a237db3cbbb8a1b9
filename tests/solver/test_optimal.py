"""A wrong proof is worse than none, so these look for designs above a bound."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import UNIT_LINK, circle, gaussian, log_det, seeds
from scipy.optimize import minimize

from lenslib import InputError, Scenario, solve, upper_bound
from lenslib.core.solution import Design
from lenslib.selection.tree import Nodes
from lenslib.solver import optimal
from lenslib.solver.bound import leaf, proof
from lenslib.solver.bound.relaxation import Relaxation
from lenslib.solver.climbing import climb
from lenslib.solver.optimal import default_effort


def steady_rate(rows):
    """log₂ det(I + DᴴD) from singular values, which keep their digits at any SNR."""
    return np.log1p(np.linalg.svd(rows, compute_uv=False) ** 2).sum(-1) / np.log(2)


def brute_force(H, chains, levels=8):
    """The optimum of (F, K, N, 2) under UNIT_LINK: all beams, a grid, then SciPy from its best."""
    _, users, size, _ = H.shape
    grid = np.array(list(itertools.product(2 * np.pi * np.arange(levels) / levels, repeat=users)))

    def rates(angles, beams):
        columns = H[..., beams, 0] + H[..., beams, 1] * np.exp(1j * angles)[..., None, :, None]
        return steady_rate(columns / np.sqrt(2)).mean(-1)

    subsets = [list(each) for each in itertools.combinations(range(size), chains)]
    on_grid = np.array([rates(grid, beams) for beams in subsets])
    best = on_grid.max()
    for index in np.argsort(-on_grid.max(-1))[:3] if best else []:
        start, beams = grid[on_grid[index].argmax()], subsets[index]
        found = minimize(lambda x, beams=beams: -rates(x, beams) / on_grid.max(), start, tol=1e-9)
        best = max(best, rates(found.x, beams))
    return best


def small_case(rng, subcarriers, users, level_db, kind="plain"):
    H = gaussian(rng, users, 5, 2) + 0.4 * gaussian(rng, subcarriers, users, 5, 2)
    H *= 10 ** (level_db / 20) * rng.random((users, 5, 1)) ** 2
    if kind == "silent":
        H[:, 0] = 0
    elif kind == "identical":
        H[:, 0] = H[:, -1]
    elif kind == "uneven":
        H[:, 0, :, 1] = 0
    return H


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["plain", "silent", "identical", "uneven"])
@pytest.mark.parametrize("level_db", [-80, -10, 10, 40, 130, 200])
def test_no_design_beats_a_bound_or_a_proof(kind, level_db, rng):
    for subcarriers, users, chains in [(1, 3, 2), (1, 2, 2), (1, 2, 4), (3, 2, 2)]:
        H = small_case(rng, subcarriers, users, level_db, kind)
        # Twenty rounds finish these trees. More also lets an open drop be searched further.
        effort = None if chains == 4 else 20
        best = brute_force(H, chains)
        found = solve(H[None], "optimal", chains, effort=effort, **UNIT_LINK)
        assert best <= found.upper_bound[0]
        assert best <= upper_bound(H[None], chains, **UNIT_LINK)[0]
        assert best <= found.sum_rate[0] * (1 + 1e-6) or not found.converged[0]
        assert found.converged == (found.upper_bound <= found.sum_rate * (1 + 1e-6))
        start = solve(H[None], "search", chains, **UNIT_LINK).sum_rate
        assert start <= found.sum_rate <= found.upper_bound


@settings(max_examples=15)
@given(seeds, st.sampled_from([1, 1, 2]), st.integers(1, 3), st.integers(1, 4), st.floats(-10, 40))
def test_the_tree_finds_the_optimum_from_a_bad_design(seed, subcarriers, users, chains, level_db):
    rng = np.random.default_rng(seed)
    H = small_case(rng, subcarriers, users, level_db)
    found = proof.prove(H / np.sqrt(2), np.arange(chains), circle(rng, users, 2), 1e-6, 100)
    best = brute_force(H, chains)
    rows = np.einsum("fknm,km->fnk", H / np.sqrt(2), found.phases)[:, found.beams]
    assert found.rate == pytest.approx(steady_rate(rows).mean())
    assert 0.97 * best <= found.rate <= found.upper_bound and best <= found.upper_bound


@given(seeds, st.integers(1, 3), st.integers(1, 4), st.integers(1, 5), st.integers(1, 3))
def test_the_leaf_bound_holds_for_any_reference_and_weights(seed, F, K, L, M):
    rng = np.random.default_rng(seed)
    chosen, phases = (
        10 ** rng.uniform(-1, 1.5) * gaussian(rng, 1, F, K, L, M),
        circle(rng, 500, K, M),
    )
    peaks = climb(chosen, np.tile(np.arange(L), (9, 1)), phases[:9], owner=np.zeros(9, int))
    tried = np.concatenate([phases, peaks.phases])
    best = log_det(np.einsum("fklm,pkm->pflk", chosen[0], tried)).mean(1).max() * np.log(2)
    for reference in (phases[0], peaks.phases[peaks.rate.argmin()]):
        fit = leaf.regress(chosen, reference[None])
        for u in (leaf.good_weights(fit), 10 ** rng.uniform(-1, 4, (1, F, K))):
            assert leaf.leaf_bound(fit, u) >= best - 1e-9


def whole_leaf(C):
    """Form (b) for the channels (F, K, L, M), and the leaf that has all their beams."""
    L = C.shape[2]
    relax = Relaxation(C, L, discount_users=True)
    return relax, Nodes.around(np.ones((1, L), bool), L, relax.start())


@settings(max_examples=40)
@given(seeds, st.integers(1, 2), st.integers(2, 3), st.integers(1, 2), st.floats(-30, 130))
def test_the_tangent_at_any_phases_is_above_brute_force(seed, F, K, fewer, level_db):
    rng = np.random.default_rng(seed)
    L = max(K - fewer, 1)
    H = small_case(rng, F, K, level_db, rng.choice(["plain", "silent", "identical", "uneven"]))
    H = H[:, :, :L]
    C, best = H / np.sqrt(2), brute_force(H, L)
    relax, leaves = whole_leaf(C)
    anywhere = circle(rng, 1, K, 2)
    peak = climb(C[None], np.arange(L)[None], anywhere, tolerance=1e-12).phases
    for phases in (anywhere, peak):
        bound = relax._tangent(leaves, phases)[0]
        assert best * np.log(2) <= bound + proof.rounding_margin(C, bound)


def test_the_tangent_is_the_formula_of_the_proofs_page(rng):
    # With two antennas the largest φᴴQφ has a closed form, tr Q + 2|Q₁₂|.
    c, phases = 3 * gaussian(rng, 4, 3, 2), circle(rng, 4, 2)
    D = np.einsum("klm,km->lk", c, phases)
    Q = c.conj().mT @ np.linalg.inv(np.eye(3) + D @ D.conj().T) @ c
    most = np.trace(Q, axis1=1, axis2=2).real + 2 * abs(Q[:, 0, 1])
    here = np.einsum("km,kmn,kn->k", phases.conj(), Q, phases).real
    expected = log_det(D) * np.log(2) + (most - here).sum()
    relax, leaves = whole_leaf(c[None])
    assert expected - 1e-9 <= relax._tangent(leaves, phases[None])[0] <= 1.01 * expected


@settings(max_examples=15)
@given(seeds, st.integers(1, 2), st.floats(-10, 60))
def test_a_proof_with_fewer_chains_than_users_agrees_with_brute_force(seed, chains, level_db):
    H = small_case(np.random.default_rng(seed), 1, 3, level_db)
    found, best = solve(H[0], "optimal", chains, **UNIT_LINK), brute_force(H, chains)
    assert best <= found.upper_bound
    assert best <= found.sum_rate * (1 + 1e-6) or not found.converged
    # In one beam each user simply puts its antennas in phase, and the tangent is exact.
    assert found.converged or chains > 1


@pytest.mark.parametrize("chains", [4, 6])
def test_most_drops_with_fewer_chains_than_users_are_proved(chains):
    # Without the tangent, 11 and 0 of these are.
    assert solve(Scenario().draw(50, seed=1), "optimal", chains).converged.sum() >= 30


def test_the_leaf_bound_does_not_close_on_a_lesser_peak():
    # Two paths in two beams: (1, 1) is a local optimum, and (1, -1, ...) a better one.
    chosen = np.array([[3, 3, 3], [3.2, -3.2, 0], [3.2, 0, -3.2], [0, 3.2, -3.2]], complex)
    grid = np.array(list(itertools.product([1], *[np.exp(2j * np.pi * np.arange(36) / 36)] * 2)))
    rates = np.log1p((abs(grid @ chosen.T) ** 2).sum(-1))
    fit = leaf.regress(chosen[None, None, None], np.ones((1, 1, 3)))
    assert fit.log_det.item() < rates.max() <= leaf.leaf_bound(fit, leaf.good_weights(fit)) + 1e-12


@pytest.mark.parametrize("discount_users", [True, False])
def test_beams_outside_the_working_set_still_count(discount_users, rng):
    C = 5 * gaussian(rng, 1, 2, 8, 1)
    relax = Relaxation(C, 4, discount_users)
    relax.width = 1
    everything = np.ones((1, 8), bool)
    root = Nodes(~everything, everything, np.array([4]), 1.0 * everything, relax.start()[None])
    subsets = np.array(list(itertools.combinations(range(8), 4)))
    assert relax(root)[0] >= log_det(C[0, :, :, 0].T[subsets]).max() * np.log(2)


def test_the_margin_covers_a_change_of_the_channel_in_its_last_digits(rng):
    # With identical users at 200 dB, the last digits open a second stream.
    C = 1e10 * gaussian(rng, 1, 1, 3, 1).repeat(2, axis=1) * 1e4
    bound = proof.prove(C, np.arange(3), np.ones((2, 1)), 1e-6, 5).upper_bound
    nudged = C[0, :, :, 0] * (1 + 4e-15 * circle(rng, 2, 3))
    assert steady_rate(nudged) <= bound


def test_default_drops_are_proved(defaults):
    H = defaults[0][:20]
    found = solve(H, "optimal")
    assert found.converged.all() and (found.upper_bound > found.sum_rate).all()
    assert (solve(H, "search", effort=40, seed=1).sum_rate <= found.upper_bound).all()


def test_a_budget_that_runs_out_is_no_proof_and_more_of_it_only_helps():
    H = Scenario(paths=16).draw(2)
    runs = [solve(H, "optimal", effort=effort) for effort in (0, 1, 3, 6)]
    assert not runs[0].converged.any() and runs[2].iterations.tolist() == [3, 3]
    assert (np.diff([run.upper_bound for run in runs], axis=0) < 0).all()
    assert (np.diff([run.sum_rate for run in runs], axis=0) >= 0).all()
    loose = solve(H, "optimal", gap=0.05)
    assert loose.converged.all() and (loose.upper_bound <= 1.05 * loose.sum_rate).all()
    assert (loose.upper_bound >= runs[-1].sum_rate).all() and (loose.iterations < 20).all()


def test_near_ties_do_not_hide_the_best_selection(rng):
    # Each beam has two copies that differ by one part in 10⁴, so a floor that is too high by as
    # little discards the optimum. The start is the second-best selection.
    subsets = np.array(list(itertools.combinations(range(12), 2)))
    for _ in range(20):
        beams = 10 ** rng.uniform(2, 3) * gaussian(rng, 2, 4)
        C = np.tile(beams, 3) * (1 + 1e-4 * gaussian(rng, 2, 12))
        rates = steady_rate(C.T[subsets])
        start = subsets[np.argsort(rates)[-2]]
        found = proof.prove(C[None, :, :, None], start, np.ones((2, 1)), 1e-9, 100)
        assert rates.max() <= found.upper_bound


def test_an_open_drop_is_searched_further_and_proved_again(monkeypatch, rng):
    # The first search makes no kick, and the tree cannot get far in 21 rounds.
    H, efforts, starts = gaussian(rng, 1, 8, 32, 4), [], []

    def search(channels, rf_chains, rngs, effort=0):
        efforts.append(effort)
        return real_search(channels, rf_chains, rngs, effort=effort)

    def prove(channels, beams, *others, **options):
        starts.append(np.sort(beams))
        return proof.prove(channels, beams, *others, **options)

    real_search = optimal.search
    monkeypatch.setattr(optimal, "search", search)
    monkeypatch.setattr(optimal, "prove", prove)
    short = solve(H, "optimal", 8, effort=20, **UNIT_LINK)
    assert efforts == [0]
    found = solve(H, "optimal", 8, effort=21, **UNIT_LINK)
    assert efforts == [0, 0, 63] and len(starts) == 3 and (starts[2] == found.beams).all()
    assert short.sum_rate < found.sum_rate < found.upper_bound <= short.upper_bound
    assert found.work > 1.5 * short.work


def test_a_drop_that_is_searched_further_does_not_depend_on_its_batch(rng):
    H, link = gaussian(rng, 2, 8, 32, 4), {"rf_chains": 8, "effort": 21, **UNIT_LINK}
    together = solve(H, "optimal", **link)
    assert (together.upper_bound > 1.001 * together.sum_rate).all()  # so both were searched further
    for drop in range(2):
        alone = solve(H[drop], "optimal", first_drop=drop, **link)
        for field in ("beams", "phases", "upper_bound", "iterations", "work"):
            assert getattr(alone, field) == pytest.approx(getattr(together, field)[drop]), field


def test_an_earlier_bound_caps_a_proof_in_the_same_units(rng):
    C = 3 * gaussian(rng, 1, 4, 12, 3)
    start = C, np.arange(4), circle(rng, 4, 3), 1e-6
    root, deeper = (proof.prove(*start, effort).upper_bound for effort in (0, 20))
    assert deeper < 0.99 * root
    for earlier in (deeper, (deeper + root) / 2, 1.01 * root):
        capped = proof.prove(*start, 0, earlier_bound=earlier).upper_bound
        assert capped == pytest.approx(min(earlier, root), rel=1e-12)


def test_a_second_proof_keeps_the_bound_of_the_first(rng):
    C = 3 * gaussian(rng, 1, 4, 12, 3)
    first = proof.prove(C, np.arange(4), circle(rng, 4, 3), 1e-6, 20)
    better = Design(first.beams[None], first.phases[None])
    second = optimal._prove_again(C[None], better, first._replace(rate=0.0), 1e-6, effort=0)
    assert second.rounds == 0 and second.upper_bound == pytest.approx(first.upper_bound)


def test_a_drop_with_a_tiny_gap_is_not_searched_further(monkeypatch):
    monkeypatch.setattr(optimal, "_MOST_KICKS", -1)  # which search would refuse
    found = solve(Scenario().draw(1, first_drop=11), "optimal", 4)
    assert not found.converged.any()


def test_larger_problems_get_fewer_rounds():
    shapes = [(1, 8, 64, 4), (1, 16, 64, 4), (17, 8, 256, 4)]
    efforts = [default_effort(shape, 8) for shape in shapes]
    assert efforts[0] > efforts[1] > efforts[2] > 0


@pytest.mark.parametrize("options", [{"gap": 0}, {"gap": "tight"}, {"effort": -1}, {"effort": 1.5}])
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        solve(Scenario(8, 2).draw(1), "optimal", 2, **options)
