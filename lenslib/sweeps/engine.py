"""Cut a sweep into chunks, run those not yet done, and gather the table."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from tqdm import tqdm

from lenslib.arrays import Array
from lenslib.checks import whole
from lenslib.errors import InputError
from lenslib.problem import Channels
from lenslib.scenario import Scenario
from lenslib.sweeps import plan, store
from lenslib.sweeps.entrants import Entrant, Methods, entrants
from lenslib.sweeps.points import MEASURES, SCENARIO, Point, simulate, take_drops
from lenslib.sweeps.pool import pool


def sweep(
    parameter: str,
    values: Iterable[Any],
    methods: Methods = ("pdd", "so", "ia", "mrc-ao"),
    *,
    scenario: Scenario | None = None,
    channels: Channels | None = None,
    drops: int | None = None,
    seed: int = 0,
    rf_chains: int = 8,
    power_dbm: ArrayLike = 10,
    noise_dbm: float = -100,
    estimate_error_db: float | None = None,
    beamspace: bool = False,
    max_drops: Mapping[str, int] | None = None,
    output: str | os.PathLike[str] | None = None,
    workers: int = 0,
    chunk_size: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Run every method on the same drops at each value of one parameter.

    Parameters
    ----------
    parameter, values
        What to vary: a field of `Scenario`, "rf_chains", "power_dbm", "noise_dbm",
        "estimate_error_db", or an option of some of the methods, such as "phase_bits".
    methods
        Names, with options if wanted ("pdd:start=random"), "upper-bound", or functions as in
        `solve`. A dict gives them labels.
    scenario, channels
        Draw from this scenario (the paper's by default), or use these channels, which have a
        drops axis and may be in `beamspace`.
    drops
        Drops a value: 200 by default, or all of `channels`.
    seed, rf_chains, power_dbm, noise_dbm
        As in `solve`; the seed draws the channels too.
    estimate_error_db
        If given, methods see the channel with this relative error and are scored on the truth.
    max_drops
        By label, a smaller number of drops for slow methods. They get the first ones.
    output
        A folder to save in. Calling again resumes an interrupted sweep, or reads a finished one.
    workers, chunk_size, scheduler
        Local processes (0 for every core), drops in a task, and the address of a Dask scheduler
        to use instead. None of them changes the table.
    progress
        Show a progress bar; by default only on a terminal.

    Returns
    -------
    pandas.DataFrame
        A row per value, method and drop, with the columns `parameter`, method, drop, sum_rate,
        mmse_rate and mrc_rate (the design under each receiver, in bit/s/Hz), converged,
        iterations and work. `attrs` holds the parameters and versions.
    """
    workers, seed = whole("workers", workers, least=0), whole("seed", seed, least=0)
    if channels is not None:
        if scenario is not None or parameter in SCENARIO:
            raise InputError("given channels have no scenario to set or vary; leave one out")
        scenario, drops = plan.shape_of(channels, drops)
    elif beamspace:
        raise InputError("beamspace describes given channels; drawn ones are in the antenna domain")
    elif not isinstance(scenario, Scenario | None):
        raise InputError(f"scenario must be a lenslib.Scenario, not {type(scenario).__name__}")
    drops = whole("drops", 200 if drops is None else drops)
    field = entrants(methods, drops, max_drops or {})
    values = plan.checked_values(values, rows_each=drops * len(field))
    link = (rf_chains, power_dbm, noise_dbm, estimate_error_db)
    base = Point(scenario or Scenario(), *link, seed, beamspace)
    points = [base.at(parameter, value, field) for value in values]
    record = plan.record(parameter, values, field, base, channels)
    record["chunk_size"] = plan.chunk_size(points, chunk_size)

    folder = None if output is None else Path(output).expanduser()
    if folder:
        record = store.claim(folder, record)
        if (folder / store.TABLE).exists():
            return store.load_sweep(folder)
    results = np.empty((len(points), len(field), drops, len(MEASURES)))
    todo = []
    for start in range(0, drops, record["chunk_size"]):
        part = range(start, min(start + record["chunk_size"], drops))
        for index in range(len(points)):
            if folder and (chunk := store.read_chunk(folder, index, part)) is not None:
                results[index, :, part.start : part.stop] = chunk
            else:
                todo.append((index, part))

    tasks = (
        joblib.delayed(_run_chunk)(
            index,
            points[index],
            field,
            part,
            None if channels is None else take_drops(channels, part),
        )
        for index, part in todo
    )
    total = len(points) * drops
    done = total - sum(len(part) for _, part in todo)
    hidden = None if progress is None else not progress
    bar = tqdm(total=total, initial=done, desc=parameter, unit="drop", disable=hidden)
    with bar, pool(workers, scheduler) as run:
        for index, part, chunk in run(tasks):
            if folder:
                store.write_chunk(folder, index, part, chunk)
            results[index, :, part.start : part.stop] = chunk
            bar.update(len(part))

    was_run = np.arange(drops) < np.array([entrant.drops for entrant in field])[:, None]
    point, method, drop = np.nonzero(np.broadcast_to(was_run, results.shape[:-1]))
    columns = {name: results[point, method, drop, at] for at, name in enumerate(MEASURES)}
    table = store.build_table(record, point, method, columns | {"drop": drop})
    if folder:
        store.finish(folder, record, table, point, method)
    return table


def _run_chunk(
    index: int, point: Point, field: Sequence[Entrant], drops: range, H: Channels | None
) -> tuple[int, range, Array]:
    return index, drops, simulate(point, field, drops, H)
