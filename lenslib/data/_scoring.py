"""Score methods against the benchmark's table."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lenslib import __version__
from lenslib.api import solve
from lenslib.core.arrays import Array
from lenslib.core.checks import whole
from lenslib.core.errors import warn
from lenslib.data import benchmark as table
from lenslib.methods import Method
from lenslib.methods._signatures import signature
from lenslib.sweeps import paired, sweep
from lenslib.sweeps.entrants import Methods, _labelled

_COLUMNS = ["mean_rate", "below_best", "low", "high", "seconds_per_drop", "middle_subcarrier"]


def benchmark(
    methods: Methods, regime: str = "defaults", drops: int | None = None, *, workers: int = 1
) -> pd.DataFrame:
    """Return how far each method falls below the best known rates, on the benchmark's drops.

    The drops are the first that `Scenario.draw` gives at its default seed, 0. So train or tune a
    method on another seed.

    >>> import lenslib
    >>> result = lenslib.benchmark(["so", "ia"], drops=20)
    >>> result["below_best"].round().to_dict()
    {'so': 2.0, 'ia': 17.0}

    Parameters
    ----------
    methods
        As in `sweep`: a list of names and functions, or a dict that gives them labels.
    regime
        "defaults", "low power", "L = 4", "L = 16", "K = L = 16", "16 paths" or "band".
    drops
        Use at most this many. There are 200 at the defaults, and 50 in each other regime.
    workers
        Local processes; 0 for every core. Times are comparable only with one.

    Returns
    -------
    pandas.DataFrame
        A row for each method, under its label, with these columns.

        ===================== ==================================================================
        ``mean_rate``         The mean sum rate under MMSE-SIC, in bit/s/Hz
        ``below_best``        The mean of the best known rate minus the method's, drop by drop
        ``low``, ``high``     The ends of that distance's 95% confidence interval
        ``seconds_per_drop``  Time on the clock, with lenslib's checking and scoring
        ``middle_subcarrier`` True if the function failed on a band. It then designed on the
                              middle subcarrier, with a warning, and was scored on all of them.
        ===================== ==================================================================

        `attrs` holds the `regime`, the `drops`, on how many of them the best rate is `proved`
        optimal, lenslib's `version`, and under `rates` each method's rate on every drop.

    Warns
    -----
    UserWarning
        If this NumPy draws other channels than the table's. The distances are then NaN.

    Notes
    -----
    The best rates come from the methods "optimal" and "search", and their designs are published
    with the table. Every feasible design counts, whether or not its method `converged`.
    """
    known = table.read_table(regime)
    if drops is not None:
        known = known.head(whole("drops", drops))
    drops = len(known)
    scenario, rf_chains, power_dbm, _ = table.REGIMES[regime]
    H = scenario.draw(drops, table.SEED)
    design = partial(solve, rf_chains=rf_chains, power_dbm=power_dbm)
    best = known["best"]
    if not table.same_drops(known, design(H, "so").sum_rate):
        warn("this NumPy draws other channels than the benchmark's; use that of requirements.txt")
        best = best * np.nan

    rows, rates = {}, {}
    settings: dict[str, Any] = {"channels": H, "power_dbm": power_dbm, "workers": workers}
    for label, method in _labelled(methods):
        is_narrowband = False
        if callable(method) and scenario.subcarriers > 1:
            try:
                design(H[:1], method)
            except Exception as error:
                warn(f"{label} gets the middle subcarrier. On the whole band: {error!r}")
                method, is_narrowband = _on_subcarrier(method, scenario.subcarriers // 2), True
        began = time.perf_counter()
        found = sweep("rf_chains", [rf_chains], {label: method}, **settings)["sum_rate"]
        seconds = time.perf_counter() - began
        rows[label] = (found.mean(), *paired(best, found), seconds / drops, is_narrowband)
        rates[label] = found.tolist()

    result = pd.DataFrame.from_dict(rows, "index", columns=_COLUMNS).rename_axis("method")
    proved = sum(known["proved"])
    result.attrs.update(regime=regime, drops=drops, proved=proved, version=__version__, rates=rates)
    return result


def _on_subcarrier(function: Callable[..., Any], subcarrier: int) -> Method:
    """Return a function of the same form, which shows this one a single subcarrier."""

    def narrowed(channels: Array, *arguments: Any, **options: Any) -> Any:
        return function(channels[..., subcarrier, :, :, :], *arguments, **options)

    narrowed.__signature__ = signature(function)  # type: ignore[attr-defined]
    return narrowed
