"""The public entry points: they take channels and dBm, check them, and call the mathematics."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lenslib.core import limits
from lenslib.core.arrays import Array, band_mean
from lenslib.core.checks import chain_count, one_of, whole
from lenslib.core.solution import History, Solution
from lenslib.methods import BOUND, Method, resolve, takes_option
from lenslib.methods.progress import batches
from lenslib.methods.running import run_batch
from lenslib.model.problem import Channels, Problem, normalise
from lenslib.model.rates import RECEIVERS, effective, received
from lenslib.selection.exact import MAX_NODES, Selection, exact_beams
from lenslib.solver.bound import bound_batch


def solve(
    H: Channels,
    method: Method | None = None,
    rf_chains: int = 8,
    power_dbm: ArrayLike = 10,
    noise_dbm: float = -100,
    seed: int | None = None,
    *,
    beamspace: bool = False,
    bs_rows: int = 1,
    first_drop: int = 0,
    **options: Any,
) -> Solution:
    """Choose beams and phases for every drop, and return them with their rates as a `Solution`.

    >>> import lenslib
    >>> H = lenslib.Scenario().draw(drops=2)
    >>> lenslib.solve(H, "so", rf_chains=4).beams.tolist()
    [[10, 11, 37, 61], [1, 19, 51, 63]]

    Parameters
    ----------
    H
        Uplink channels, linear amplitude with path loss: (drops, users, bs_antennas,
        ut_antennas), or one drop without the first axis. Five axes are a band, with the subcarriers
        after the drops: one design serves them all, and rates are means over them. A list of
        arrays is a list of users, each ([drops, [subcarriers,]] bs_antennas, its own antennas).
        A PyTorch tensor will do, and an xarray's dimensions named "drop", "subcarrier", "user",
        "bs" and "ut" may be in any order. Unnamed axes of implausible sizes get a warning.
    method
        "pdd", "pdd-paper", "so", "ia", "mrc-ao", "search", "optimal", or your own function:
        `f(C, L) -> (beams, phases)` for one drop of `Problem.channels`, or
        `f(channels, rf_chains, rngs)` for many at once. The two PDDs and "mrc-ao" are narrowband
        only. The default is "pdd", and on a band "search".
    rf_chains
        L, the number of beams to choose.
    power_dbm
        Transmit power in dBm, one for all or one per user. On a band, the total over it.
    noise_dbm
        Noise power per antenna in dBm. On a band, the total over it.
    seed
        The method's randomness on drop i depends on `seed` and `first_drop + i` alone; None means
        0. A seed that is given also goes to your own method's option `seed`, if it has one.
    beamspace
        True if H has already been through the lens.
    bs_rows
        Rows of a planar base-station panel, whose antennas and beams count row by row.
    first_drop
        The number of H's first drop, for solving a long run in parts.
    progress
        True counts the drops on the standard error stream, and False never does. By default a
        run does so on a terminal, once it has taken a second. If your own method takes an option
        of this name, the keyword goes to it instead.
    **options
        The method's own, such as `start="random"` or `history=True` for "pdd".

    Returns
    -------
    Solution
        Each drop's beams, phases and sum rate in bit/s/Hz. What `converged` means, and where the
        method comes from, is in that method's docstring. Converged or not, a design is feasible.
    """
    if seed is not None:
        seed = whole("seed", seed, least=0)
    first_drop = whole("first_drop", first_drop, least=0)
    problem = normalise(H, power_dbm, noise_dbm, beamspace, bs_rows)
    if method is None:
        method = "search" if problem.is_band else "pdd"
    # It is read from the options so that a reader's method gets it exactly when it was given.
    progress = None if takes_option(method, "progress") else options.pop("progress", None)
    with_options = resolve(method, options, problem.is_band)
    rf_chains = chain_count(rf_chains, problem.beam_count)

    parts = []
    for drops in batches(problem.channels, method, progress):
        channels = problem.channels[drops]
        parts.append(run_batch(with_options, channels, rf_chains, seed, first_drop + drops.start))
    return _one_solution(problem, parts)


def _one_solution(problem: Problem, parts: Sequence[Solution]) -> Solution:
    """Join the solutions of all batches, and give every field the form that H had."""

    def joined(name: str, records: Sequence[Any] = parts) -> Any:
        pieces = [getattr(record, name) for record in records]
        if pieces[0] is None:
            return None
        return problem.as_given(np.concatenate(pieces))

    history = None
    if parts[0].history is not None:
        histories = [part.history for part in parts]
        history = History(*(joined(name, histories) for name in History._fields))
    phases = np.concatenate([part.phases for part in parts])
    return Solution(
        beams=joined("beams"),
        phases=problem.phases_as_given(phases),
        sum_rate=joined("sum_rate"),
        converged=joined("converged"),
        iterations=joined("iterations"),
        work=joined("work"),
        history=history,
        upper_bound=joined("upper_bound"),
    )


def user_rates(
    H: Channels,
    beams: ArrayLike,
    phases: Channels,
    power_dbm: ArrayLike = 10,
    noise_dbm: float = -100,
    receiver: str = "mmse-sic",
    *,
    beamspace: bool = False,
    bs_rows: int = 1,
) -> Array:
    """Return each user's rate under a design: (drops, users), in bit/s/Hz.

    `receiver` is "mmse-sic" (user 0 is decoded first), "mmse", "zf" or "mrc". Zero forcing gives 0
    to a user that it cannot separate from the others. `beams` and `phases` are as in `Solution`;
    the other arguments are as in `solve`.

    >>> import lenslib
    >>> H = lenslib.Scenario(users=3).draw(drops=1)
    >>> design = lenslib.solve(H, "so")
    >>> lenslib.user_rates(H, design.beams, design.phases).round(1).tolist()
    [[13.3, 12.6, 12.3]]
    """
    rates = RECEIVERS[one_of("receiver", receiver, RECEIVERS)]
    problem = normalise(H, power_dbm, noise_dbm, beamspace, bs_rows)
    beams = problem.checked_beams(beams)
    phases = problem.checked_phases(phases)
    D = received(problem.channels, beams, phases)  # (drops, [F,] L, K)
    per_user = band_mean(rates(D), 2)
    return problem.as_given(per_user)


def sum_rate(
    H: Channels,
    beams: ArrayLike,
    phases: Channels,
    power_dbm: ArrayLike = 10,
    noise_dbm: float = -100,
    receiver: str = "mmse-sic",
    *,
    beamspace: bool = False,
    bs_rows: int = 1,
) -> Array:
    """Return the sum of `user_rates`: (drops,), in bit/s/Hz.

    >>> import lenslib
    >>> H = lenslib.Scenario().draw(drops=2)
    >>> design = lenslib.solve(H, "so")
    >>> lenslib.sum_rate(H, design.beams, design.phases, receiver="zf").round(1).tolist()
    [82.3, 81.1]
    """
    per_user = user_rates(
        H, beams, phases, power_dbm, noise_dbm, receiver, beamspace=beamspace, bs_rows=bs_rows
    )
    return per_user.sum(-1)


def upper_bound(
    H: Channels,
    rf_chains: int = 8,
    power_dbm: ArrayLike = 10,
    noise_dbm: float = -100,
    *,
    effort: int = 20,
    beamspace: bool = False,
    bs_rows: int = 1,
    progress: bool | None = None,
) -> Array:
    """Return a sum rate that no choice of beams and phases exceeds: (drops,), in bit/s/Hz.

    `effort` is the number of rounds of branching. The bound is valid at any effort, 0 included,
    and never rises with more. The other arguments are as in `solve`.

    >>> import lenslib
    >>> H = lenslib.Scenario().draw(drops=2)
    >>> (lenslib.solve(H, "so").sum_rate / lenslib.upper_bound(H)).round(2).tolist()
    [0.97, 0.99]
    """
    effort = whole("effort", effort, least=0, most=limits.MAX_EFFORT)
    problem = normalise(H, power_dbm, noise_dbm, beamspace, bs_rows)
    rf_chains = chain_count(rf_chains, problem.beam_count)
    parts = batches(problem.channels, BOUND, progress)
    bounds = [bound_batch(problem.channels[part], rf_chains, effort) for part in parts]
    return problem.as_given(np.concatenate(bounds))


def select_beams(
    H: Channels,
    phases: Channels,
    rf_chains: int = 8,
    power_dbm: ArrayLike = 10,
    noise_dbm: float = -100,
    *,
    max_nodes: int = MAX_NODES,
    beamspace: bool = False,
    bs_rows: int = 1,
) -> Selection:
    """Return the best beams for fixed phases as a `Selection`. It is narrowband only.

    Branch and bound stops on a drop once it has used `max_nodes` nodes and finished its round, and
    then says so with `proved` False. The other arguments are as in `solve` and `sum_rate`.

    >>> import lenslib
    >>> H = lenslib.Scenario().draw(drops=2)
    >>> lenslib.select_beams(H, lenslib.solve(H, "so").phases).proved.tolist()
    [True, True]
    """
    max_nodes = whole("max_nodes", max_nodes, most=limits.MAX_ITERATIONS)
    problem = normalise(H, power_dbm, noise_dbm, beamspace, bs_rows)
    rf_chains = chain_count(rf_chains, problem.beam_count)
    H_bar = effective(problem.channels, problem.checked_phases(phases))  # (drops, N, K)
    found = exact_beams(H_bar, rf_chains, max_nodes)
    return Selection(*map(problem.as_given, found))
