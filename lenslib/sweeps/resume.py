"""Decide what of a saved sweep still holds under today's code."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lenslib.sweeps import fingerprint, revisions, store
from lenslib.sweeps.entrants import Entrant
from lenslib.sweeps.points import Work, simulate
from lenslib.sweeps.store import Record

_TRIAL_DROPS = 8  # a value, on which a reader's function must repeat its saved numbers


def check_finished(folder: Path, saved: Record, today: Record, entrants: Sequence[Entrant]) -> None:
    """Refuse a reader's changed function, and warn of a table that other code computed."""
    doubtful = _doubtful(folder, saved, today, entrants)
    if _is_other_library(saved, today) or saved["code"]["numpy"] != today["code"]["numpy"]:
        labels = dict.fromkeys([*revisions.revised(saved), *doubtful])
        advice = f"; {', '.join(labels)} may give other numbers in a new folder" if labels else ""
        told = f"{folder} is from an earlier lenslib or NumPy: its table is read as it is{advice}"
        warnings.warn(told, stacklevel=3)


def catch_up(folder: Path, saved: Record, today: Record, work: Work) -> Record:
    """Clear the drops of methods whose numbers have changed; return the record to go on with."""
    doubtful = _doubtful(folder, saved, today, work.entrants)
    if saved["code"]["numpy"] != today["code"]["numpy"]:
        store.refuse_other(folder, "code", ["numpy"])
    if not _is_other_library(saved, today):
        return saved | {"chunk_size": today["chunk_size"]}
    stale = revisions.revised(saved)
    stale += [name for name in doubtful if name not in stale and not _repeats(folder, work, name)]
    for index, drops, chunk in store.stored_chunks(folder):
        chunk[[entrant.label in stale for entrant in work.entrants]] = np.nan
        store.write_chunk(folder, index, drops, chunk)
    # The record comes last: a run that is stopped before it starts these steps again.
    origin = saved.get("begun_with") or {part: saved[part] for part in ("code", "versions")}
    record = today | {"begun_with": origin}
    store.write_record(folder, record, replace=True)
    again = f", but for those of {', '.join(stale)}, whose numbers have changed" if stale else ""
    warnings.warn(f"{folder} is from an earlier lenslib: its drops are kept{again}", stacklevel=3)
    return record


def _is_other_library(saved: Record, today: Record) -> bool:
    return any(saved[part]["lenslib"] != today[part]["lenslib"] for part in ("code", "versions"))


def _doubtful(folder: Path, saved: Record, today: Record, entrants: Sequence[Entrant]) -> list[str]:
    """Refuse changed functions of the reader's; return those that a changed lenslib may affect."""
    own = {e.label: e.method for e in entrants if callable(e.method)}
    was, now = (record["code"]["functions"] for record in (saved, today))
    is_other = _is_other_library(saved, today)
    for label, function in own.items():
        if was.get(label) != now[label] and not (is_other and fingerprint.holds_library(function)):
            store.refuse_other(folder, "code", [label])
    return [label for label in own if is_other and fingerprint.calls_library(own[label])]


def _repeats(folder: Path, work: Work, label: str) -> bool:
    """Run one method on its first saved drops at each value, and compare."""
    is_run = np.array([entrant.label == label for entrant in work.entrants])
    tried = np.zeros(len(work.points), int)
    for index, drops, chunk in store.stored_chunks(folder):
        (saved,) = chunk[is_run, : _TRIAL_DROPS - tried[index]]
        if (known := ~np.isnan(saved)).any():
            (again,) = simulate(*work.job(index, drops[: len(saved)], is_run))[is_run]
            if not np.allclose(again[known], saved[known], rtol=1e-10, atol=0):
                return False
            tried[index] += known[:, 0].sum()
    return True
