import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import UNIT_LINK, best_grid_rate, circle, gaussian, seeds

from lenslib import Scenario, solve, upper_bound
from lenslib.bound import leading_factors, quadratic_ceiling
from lenslib.methods import METHODS
from lenslib.tree import Nodes, split


@settings(max_examples=60)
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
    for name in METHODS:
        options = {"pdd-paper": {"inner": 3}, "search": {"effort": 10}}.get(name, {})
        assert (solve(H, name, chains, dbm, **options).sum_rate <= ceiling).all()


@given(seeds, st.integers(1, 6))
def test_the_quadratic_ceiling_holds_from_any_start(seed, width):
    rng = np.random.default_rng(seed)
    root, phases = gaussian(rng, 4, width), circle(rng, 3000, width)
    Q, best = root.conj().T @ root, (np.abs(phases @ root.T) ** 2).sum(-1).max()
    assert quadratic_ceiling(Q, circle(rng, width, 1)) >= best * (1 - 1e-12)
    assert quadratic_ceiling(Q, leading_factors(Q)) >= best * (1 - 1e-12)


@given(seeds, st.integers(1, 11))
def test_a_split_partitions_the_selections(seed, chains):
    free = np.ones(11, bool)
    children = list(split(Nodes(~free, free, chains, np.random.default_rng(seed).random(11), None)))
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


def test_the_bound_is_within_a_percent_of_the_search(defaults):
    H = defaults[0][:40]
    found, ceiling = solve(H, "search").sum_rate, upper_bound(H)
    assert (found <= ceiling).all() and ceiling.mean() <= 1.01 * found.mean()
