"""A reader's methods, as they stood when the releases saved the sweeps in `saved/sweeps/`.

A folder there is named for the commit that saved it, for its channels, and for its state.
"""

# ruff: noqa: I001  (the import paths are the releases' on purpose)
import numpy as np

import lenslib
from lenslib import rates, solve
from lenslib.arrays import unit
from lenslib.rates import effective
from lenslib.selection import greedy


def plain(channels, rf_chains, rngs):
    strongest = np.argsort(-np.abs(channels).sum((1, 3)))[:, :rf_chains]
    return strongest, np.ones_like(channels[:, :, 0])


def with_helpers(channels, rf_chains, rngs):
    phases = unit(channels.sum(2).conj())
    return greedy(effective(channels, phases), rf_chains), phases


def with_so(channels, rf_chains, rngs):
    found = lenslib.solve(channels, "so", rf_chains, 0, 0, beamspace=True)
    return found.beams, found.phases


def with_search(channels, rf_chains, rngs):
    found = solve(channels, "search", rf_chains, 0, 0, beamspace=True, effort=0)
    return found.beams, found.phases


def with_module(channels, rf_chains, rngs):
    phases = np.ones_like(channels[:, :, 0])
    energy = np.abs(rates.effective(channels, phases)).sum(-1)
    return np.argsort(-energy)[:, :rf_chains], phases


CELL = lenslib.Scenario(16, 2)


def with_scenario(channels, rf_chains, rngs):
    beams, phases = plain(channels, rf_chains, rngs)
    return (beams + 1) % CELL.bs_antennas, phases


BUILT_IN = ["so", "ia", "mrc-ao", "pdd", "pdd-paper:max_outer=3", "pdd-paper:inner=2"]
BUILT_IN += ["search:effort=3", "upper-bound:effort=2"]
OWN = [plain, with_helpers, with_so, with_search]


def saved_sweep(methods=(*BUILT_IN, *OWN), **changes):
    """The call that made each `drawn` folder. An interrupted one has three of its four chunks."""
    settings = {"drops": 4, "rf_chains": 3, "chunk_size": 2, "workers": 1} | changes
    return lenslib.sweep(
        "power_dbm", [0, 10], methods, scenario=lenslib.Scenario(16, 2), **settings
    )


def given_sweep(methods=("so", plain, with_module, with_scenario), **changes):
    """The call that made each `given` folder. Its channels have the same bits on every CPU."""
    entries = np.random.default_rng(0).integers(-999, 999, (2, 4, 16, 5)) / 2**28
    both = entries[0] + 1j * entries[1]
    users = [both[..., :2], both[..., 2:]]
    settings = {"rf_chains": 3, "chunk_size": 2, "workers": 1} | changes
    return lenslib.sweep("power_dbm", [0, 10], methods, channels=users, **settings)


# From bf45a70 on, a function may take one drop.
LOG = []


def one_drop(C, L, turn=0.5):
    LOG.append(L)
    beams = np.argsort(-np.abs(C).sum((0, 2)))[:L]
    return beams, np.exp(1j * turn * np.arange(C.shape[-1])) * np.ones_like(C[:, 0])


def with_design(C, L):
    return lenslib.solution.Design(*one_drop(C, L), converged=False, iterations=7)


def with_own_seed(C, L, seed=42):
    return np.random.default_rng(seed).permutation(16)[:L], np.ones_like(C[:, 0])


def with_odd_name(channels, rf_chains, dice=None):
    return [die.permutation(16)[:rf_chains] for die in dice], np.ones_like(channels[:, :, 0])


def own_sweep(methods=("so", one_drop, with_design, with_own_seed, with_odd_name), **changes):
    """The call that made each `own` folder, on channels in Fortran order."""
    entries = np.random.default_rng(0).integers(-999, 999, (2, 4, 2, 16, 3)) / 2**28
    H = np.asarray(entries[0] + 1j * entries[1], order=changes.pop("order", "F"))
    settings = {"rf_chains": 3, "chunk_size": 2, "workers": 1} | changes
    return lenslib.sweep("power_dbm", [0, 10], methods, channels=H, **settings)
