"""One point of a sweep, and the simulation of a chunk of its drops."""

import dataclasses
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from lenslib.api import solve, upper_bound
from lenslib.core.arrays import Array, band_mean
from lenslib.core.checks import chain_count, decibels, one_of
from lenslib.core.errors import AxesWarning, InputError
from lenslib.core.solution import Solution
from lenslib.methods import resolve, takes_option
from lenslib.methods._signatures import as_declared
from lenslib.model.estimate import noisy_estimate
from lenslib.model.problem import Channels, Problem, checked_powers, normalise
from lenslib.model.rates import RECEIVERS, received
from lenslib.model.scenario import Scenario
from lenslib.paper.pdd_recipe import IDLE_OPTION
from lenslib.sweeps.blame import blamed
from lenslib.sweeps.entrants import BOUND, Entrant


class Measures(NamedTuple):
    """A method's columns of the table. Stored chunks keep this order, so a new one goes last."""

    sum_rate: Array
    mmse_rate: Array | float = np.nan
    mrc_rate: Array | float = np.nan
    converged: Array | bool = True
    iterations: Array | int = 0
    work: Array | float = np.nan
    zf_rate: Array | float = np.nan
    upper_bound: Array | float = np.nan


MEASURES = Measures._fields
RATE_COLUMNS = {"mmse-sic": "sum_rate", "mmse": "mmse_rate", "mrc": "mrc_rate", "zf": "zf_rate"}
LINK = ("rf_chains", "power_dbm", "noise_dbm", "estimate_error_db")
SCENARIO = tuple(entry.name for entry in dataclasses.fields(Scenario))
# The swept parameter names a column, so it cannot be one of those that every table has.
_FIXED_COLUMNS = [name for name in ("method", "drop", *MEASURES) if name != "upper_bound"]


@dataclass(frozen=True)
class Point:
    """Everything that a result depends on, but for the method and the drop."""

    scenario: Scenario
    rf_chains: int
    power_dbm: Any
    noise_dbm: float
    estimate_error_db: float | None
    seed: int
    beamspace: bool
    options: dict[str, Any] = field(default_factory=dict)
    label: str = "this point"
    is_seed_given: bool = True  # if not, a method with an option `seed` keeps its own default

    def at(self, parameter: str, value: Any, entrants: Sequence[Entrant]) -> "Point":
        """Return this point with one parameter changed, having checked the whole."""
        options = {name for entrant in entrants for name in entrant.option_names()}
        sweepable = sorted(options.difference(_FIXED_COLUMNS))
        one_of("parameter", parameter, [*SCENARIO, *LINK, *sweepable])
        change = {parameter: value}
        if parameter in SCENARIO:
            change = {"scenario": dataclasses.replace(self.scenario, **change)}
        elif parameter not in LINK:
            change = {"options": change}
        point = dataclasses.replace(self, **change, label=f"{parameter} = {value}")
        chain_count(point.rf_chains, point.scenario.bs_antennas)
        checked_powers(point.power_dbm, point.scenario.users)
        decibels("noise_dbm", point.noise_dbm)
        if point.estimate_error_db is not None:
            decibels("estimate_error_db", point.estimate_error_db)
        for entrant in entrants:
            if parameter in entrant.options:
                raise InputError(f"{entrant.label} fixes {parameter}, which the sweep varies")
            _try_options(entrant, point)
        return point


Job = tuple[Point, Sequence[Entrant], range, Channels | None]  # the arguments of `simulate`


class Work(NamedTuple):
    """A whole sweep. Without channels, each job draws its own."""

    points: Sequence[Point]
    entrants: Sequence[Entrant]
    channels: Channels | None

    def no_results(self) -> Array:
        """Return NaN for every result: (values, methods, drops, `MEASURES`)."""
        drops = max(entrant.drops for entrant in self.entrants)
        return np.full((len(self.points), len(self.entrants), drops, len(MEASURES)), np.nan)

    def job(self, index: int, drops: range, is_run: Iterable[bool]) -> Job:
        """Return the job of running the marked methods at one point."""
        marked = zip(self.entrants, is_run, strict=True)
        entrants = [entrant if run else entrant._replace(drops=0) for entrant, run in marked]
        H = None if self.channels is None else take_drops(self.channels, drops)
        return self.points[index], entrants, drops, H


def _options(entrant: Entrant, point: Point) -> dict[str, Any]:
    varied = {key: value for key, value in point.options.items() if key in entrant.option_names()}
    options = entrant.options | varied
    return as_declared(upper_bound, options) if entrant.method == BOUND else options


def _try_options(entrant: Entrant, point: Point) -> None:
    """Let a built-in method judge its options and the band on one beam, before any real work."""
    subcarriers = min(point.scenario.subcarriers, 2)
    options, H = _options(entrant, point), np.zeros((1, subcarriers, 1, 1, 1))
    if entrant.method == BOUND:
        upper_bound(H, 1, **options)
    elif isinstance(entrant.method, str) and options:
        solve(H, entrant.method, 1, **options)
    else:
        resolve(entrant.method, options, subcarriers > 1)


def simulate(point: Point, entrants: Sequence[Entrant], drops: range, H: Channels | None) -> Array:
    """Return (methods, drops, `MEASURES`), NaN where not run. Without H, draw the channels."""
    results = np.full((len(entrants), len(drops), len(MEASURES)), np.nan)
    # `sweep` has given each of the warnings that are silenced here once, before any chunk.
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=AxesWarning):
        warnings.filterwarnings("ignore", IDLE_OPTION)
        if H is None:
            cell = point.scenario
            if cell.subcarriers == 1:  # or `draw` would warn of an idle bandwidth
                cell = dataclasses.replace(cell, bandwidth_hz=0)
            H = cell.draw(len(drops), point.seed, drops.start)
        known = H
        if point.estimate_error_db is not None:
            known = noisy_estimate(H, point.estimate_error_db, point.seed, drops.start)
        for result, entrant in zip(results, entrants, strict=True):
            own_drops = range(drops.start, min(entrant.drops, drops.stop))
            if own_drops:
                measure = partial(_measure, point, entrant, H, known, drops.start)
                subject = f"method {entrant.label!r} at {point.label}"
                result[: len(own_drops)] = blamed(measure, own_drops, subject)
    return results


def take_drops(H: Channels, drops: range) -> Channels:
    """Slice an array of channels, or a list of users, along the drops."""
    part = slice(drops.start, drops.stop)
    return H[part] if isinstance(H, np.ndarray) else [user[part] for user in H]


def _measure(
    point: Point, entrant: Entrant, H: Channels, known: Channels, first: int, drops: range
) -> Array:
    """Return `MEASURES` on some drops of the channels, which start at drop `first`."""
    places = range(drops.start - first, drops.stop - first)
    H, known = take_drops(H, places), take_drops(known, places)
    link: dict[str, Any] = {
        "power_dbm": point.power_dbm,
        "noise_dbm": point.noise_dbm,
        "beamspace": point.beamspace,
        "bs_rows": point.scenario.bs_rows,
    }
    options = _options(entrant, point)
    if entrant.method == BOUND:
        bound = upper_bound(H, point.rf_chains, **link, **options, progress=False)
        measures = Measures(sum_rate=bound)
    else:
        # Bound first, an option cannot be taken for an argument of `solve`, such as `seed`.
        method = resolve(entrant.method, options)
        seed = point.seed if point.is_seed_given else None
        settings = {**link, "seed": seed, "first_drop": drops.start}
        if not takes_option(method, "progress"):
            settings["progress"] = False  # the sweep has a bar of its own
        found = solve(known, method, point.rf_chains, **settings)
        measures = _score(found, normalise(H, **link), point.estimate_error_db is not None)
    return np.stack(np.broadcast_arrays(*measures), axis=-1)


def _score(found: Solution, truth: Problem, is_estimated: bool) -> Measures:
    rows = received(truth.channels, found.beams, truth.checked_phases(found.phases))
    rates = {
        column: band_mean(RECEIVERS[receiver](rows).sum(-1), 1)
        for receiver, column in RATE_COLUMNS.items()
    }
    measures = Measures(
        **rates, converged=found.converged, iterations=found.iterations, work=found.work
    )
    if found.upper_bound is None:
        return measures
    if is_estimated:  # what was proved of the estimate says nothing of the true channel
        return measures._replace(converged=False)
    return measures._replace(upper_bound=found.upper_bound)
