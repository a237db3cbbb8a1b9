"""A sweep in three steps: plan it, open its folder, and run the chunks that are not yet done."""

import os
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

import joblib
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from tqdm import tqdm

from lenslib.core.arrays import Array
from lenslib.core.checks import whole
from lenslib.core.errors import InputError
from lenslib.methods import drops_a_step
from lenslib.model.problem import Channels, in_beamspace
from lenslib.model.scenario import Scenario
from lenslib.sweeps import _digests, _planning, _streams, plan, resume, store
from lenslib.sweeps.entrants import Methods
from lenslib.sweeps.points import MEASURES, Job, Point, Work, simulate
from lenslib.sweeps.pool import ctrl_c_held, pool


def sweep(
    parameter: str,
    values: Iterable[Any],
    methods: Methods | None = None,
    *,
    scenario: Scenario | None = None,
    channels: Channels | None = None,
    drops: int | None = None,
    seed: int | None = None,
    rf_chains: int = 8,
    power_dbm: ArrayLike = 10,
    noise_dbm: float = -100,
    estimate_error_db: float | None = None,
    beamspace: bool = False,
    bs_rows: int = 1,
    max_drops: Mapping[str, int] | None = None,
    output: str | os.PathLike[str] | None = None,
    workers: int = 0,
    chunk_size: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Run every method on the same drops at each value of one parameter.

    `rf_chains`, `power_dbm`, `noise_dbm` and `beamspace` are as in `solve`.

    >>> import lenslib
    >>> table = lenslib.sweep("power_dbm", [0, 10], ["so"], drops=5, workers=1)
    >>> table.groupby("power_dbm")["sum_rate"].mean().round(1).to_dict()
    {0: 59.0, 10: 85.4}

    Parameters
    ----------
    parameter
        What to vary: a field of `Scenario`, "rf_chains", "power_dbm", "noise_dbm",
        "estimate_error_db", or an option of some of the methods, such as "phase_bits".
    values
        The values that it takes.
    methods
        Names, with options if wanted ("pdd:start=random"), "upper-bound", or functions as in
        `solve`. A dict gives them labels. By default "pdd", "so", "ia" and "mrc-ao"; on a band,
        which the first and last do not serve, "search", "so" and "ia".
    scenario
        The cell to draw from; the paper's by default.
    channels
        Channels to use instead. They have a drops axis, and may be a band.
    drops
        Drops a value: 200 by default, or all of `channels`.
    seed
        It draws both the channels and the methods' random numbers.
    estimate_error_db
        If given, methods see the channel with this relative error and are scored on the truth.
    bs_rows
        Rows of the base station's panel, for given channels or a scenario that has not set them.
    max_drops
        By label, a smaller number of drops for slow methods. They get the first ones.
    output
        A folder to save in. Calling again resumes an interrupted sweep, or reads a finished one.
        Either way, your own functions must first repeat a few of their saved drops.
    workers
        Local processes; 0 for every core.
    chunk_size
        Drops in a task. Like the workers, it changes no number.
    scheduler
        The address of a Dask scheduler to use instead of local processes.
    progress
        Show a progress bar; by default only on a terminal.

    Returns
    -------
    pandas.DataFrame
        A row per value, method and drop, with the sum rate in bit/s/Hz under each receiver and
        what else `Solution` says of a drop. `attrs` holds the parameters and versions.
    """
    workers = whole("workers", workers, least=0)
    scenario, channels, drops = _planning.system(parameter, scenario, channels, drops, bs_rows)
    beamspace = in_beamspace(beamspace)
    if beamspace and channels is None:
        raise InputError("beamspace describes given channels; drawn ones are in the antenna domain")
    link = (rf_chains, power_dbm, noise_dbm, estimate_error_db)
    common_seed = whole("seed", 0 if seed is None else seed, least=0)
    base = Point(scenario, *link, common_seed, beamspace, is_seed_given=seed is not None)
    work, record = _planning.work_and_record(
        parameter, values, methods, base, channels, drops, max_drops or {}
    )
    record["chunk_size"] = plan.chunk_size(work.points, chunk_size)

    run = partial(_run, work, chunk_size, workers, scheduler, progress)
    advice = "nothing is saved; a sweep with an output folder (-o) can be resumed"
    try:
        if output is None:
            return run(record, None)
        folder = Path(output).expanduser()
        advice = f"run the same sweep again to resume it from {folder}"
        return _in_folder(folder, record, work, run, keeps_chunk_size=chunk_size is None)
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(advice)
        raise


def _in_folder(
    folder: Path,
    record: store.Record,
    work: Work,
    run: Callable[[store.Record, Path], pd.DataFrame],
    keeps_chunk_size: bool,
) -> pd.DataFrame:
    """Open the folder. Return its table if it is finished, or lock it and run what it lacks."""
    stored = store.claim(folder, record, _digests.of_channels_formerly(work.channels))
    outdated = resume.check_functions(folder, stored, record, work)
    if (folder / store.TABLE).exists():
        resume.check_finished(folder, stored, record, work.entrants)
        return store.load_sweep(folder)
    if keeps_chunk_size:
        record["chunk_size"] = stored["chunk_size"]
    with store.reserved(folder):
        record = resume.catch_up(folder, stored, record, work, outdated)
        return run(record, folder)


def _run(
    work: Work,
    chunk_size: int | None,
    workers: int,
    scheduler: str | None,
    progress: bool | None,
    record: store.Record,
    folder: Path | None,
) -> pd.DataFrame:
    """Simulate what the folder lacks, each method in chunks of its size, and gather the table."""
    # A slow method gets small tasks of its own, so that the bar moves.
    band, most = max(point.scenario.subcarriers for point in work.points), record["chunk_size"]
    sizes = [chunk_size or drops_a_step(each.method, band, most) for each in work.entrants]
    results = work.no_results()  # (values, methods, drops, measures)
    if folder:
        store.read_chunks(folder, record, results)
    is_absent = np.isnan(results[..., 0])
    wanted = np.zeros_like(is_absent)
    for column, entrant in enumerate(work.entrants):
        wanted[:, column, : entrant.drops] = True
    missing = wanted & is_absent
    todo = list(_chunks(missing, sizes))

    rows = int(wanted.sum())
    done = rows - int(missing.sum())
    name = record["parameters"]["parameter"]
    hidden = None if progress is None else not progress
    bar = tqdm(total=rows, initial=done, desc=name, unit="row", disable=hidden)
    with bar, pool(workers, scheduler) as run:
        if scheduler or workers != 1:
            _streams.warn_of_own_streams(work, run)
        tasks = (
            joblib.delayed(_run_chunk)(number, work.job(*task), os.getpid())
            for number, task in enumerate(todo)
        )
        with ctrl_c_held():
            finished = run(tasks)
        try:
            for number, chunk in finished:
                index, part, lacking = todo[number]
                if isinstance(chunk, str):
                    _fail_here(work.job(index, part, lacking), chunk)
                merged = results[index, :, part.start : part.stop]
                np.copyto(merged, chunk, where=~np.isnan(chunk))
                if folder:
                    store.write_chunk(folder, index, part, merged)
                bar.update(int(missing[index, lacking, part.start : part.stop].sum()))
        except BaseException as error:
            finished.throw(error)  # joblib then stops its workers, without its warning

    point, method, drop = np.nonzero(wanted)
    columns = dict(zip(MEASURES, results[wanted].T, strict=True), drop=drop)
    has_optimal = any(entrant.method == "optimal" for entrant in work.entrants)
    if not has_optimal and np.isnan(columns["upper_bound"]).all():
        del columns["upper_bound"]
    table = store.build_table(record, point, method, columns)
    if folder:
        store.finish(folder, record, table, point, method)
    return table


def _chunks(missing: Array, sizes: Sequence[int]) -> Iterator[tuple[int, range, Array]]:
    """Cut the missing results (values, methods, drops) into chunks, the largest size first.

    Yields the index of a value, its drops, and a mask of the methods to run. Methods of one size
    share a chunk, and so the drawing of its channels.
    """
    drops = range(missing.shape[-1])
    for size in sorted(set(sizes), reverse=True):
        has_size = np.equal(sizes, size)
        for start in drops[::size]:
            part = slice(start, start + size)
            lacking = missing[..., part].any(-1) & has_size  # (values, methods)
            for index, methods in enumerate(lacking):
                if methods.any():
                    yield index, drops[part], methods


def _run_chunk(number: int, job: Job, caller: int) -> tuple[int, Array | str]:
    """Return the results, or the traceback of a method that raised in another process."""
    try:
        return number, simulate(*job)
    except Exception as error:
        if os.getpid() == caller or not hasattr(error, "__notes__"):
            raise
        return number, traceback.format_exc()


def _fail_here(job: Job, remote_traceback: str) -> NoReturn:
    """Repeat a worker's failure: there, a reader's function has lost its file and its source."""
    point, method_list, drops, H = job
    simulate(point, [entrant for entrant in method_list if callable(entrant.method)], drops, H)
    raise RuntimeError(f"a method failed on a worker:\n{remote_traceback}")
