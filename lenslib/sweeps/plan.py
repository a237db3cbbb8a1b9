"""Check what a sweep is asked to do, and describe it for the record."""

import dataclasses
import itertools
import json
import math
import platform
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np

from lenslib import __version__
from lenslib.core import limits
from lenslib.core.checks import whole
from lenslib.core.errors import InputError
from lenslib.model.problem import Channels, normalise
from lenslib.model.scenario import Scenario
from lenslib.sweeps import _digests, store
from lenslib.sweeps.entrants import Entrant
from lenslib.sweeps.points import Point
from lenslib.sweeps.revisions import REVISIONS

_CHUNK_DROPS, _CHUNK_ENTRIES = 50, 2**21


def shape_of(channels: Channels, drops: int | None) -> tuple[Scenario, int]:
    """Check given channels; return a scenario of their sizes, and the drops to use."""
    problem = normalise(channels, 0, 0, beamspace=True)
    if not problem.has_drops:
        raise InputError("channels for a sweep need a leading drops axis")
    available, *band, users, bs_antennas, _ = problem.channels.shape
    drops = available if drops is None else whole("drops", drops, most=available)
    return Scenario(bs_antennas, users, problem.ut_antennas, subcarriers=math.prod(band)), drops


def _plain(data: Any) -> Any:
    """Return data as it would come back from JSON."""
    try:
        return json.loads(json.dumps(data, default=lambda array: array.tolist(), allow_nan=False))
    except (AttributeError, ValueError):
        raise InputError(f"a sweep takes finite numbers, lists and text, not {data!r}") from None


def checked_values(values: Iterable[Any], rows_each: int) -> list[Any]:
    """Return the values as plain data, if they are distinct and not too many."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"values must be a list, not {values!r}")
    most = min(limits.MAX_TABLE_ROWS // rows_each, limits.MAX_VALUES)
    listed = list(itertools.islice(values, most + 1))
    if len(listed) > most:
        raise InputError(
            f"a sweep is limited to {limits.MAX_VALUES} values and {limits.MAX_TABLE_ROWS} rows; "
            "use fewer values, methods or drops"
        )
    listed = _plain(listed)
    if not listed or any(value in listed[:index] for index, value in enumerate(listed)):
        raise InputError(f"values must be one or more, each given once, not {listed}")
    return listed


def chunk_size(points: Sequence[Point], asked: int | None) -> int:
    """Return the drops in a task: as asked, or as many as keep its arrays small."""
    scenarios = (point.scenario for point in points)
    shapes = [(s.users, s.bs_antennas, np.max(s.ut_antennas), s.subcarriers) for s in scenarios]
    largest = [int(size) for size in max(shapes, key=np.prod)]
    if asked is None:
        return int(np.clip(_CHUNK_ENTRIES // np.prod(largest), 1, _CHUNK_DROPS))
    limits.check_size(whole("chunk_size", asked), *largest)
    return int(asked)


def record(
    parameter: str,
    values: list[Any],
    entrants: Sequence[Entrant] = (),
    base: Any = None,
    H: Channels | None = None,
    *,
    field: Sequence[Entrant] = (),
) -> store.Record:
    """Describe the sweep as `sweep.json` does.

    `base` is a `Point`. It has a default only so that `field`, an earlier name of `entrants`, can
    stand in for the argument before it.
    """
    entrants = entrants or field
    settings = dataclasses.asdict(base) | {"bs_rows": base.scenario.bs_rows}
    for name in ("options", "label", "is_seed_given"):
        del settings[name]
    if H is not None:
        settings["scenario"] = None
    methods = [
        entrant._asdict() | ({"method": None} if callable(entrant.method) else {})
        for entrant in entrants
    ]
    own = {e.label: _digests.of_function(e.method) for e in entrants if callable(e.method)}
    packages = {name: version(name) for name in ("numpy", "scipy", "pandas")}
    record = {
        "format_version": store.FORMAT_VERSION,
        "parameters": {"parameter": parameter, "values": values, "methods": methods}
        | settings
        | {"channels": None if H is None else _digests.of_channels(H)},
        "code": {"lenslib": REVISIONS, "numpy": np.__version__, "functions": own},
        "versions": {"lenslib": __version__, **packages, "python": platform.python_version()},
    }
    return _plain(record)
