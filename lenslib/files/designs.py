"""Write a design as .json, .npz or .mat, whole or not at all."""

import json
import os
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from lenslib.core.arrays import Array
from lenslib.core.atomic import writing
from lenslib.core.errors import InputError
from lenslib.core.solution import Solution
from lenslib.files.spelling import option

_SUFFIXES = (".json", ".npz", ".mat")
_EXACT_IN_A_DOUBLE = 2**53  # a longer seed stays an integer, and keeps its digits
_MAT_NAME = re.compile(r"[\x01-\xff]+")  # the format has one byte for each letter
_CLASS_OFFSET = 16  # bytes from the start of a MAT variable to the word that gives its class
_DOUBLE_CLASS = np.uint32(6).tobytes()


def check_destination(path: str | os.PathLike[str], *, force: bool = False) -> Path:
    """Refuse a path that `save_design` could not write. Call it before a long computation."""
    path = Path(path).expanduser()
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: unknown design format; end the name in .json, .npz or .mat")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a regular file; choose another name")
    if os.path.lexists(path) and not force:
        raise InputError(f"{path} exists; choose another name, or give {option('force', True)}")
    if not path.parent.is_dir():
        raise InputError(f"the folder {path.parent} does not exist; make it first")
    if not os.access(path.parent, os.W_OK | os.X_OK):
        raise InputError(f"the folder {path.parent} is not writable; choose another")
    return path


def save_design(
    path: str | os.PathLike[str],
    solution: Solution,
    *,
    settings: Mapping[str, Any] | None = None,
    force: bool = False,
) -> None:
    """Write what `solve` returned to a .json, .npz or .mat file, and return None.

    `settings` are numbers, lists of numbers and text to record beside the design, such as
    `dataclasses.asdict(scenario)`. Only `force` replaces a file.

    >>> import lenslib, tempfile
    >>> design = lenslib.solve(lenslib.Scenario().draw(drops=2), "so")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lenslib.save_design(f"{folder}/design.mat", design, settings={"method": "so"})
    """
    path = check_destination(path, force=force)
    suffix = path.suffix.lower()
    try:
        with writing(path, replace=force) as file:
            if suffix == ".json":
                file.write(design_json(solution, settings).encode() + b"\n")
            elif suffix == ".npz":
                # As np.savez does, which would take a setting named `file` for its own argument.
                with zipfile.ZipFile(file, "w") as archive:
                    for name, value in _fields(solution, settings, first_beam=0).items():
                        with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                            np.save(entry, value)
            else:
                _write_mat(file, _fields(solution, settings, first_beam=1))
    except OSError as error:
        check_destination(path, force=force)  # a file may have appeared meanwhile
        raise InputError(f"{path}: {error.strerror}; write it somewhere else") from error


def design_json(solution: Solution, settings: Mapping[str, Any] | None = None) -> str:
    """Return the JSON object that `save_design` writes, on one line."""
    fields = _fields(solution, settings, first_beam=0)
    fields["phases_rad"] = [
        [phases[:width] for phases, width in zip(drop, fields["ut_antennas"], strict=True)]
        for drop in fields["phases_rad"]
    ]
    try:
        return json.dumps(fields, default=lambda array: array.tolist(), allow_nan=False)
    except (AttributeError, ValueError):
        cause = f"JSON holds only text and finite real numbers, but the settings are {settings}"
        raise InputError(f"{cause}; write a .npz or .mat file") from None


def _write_mat(file: BinaryIO, fields: dict[str, Any]) -> None:
    """Store whole numbers as doubles, since MATLAB and Octave round all arithmetic on integers."""
    from scipy.io import savemat

    ut_antennas = np.array(fields.pop("ut_antennas"), np.int32)
    for name, value in fields.items():
        if not _MAT_NAME.fullmatch(name):
            raise InputError(
                f"a .mat file cannot hold a setting named {name!r}; "
                "name it in Latin letters, as MATLAB's variables are, or write .json or .npz"
            )
        array = np.asarray(value)
        if array.dtype.kind in "iu" and (array < _EXACT_IN_A_DOUBLE).all():
            fields[name] = array.astype(float)
    savemat(file, fields, oned_as="column")
    # Readers' Python uses `ut_antennas` as a size. So it is stored as MATLAB itself stores whole
    # doubles: integer data in an array of class double, which SciPy loads as integers.
    start = file.tell()
    savemat(file, {"ut_antennas": ut_antennas}, oned_as="column")
    file.seek(start + _CLASS_OFFSET)
    file.write(_DOUBLE_CLASS)


def _fields(
    solution: Solution, settings: Mapping[str, Any] | None, first_beam: int
) -> dict[str, Any]:
    phases_rad, ut_antennas = _padded_angles(solution.phases)
    design = {
        "mean_sum_rate": np.mean(solution.sum_rate),
        "sum_rate": np.atleast_1d(solution.sum_rate),
        "beams": np.atleast_2d(solution.beams) + first_beam,
        "beams_count_from": first_beam,
        "phases_rad": phases_rad,
        "ut_antennas": ut_antennas,
        "converged": np.atleast_1d(solution.converged),
        "iterations": np.atleast_1d(solution.iterations),
    }
    settings = settings or {}
    if solution.upper_bound is not None and "upper_bound" not in settings:
        design["upper_bound"] = np.atleast_1d(solution.upper_bound)
    for name, value in settings.items():
        is_count = name == "ut_antennas" and np.size(value) in (1, len(ut_antennas))  # a scenario's
        if name in design and not (is_count and np.all(np.asarray(value) == ut_antennas)):
            raise InputError(f"the setting {name} has the name of a result; rename it")
        # NumPy would pickle anything else; a long seed is the one such value worth keeping.
        if isinstance(value, int) and abs(value) >= 2**63:
            settings = {**settings, name: str(value)}
        elif np.asarray(value).dtype.hasobject:
            raise InputError(f"the setting {name} is {value!r}; record numbers or text")
    return {**settings, **design}


def _padded_angles(phases: Array | list[Array]) -> tuple[Array, list[int]]:
    per_user = phases if isinstance(phases, list) else list(np.moveaxis(phases, -2, 0))
    widths = [user.shape[-1] for user in per_user]
    angles = np.full((len(np.atleast_2d(per_user[0])), len(widths), max(widths)), np.nan)
    for index, user in enumerate(per_user):
        angles[:, index, : widths[index]] = np.angle(user)
    return angles, widths
