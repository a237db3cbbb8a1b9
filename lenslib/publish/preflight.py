"""Refuse values that cannot work together, before a chapter starts."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from lenslib.core import limits
from lenslib.core.checks import whole
from lenslib.core.errors import AxesWarning, InputError
from lenslib.data import CITY
from lenslib.files.by_parameters import read_by_parameters
from lenslib.model.problem import checked_powers
from lenslib.model.scenario import Scenario
from lenslib.parameters import PARAMETERS, SCENARIO, convert
from lenslib.parameters.table import CHANNEL_FILE
from lenslib.publish.chapters import Chapter

READING = (*(name for name in CHANNEL_FILE if name != "channel_file"), "users", "bs_rows")


def checked_values(chapter: Chapter, values: dict[str, Any]) -> dict[str, Any]:
    """Return those of ``values`` that the chapter has, checked together with its defaults."""
    own = {name: value for name, value in values.items() if name in chapter.defaults}
    if file := own.get("channel_file", chapter.defaults.get("channel_file")):
        # The chapter runs in another folder than the one where the path was typed or written.
        folder = "" if "channel_file" in own else chapter.path.parent
        path = Path(folder, Path(file).expanduser())
        own["channel_file"] = str(path.absolute())
    try:
        _check(chapter.defaults | own)
    except InputError as error:
        raise InputError(f"{chapter.name}: {error}") from None
    return own


def convert_parameters(namespace: dict[str, Any]) -> None:
    """Give the parameters in a running chapter's `globals()` the meaning that `lenslib run` does.

    Plain papermill passes `false`, and any list, as text. A bad value is refused by name.
    """
    # When cells are run again, other things may have such a name, as a figure's `axes` do.
    plain = str | int | float | list | tuple | None
    given = (name for name in PARAMETERS if isinstance(namespace.get(name, ...), plain))
    values = {name: convert(name, namespace[name]) for name in given}
    # A chapter with a channel file reads it next, and then names what does not fit.
    check = _check_drops if "channel_file" in values else _check
    check(values)
    namespace.update(values)
    if "bs_antennas" in values:  # the chapter draws its channels, so any sizes are meant
        warnings.filterwarnings("ignore", category=AxesWarning)


def _check_drops(values: dict[str, Any]) -> None:
    if values.get("drops", 2) < 2:
        raise InputError("drops must be 2 or more, because chapters draw confidence intervals")


def _check(values: dict[str, Any]) -> None:
    _check_drops(values)
    users, beams = _size_of_file(values) if "channel_file" in values else _size_of_cell(values)
    if values.get("rf_chains", 1) > beams:
        raise InputError(
            f"rf_chains ({values['rf_chains']}) exceeds the {beams} beams, one for each "
            "base-station antenna; lower rf_chains"
        )
    if isinstance(values.get("power_dbm"), list):
        checked_powers(values["power_dbm"], users)


def _size_of_cell(values: dict[str, Any]) -> tuple[int, int]:
    scenario = Scenario(**{name: values[name] for name in SCENARIO if name in values})
    widest = max([int(np.max(scenario.ut_antennas)), *values.get("ut_antenna_values", [])])
    if widest > limits.MAX_UT_ANTENNAS:
        raise InputError(f"ut_antenna_values must stay within {limits.MAX_UT_ANTENNAS} antennas")
    limits.check_size(values.get("drops", 1), scenario.users, scenario.bs_antennas, widest)
    if "band_bs_antennas" in values:
        beams = whole("band_bs_antennas", values["band_bs_antennas"], most=limits.MAX_BS_ANTENNAS)
        drops = min(values.get("band_drops", 1), values.get("drops", 1))
        limits.check_size(drops, scenario.users, beams, widest, scenario.subcarriers)
    return scenario.users, scenario.bs_antennas


def _size_of_file(values: dict[str, Any]) -> tuple[int, int]:
    reading = {name: values[name] for name in READING if name in values}
    if not values["channel_file"] and not values.get("axes"):
        reading["axes"] = "user,bs,ut"
    found = read_by_parameters(values["channel_file"] or CITY, reading)
    return found.users, found.bs_antennas
