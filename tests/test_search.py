import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import UNIT_LINK, best_grid_rate, circle, gaussian, log_det, seeds

import lenslib
from lenslib import Scenario, solve
from lenslib.phases import quantise, user_quadratic
from lenslib.sweeps import interval


@given(seeds, st.integers(1, 5), st.integers(0, 4))
def test_a_users_quadratic_is_what_it_adds_to_the_rate(seed, chains, others):
    rng = np.random.default_rng(seed)
    own, D, phi = gaussian(rng, chains, 3), 20 * gaussian(rng, chains, others), circle(rng, 3)
    added = np.log2(1 + (phi.conj() @ user_quadratic(own, D) @ phi).real)
    assert added == pytest.approx(log_det(np.column_stack([D, own @ phi])) - log_det(D))


def test_search_meets_its_targets(defaults):
    H, start = defaults
    found, quick = (solve(H, "search", **options).sum_rate for options in ({}, {"effort": 0}))
    pdd = solve(H, "pdd").sum_rate
    assert (found >= quick).all() and (quick >= start.sum_rate).all()
    assert found.mean() >= 1.016 * start.sum_rate.mean()
    assert interval(found - pdd).low > 0
    assert quick.mean() >= pdd.mean()


def test_search_finds_the_optimum_for_one_antenna_users():
    H = Scenario(users=4, ut_antennas=1).draw(200)
    found = solve(H, "search", 4, 0)
    best = lenslib.select_beams(H, found.phases, 4, 0)
    assert best.proved.all() and (found.sum_rate > best.sum_rate - 1e-6).mean() >= 0.97


@pytest.mark.parametrize("bits", [1, 2])
def test_search_on_a_grid_finds_the_brute_force_optimum(bits, rng):
    H = 5 * gaussian(rng, 20, 2, 6, 3)
    found = solve(H, "search", 2, phase_bits=bits, **UNIT_LINK).sum_rate
    best = np.array([best_grid_rate(drop, 2, 2**bits) for drop in H])
    assert (found <= best + 1e-9).all() and (found > best - 1e-9).mean() >= 0.9


@pytest.mark.parametrize("bits", [1, 2, 4, 8])
def test_phases_lie_on_the_grid_and_beat_rounding(bits):
    H = Scenario(32, 4).draw(10)
    found = solve(H, "search", 4, effort=4, phase_bits=bits)
    np.testing.assert_allclose(found.phases ** (2**bits), 1, atol=1e-9)
    for start in (solve(H, "search", 4, effort=4), solve(H, "so", 4)):
        rounded = lenslib.sum_rate(H, start.beams, quantise(start.phases, bits))
        assert (found.sum_rate >= rounded * (1 - 1e-8)).all()
