"""One point of a sweep, and the simulation of a chunk of its drops."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from lenslib.api import solve, upper_bound
from lenslib.arrays import Array, band_mean
from lenslib.checks import chain_count, decibels, one_of
from lenslib.errors import InputError
from lenslib.estimate import noisy_estimate
from lenslib.methods import resolve
from lenslib.problem import Channels, checked_powers, normalise
from lenslib.progress import counted_by_caller
from lenslib.rates import RECEIVERS, received
from lenslib.scenario import Scenario
from lenslib.sweeps.blame import blamed
from lenslib.sweeps.entrants import BOUND, Entrant

MEASURES = ("sum_rate", "mmse_rate", "mrc_rate", "converged", "iterations", "work", "zf_rate")
RATE_COLUMNS = {"mmse-sic": "sum_rate", "mmse": "mmse_rate", "mrc": "mrc_rate", "zf": "zf_rate"}
LINK = ("rf_chains", "power_dbm", "noise_dbm", "estimate_error_db")
SCENARIO = tuple(entry.name for entry in dataclasses.fields(Scenario))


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

    def at(self, parameter: str, value: Any, entrants: Sequence[Entrant]) -> "Point":
        """Return this point with one parameter changed, having checked the whole."""
        options = {name for entrant in entrants for name in entrant.option_names()}
        options -= {"method", "drop", *MEASURES}  # they would share a column's name
        one_of("parameter", parameter, [*SCENARIO, *LINK, *sorted(options)])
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


def _options(entrant: Entrant, point: Point) -> dict[str, Any]:
    varied = {key: value for key, value in point.options.items() if key in entrant.option_names()}
    return entrant.options | varied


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
    with threadpool_limits(1), counted_by_caller():
        if H is None:
            H = point.scenario.draw(len(drops), point.seed, drops.start)
        known = H
        if point.estimate_error_db is not None:
            known = noisy_estimate(H, point.estimate_error_db, point.seed, drops.start)
        for result, entrant in zip(results, entrants, strict=True):
            if (count := min(entrant.drops, drops.stop) - drops.start) > 0:
                measure = partial(_measure, point, entrant, H, known, drops.start)
                subject = f"method {entrant.label!r} at {point.label}"
                result[:count] = blamed(measure, drops[:count], subject)
    return results


def take_drops(H: Channels, drops: range) -> Channels:
    """Slice an array of channels, or a list of users, along the drops."""
    part = slice(drops.start, drops.stop)
    return H[part] if isinstance(H, np.ndarray) else [user[part] for user in H]


def _measure(
    point: Point, entrant: Entrant, H: Channels, known: Channels, first: int, drops: range
) -> Array:
    """Return `MEASURES` on some drops of the channels, which start at drop `first`."""
    H, known = (
        take_drops(each, range(drops.start - first, drops.stop - first)) for each in (H, known)
    )
    link: dict[str, Any] = {
        "power_dbm": point.power_dbm,
        "noise_dbm": point.noise_dbm,
        "beamspace": point.beamspace,
        "bs_rows": point.scenario.bs_rows,
    }
    settings = link | _options(entrant, point)
    if entrant.method == BOUND:
        bound = upper_bound(H, point.rf_chains, **settings)
        return np.stack(
            np.broadcast_arrays(bound, np.nan, np.nan, True, 0, np.nan, np.nan), axis=-1
        )
    found = solve(
        known, entrant.method, point.rf_chains, seed=point.seed, first_drop=drops.start, **settings
    )
    problem = normalise(H, **link)
    rows = received(problem.channels, found.beams, problem.checked_phases(found.phases))
    *rates, zf_rate = (band_mean(RECEIVERS[name](rows).sum(-1), 1) for name in RATE_COLUMNS)
    return np.stack([*rates, found.converged, found.iterations, found.work, zf_rate], axis=-1)
