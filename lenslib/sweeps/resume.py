"""Decide what of a saved sweep still holds under today's code.

A built-in method is unchanged if it has the same revision. A reader's function is unchanged if it
has the same code, and repeats the rates of its first saved drops.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lenslib.core.arrays import Array
from lenslib.core.errors import warn
from lenslib.sweeps import _digests, _streams, revisions, store
from lenslib.sweeps.entrants import Entrant
from lenslib.sweeps.points import Work, simulate
from lenslib.sweeps.store import Record

DROPS = 8  # of the trial, at each value


class Mismatch(NamedTuple):
    """A run that does not give the saved rates."""

    run: partial[Array]  # `simulate` with its job
    is_random: bool  # a second run gave other rates again

    def calls_methods(self) -> bool:
        """Tell whether the function names a part of lenslib that can choose beams or phases."""
        _, (entrant,), *_ = self.run.args
        return _digests.calls_methods(entrant.method)


def first_mismatch(work: Work, saved: Array, chunk_size: int, most: int) -> Mismatch | None:
    """Compare the one method of `work` with its first saved drops at each value.

    `saved` is (values, drops, `MEASURES`), NaN where nothing is saved, and was computed in chunks
    of `chunk_size`. The first try on a chunk takes at most `most` of its drops.
    """
    (entrant,) = work.entrants
    for index, at_value in enumerate(saved):
        done = np.flatnonzero(np.isfinite(at_value).any(-1))
        for start in done[:DROPS:chunk_size]:
            chunk = range(start, min(start + chunk_size, entrant.drops))
            # A function's numbers may depend on its whole batch, so only that can convict it.
            for drops in (chunk[:most], chunk):
                run = partial(simulate, *work.job(index, drops, [True]))
                found = run()
                if _streams.agree(found, at_value[drops]):
                    break
                if not _streams.agree(run(), found):
                    return Mismatch(run, is_random=True)
            else:
                return Mismatch(run, is_random=False)
    return None


def check_functions(folder: Path, saved: Record, today: Record, work: Work) -> list[str]:
    """Refuse the folder if a reader's function has changed, in its code or in its rates.

    Other rates bring only a warning if the function has randomness of its own, or if it calls
    methods of lenslib and another lenslib saved the folder. Returns the labels of the latter kind.
    """
    is_other_library = _is_other_library(saved, today)
    old_digests, digests = saved["code"]["functions"], today["code"]["functions"]
    chunk_size = saved["chunk_size"]
    most = min(DROPS, today["chunk_size"])
    outdated = []
    for column, entrant in enumerate(work.entrants):
        label = entrant.label
        if label not in digests:
            continue
        old_digest = old_digests[label]
        # A function that an earlier lenslib or another Python digested is left to the trial.
        if old_digest.startswith(_digests.PREFIX) and old_digest != digests[label]:
            store.refuse_other(folder, "code", [label])

        numbers = store.saved_results(folder, saved, work)[:, column]
        alone = work._replace(entrants=[entrant])
        mismatch = first_mismatch(alone, numbers, chunk_size, most)
        if mismatch is None:
            continue
        finding = f"{label} does not repeat its numbers in {folder}"
        if is_other_library and (label in revisions.revised(saved) or mismatch.calls_methods()):
            warn(f"{finding}: either you have edited it, or an earlier lenslib gave it others")
            outdated.append(label)
        elif mismatch.is_random:
            warn(
                f"{finding}, since it has randomness of its own. They are kept, and an edit may "
                f"go unnoticed; a stream that it seeds starts again. {_streams.REMEDY}"
            )
        else:
            store.refuse_other(folder, "code", [f"{label} gives other numbers now"])
    return outdated


def check_finished(folder: Path, saved: Record, today: Record, entrants: Sequence[Entrant]) -> None:
    """Warn of a table that another lenslib or NumPy computed."""
    if _is_other_library(saved, today) or _is_other_numpy(saved, today):
        # The trial has seen only the first drops of these.
        doubtful = [
            entrant.label
            for entrant in entrants
            if callable(entrant.method) and _digests.calls_library(entrant.method)
        ]
        labels = ", ".join(dict.fromkeys([*revisions.revised(saved), *doubtful]))
        advice = labels and f"; {labels} may give other numbers in a new folder"
        warn(f"{folder} is from an earlier lenslib or NumPy: its table is read as it is{advice}")


def catch_up(
    folder: Path, saved: Record, today: Record, work: Work, outdated: Sequence[str] = ()
) -> Record:
    """Clear the drops of revised methods and `outdated` functions; return the record from now."""
    if _is_other_numpy(saved, today):
        store.refuse_other(folder, "code", ["numpy"])
    if not _is_other_library(saved, today):
        return {**saved, "chunk_size": today["chunk_size"]}
    stale = dict.fromkeys([*revisions.revised(saved), *outdated])
    is_stale = [entrant.label in stale for entrant in work.entrants]
    for index, drops, chunk in store.stored_chunks(folder):
        chunk[is_stale] = np.nan
        store.write_chunk(folder, index, drops, chunk)
    # The record comes last: a run that is stopped before it starts these steps again.
    origin = saved.get("begun_with", {"code": saved["code"], "versions": saved["versions"]})
    record = {**today, "begun_with": origin}
    store.write_record(folder, record, replace=True)
    labels = ", ".join(stale)
    again = labels and f", but for those of {labels}, whose numbers have changed"
    warn(f"{folder} is from an earlier lenslib: its drops are kept{again}")
    return record


def _is_other_library(saved: Record, today: Record) -> bool:
    return any(saved[part]["lenslib"] != today[part]["lenslib"] for part in ("code", "versions"))


def _is_other_numpy(saved: Record, today: Record) -> bool:
    return saved["code"]["numpy"] != today["code"]["numpy"]
