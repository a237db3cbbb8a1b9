"""From the arguments of `sweep` to its work and its record. Nothing is simulated or written."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from lenslib.core.checks import whole
from lenslib.core.errors import InputError, warn
from lenslib.model.problem import Channels, as_arrays
from lenslib.model.scenario import NO_BAND, Scenario
from lenslib.sweeps import plan, store
from lenslib.sweeps.entrants import Entrant, Methods, entrants
from lenslib.sweeps.points import LINK, SCENARIO, Point, Work

SETTINGS = (*SCENARIO, *LINK)  # any other swept parameter is an option of some methods
_DROPS = 200


def system(
    parameter: str,
    scenario: Scenario | None,
    channels: Channels | None,
    drops: int | None,
    bs_rows: int,
) -> tuple[Scenario, Channels | None, int]:
    """Return the scenario, which for given channels holds their sizes, the channels and drops."""
    if channels is not None:
        if scenario is not None or (parameter in SCENARIO and parameter != "bs_rows"):
            raise InputError("given channels have no scenario to set or vary; leave one out")
        scenario, drops = plan.shape_of(channels, drops)
        channels = as_arrays(channels)
    elif not isinstance(scenario, Scenario | None):
        raise InputError(f"scenario must be a lenslib.Scenario, not {type(scenario).__name__}")
    scenario = scenario or Scenario()
    if whole("bs_rows", bs_rows) > 1:
        if scenario.bs_rows not in (1, bs_rows):
            raise InputError("bs_rows differs from the scenario's; set it in one place")
        scenario = dataclasses.replace(scenario, bs_rows=bs_rows)
    return scenario, channels, whole("drops", _DROPS if drops is None else drops)


def work_and_record(
    parameter: str,
    values: Iterable[Any],
    methods: Methods | None,
    base: Point,
    channels: Channels | None,
    drops: int,
    max_drops: Mapping[str, int],
) -> tuple[Work, store.Record]:
    """Check the methods and every point, and return the work with its record."""
    scenario = base.scenario
    is_band = scenario.subcarriers > 1 or parameter == "subcarriers"
    if not is_band and (scenario.bandwidth_hz or parameter in ("bandwidth_hz", "max_delay_s")):
        warn(NO_BAND)
    if methods is None:
        methods = ("search", "so", "ia") if is_band else ("pdd", "so", "ia", "mrc-ao")
    field = entrants(methods, drops, max_drops)
    values = plan.checked_values(values, rows_each=drops * len(field))
    points = [base.at(parameter, value, field) for value in values]
    _warn_of_unreached(parameter, field)
    return Work(points, field, channels), plan.record(parameter, values, field, base, channels)


def _warn_of_unreached(parameter: str, field: Sequence[Entrant]) -> None:
    """Name the methods that lack a swept option, or whose own option has a swept setting's name."""
    if parameter in SETTINGS:
        fault = "keeps its own option of that name at the default; to vary that, rename it"
    else:
        fault = "has no such option, so it runs unchanged and proves nothing about it"
    for entrant in field:
        if (parameter in entrant.option_names()) == (parameter in SETTINGS):
            warn(f"{parameter} is swept, but {entrant.label} {fault}")
