"""A sweep's folder: its record, its chunks while it runs, and its table when it is done."""

import errno
import io
import json
import os
import re
import shutil
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lenslib.core.arrays import Array
from lenslib.core.atomic import DRAFT_PREFIX, naming, writing
from lenslib.core.errors import InputError
from lenslib.sweeps import format_1
from lenslib.sweeps.points import MEASURES, Work

FORMAT_VERSION = 2
RECORD, TABLE, CHUNKS = "sweep.json", "table.csv", "chunks"
_TYPES = {"drop": int, **dict.fromkeys(MEASURES, float), "converged": bool, "iterations": int}
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)  # what some cluster file systems answer
Record = dict[str, Any]


def claim(folder: Path, record: Record, older_digests: Iterable[str] = ()) -> Record:
    """Start in an empty folder, or check that its sweep has these parameters. Return its record.

    `older_digests` are those that an earlier lenslib may have recorded for the same channels.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; give a folder for the sweep")
    folder.mkdir(parents=True, exist_ok=True)
    names = [entry.name for entry in folder.iterdir() if not entry.name.startswith(DRAFT_PREFIX)]
    if not names:
        with suppress(FileExistsError):  # another sweep was quicker
            write_record(folder, record, replace=False)
    elif RECORD not in names:
        raise InputError(f"{folder} holds other files and no sweep; give an empty folder")
    found = _read_record(folder)
    stored = format_1.parameters(found["parameters"])
    asked = record["parameters"]
    changed = [key for key in asked if stored.get(key) != asked[key]]
    if "channels" in changed and stored["channels"] in older_digests:
        changed.remove("channels")
    refuse_other(folder, "parameters", changed)
    return found


def refuse_other(folder: Path, part: str, changed: Collection[str]) -> None:
    """Refuse the folder if anything has changed."""
    if changed:
        raise InputError(
            f"{folder} holds a sweep made with other {part} ({', '.join(changed)}); "
            "give another folder, or read that one with lenslib.load_sweep"
        )


def write_record(folder: Path, record: Record, replace: bool) -> None:
    """Store `sweep.json` atomically."""
    with writing(folder / RECORD, replace=replace) as file:
        file.write(json.dumps(record, indent=2).encode() + b"\n")


@contextmanager
def reserved(folder: Path) -> Iterator[None]:
    """Keep other sweeps out, where there are locks.

    The system lifts its own lock when the process ends. Where filelock makes do with a marker
    file, a sweep that is killed may leave that behind.
    """
    if sys.platform == "emscripten":  # Pyodide has no locks, and importing filelock there warns
        yield
        return
    import filelock

    path = folder / f"{DRAFT_PREFIX}lock"
    lock = filelock.FileLock(path)
    with naming(folder):
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            raise InputError(
                f"another sweep is running in {folder}; wait for it, or give another folder. "
                f"If that sweep was killed, delete {path}"
            ) from None
        except NotImplementedError:
            pass  # an older filelock's word for ENOSYS
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
    try:
        yield
    finally:
        lock.release()
    path.unlink(missing_ok=True)


def saved_results(folder: Path, record: Record, work: Work) -> Array:
    """Return what the table or the chunks hold: (values, methods, drops, measures), else NaN."""
    results = work.no_results()
    if (folder / TABLE).exists():
        table, points, methods = _read_table(folder, record)
        results[points, methods, table["drop"]] = table.iloc[:, 1:].reindex(columns=MEASURES)
    else:
        read_chunks(folder, record, results)
    return results


def read_chunks(folder: Path, record: Record, results: Array) -> None:
    """Fill results (values, methods, drops, measures) from the stored chunks, of any sizes."""
    for point, drops, chunk in stored_chunks(folder):
        target = results[point, :, drops.start : drops.stop]
        np.copyto(target, chunk, where=~np.isnan(chunk))


def stored_chunks(folder: Path) -> Iterator[tuple[int, range, Array]]:
    """Yield each stored chunk with its value's index and its drops. A newer measure is NaN."""
    parameters = _read_record(folder)["parameters"]
    for path in sorted(folder.glob(f"{CHUNKS}/*.npy")):
        if match := re.fullmatch(r"value-(\d+)-drops-(\d+)-(\d+)", path.stem):
            point, start, stop = map(int, match.groups())
            drops = range(start, stop)
            if (stored := read_chunk(folder, point, drops)) is not None:
                chunk = format_1.chunk(stored, parameters)
                newer = [(0, 0), (0, 0), (0, len(MEASURES) - chunk.shape[-1])]
                yield point, drops, np.pad(chunk, newer, constant_values=np.nan)


def read_chunk(folder: Path, point: int, drops: range) -> Array | None:
    """Return a finished chunk, or None if it is missing or torn, and so to be computed again."""
    try:
        return np.load(_chunk_path(folder, point, drops))
    except (OSError, ValueError, EOFError):
        return None


def write_chunk(folder: Path, point: int, drops: range, results: Array) -> None:
    """Store a chunk atomically."""
    (folder / CHUNKS).mkdir(exist_ok=True)
    # Given a real file, NumPy writes past Python, and may not notice that the disk is full.
    content = io.BytesIO()
    np.save(content, results)
    with writing(_chunk_path(folder, point, drops), replace=True) as file:
        file.write(content.getvalue())


def _chunk_path(folder: Path, point: int, drops: range) -> Path:
    return folder / CHUNKS / f"value-{point}-drops-{drops.start}-{drops.stop}.npy"


def build_table(record: Record, points: Array, methods: Array, columns: Any) -> pd.DataFrame:
    """Make the tidy table from each row's index into the values and into the methods."""
    parameters = record["parameters"]
    values = [tuple(each) if isinstance(each, list) else each for each in parameters["values"]]
    labels = [entry["label"] for entry in parameters["methods"]]
    keys = {
        parameters["parameter"]: pd.Series(values).to_numpy()[points],
        "method": np.array(labels, object)[methods],
    }
    names = [name for name in _TYPES if name in columns and name not in keys]
    table = pd.DataFrame(keys | {name: np.asarray(columns[name], _TYPES[name]) for name in names})
    table.attrs.update(record)
    return table


def finish(
    folder: Path, record: Record, table: pd.DataFrame, points: Array, methods: Array
) -> None:
    """Write the table, then clear the chunks that it replaces."""
    values, labels = _key_cells(record)
    keys = {record["parameters"]["parameter"]: values.take(points), "method": labels.take(methods)}
    with writing(folder / TABLE, replace=True) as file:
        table.assign(**keys).to_csv(file, index=False, na_rep="NaN", lineterminator="\n")
    shutil.rmtree(folder / CHUNKS, ignore_errors=True)
    for draft in folder.glob(f"{DRAFT_PREFIX}*"):  # left by a run that was killed
        shutil.rmtree(draft, ignore_errors=True)


def load_sweep(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """Return the table of a finished sweep, with its record in `attrs`. Nothing is simulated.

    >>> import lenslib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = lenslib.sweep("users", [2], ["so"], drops=3, workers=1, output=folder)
    ...     lenslib.load_sweep(folder).equals(table)
    True
    """
    folder = Path(folder).expanduser()
    record = _read_record(folder)
    if not (folder / TABLE).exists():
        raise InputError(f"the sweep in {folder} is unfinished; run it again to resume it")
    table, _, _ = _read_table(folder, record)
    return table


def _read_table(folder: Path, record: Record) -> tuple[pd.DataFrame, Array, Array]:
    """Return the table, and each row's index into the values and into the methods."""
    try:
        parameters = record["parameters"]
        # As text: a label such as NA stays a label, and floats convert without loss.
        stored = pd.read_csv(folder / TABLE, dtype=object, keep_default_na=False)
        stored["converged"] = stored["converged"] == "True"
        values, labels = _key_cells(record)
        points = values.get_indexer(pd.Index(stored[parameters["parameter"]]))
        methods = labels.get_indexer(pd.Index(stored["method"]))
        if lost := [name for name in _TYPES if name not in (*stored, "zf_rate", "upper_bound")]:
            raise KeyError(*lost)
        rows = len(parameters["values"]) * sum(entry["drops"] for entry in parameters["methods"])
        if len(stored) != rows or min(points.min(), methods.min()) < 0:
            raise ValueError(f"{RECORD} describes {rows} other rows")
        return build_table(record, points, methods, stored), points, methods
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder / TABLE} is damaged ({error}); delete it and run the sweep again"
        ) from error


def _key_cells(record: Record) -> tuple[pd.Index, pd.Index]:
    """Spell the values and labels for CSV. An apostrophe keeps text from being a formula."""

    def cell(value: Any) -> str:
        if not isinstance(value, str):
            return json.dumps(value)
        return value if value[:1].isalpha() else f"'{value}"

    parameters = record["parameters"]
    values = [cell(value) for value in parameters["values"]]
    labels = [cell(entry["label"]) for entry in parameters["methods"]]
    return pd.Index(values), pd.Index(labels)


def _read_record(folder: Path) -> Record:
    try:
        record = json.loads((folder / RECORD).read_bytes())
        is_newer = record["format_version"] > FORMAT_VERSION
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} holds no sweep: there is no {RECORD} in it") from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder / RECORD} is damaged ({error}); give another folder") from error
    if is_newer:
        raise InputError(f"{folder} is in sweep format {record['format_version']}; upgrade lenslib")
    return record
