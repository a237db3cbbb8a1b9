"""Choose beams and phases for the channels in a NumPy, MATLAB, HDF5 or CSV file."""

import argparse
import inspect
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lenslib import files
from lenslib.api import solve, sum_rate, upper_bound
from lenslib.cli.options import load_method
from lenslib.cli.solve_flags import BOUND_EFFORT, add_arguments
from lenslib.core import limits
from lenslib.core.arrays import Array
from lenslib.core.checks import counted
from lenslib.core.errors import AxesWarning, InputError, warn
from lenslib.core.solution import Solution
from lenslib.files.levels import UNIT_DBM
from lenslib.files.spelling import option
from lenslib.methods import METHODS, Method, resolve, takes_option
from lenslib.sweeps.entrants import split_options

__all__ = ["METHODS", "UNIT_DBM", "add_arguments", "run"]

_FILE_OPTIONS = ("var", "axes", "users", "gain_db", "subcarriers", "skip_blocked")
_METHOD_OPTIONS = ("start", "selection", "phases", "phase_bits", "effort")
_DROPS_SHOWN = 10


class _Input(NamedTuple):
    """The channels in the file, and the keywords with which they were read and are solved."""

    file: files.ChannelFile
    reading: dict[str, Any]  # of `read_channels`, where a flag gave them
    link: dict[str, Any]  # power, noise and lens


class _Result(NamedTuple):
    """The design, and what is reported with it."""

    solution: Solution
    settings: dict[str, Any]  # what is needed to find and score it again
    outcome: str  # a line on how many drops converged, or are proved
    ceiling: Array | None  # each drop's upper bound, if there is one


def run(args: argparse.Namespace) -> int:
    """Read the file, solve every drop, and print or write the design."""
    flags = {name: value for name in _METHOD_OPTIONS if (value := getattr(args, name)) is not None}
    # A misspelt method or output should not wait for a large file.
    chosen = _method(args.method, flags) if args.method else None
    if args.output:
        _check_output(args.output.expanduser(), args.file.expanduser(), args.force)
    given = _read(args)
    result = _solve(args, given, flags, chosen)
    _report(args, given, result)
    return 0


def _read(args: argparse.Namespace) -> _Input:
    reading = {name: value for name in _FILE_OPTIONS if (value := getattr(args, name))}
    if args.shuffle is not None:
        reading["shuffle"] = args.shuffle
    lens = {"beamspace": args.beamspace, "bs_rows": args.bs_rows}
    file = files.read_channels(args.file, **reading, **lens)
    _check_sizes(file, args)
    warnings.simplefilter("ignore", AxesWarning)  # the reading has judged the axes already
    unit = args.divided_by_noise
    noise_dbm = files.noise_dbm_after_division(unit) if unit else args.noise_dbm
    files.warn_of_absurd_snr(file.channels, args.power_dbm, noise_dbm)
    return _Input(file, reading, {"power_dbm": args.power_dbm, "noise_dbm": noise_dbm, **lens})


def _solve(
    args: argparse.Namespace,
    given: _Input,
    flags: dict[str, Any],
    chosen: tuple[Method, dict[str, Any]] | None,
) -> _Result:
    H, link = given.file.channels, given.link
    label = args.method or ("search" if given.file.subcarriers > 1 else "pdd")
    method, options = chosen or _method(label, flags)
    problem = {"rf_chains": args.rf_chains, **link, "seed": args.seed}
    solution = solve(H, method, **problem, **options)
    if args.receiver != "mmse-sic":
        rates = sum_rate(H, solution.beams, solution.phases, receiver=args.receiver, **link)
        solution = replace(solution, sum_rate=rates)
    settings = {"method": label, **flags, **problem, "receiver": args.receiver}

    ceiling, has_effort = solution.upper_bound, args.bound_effort is not None
    if ceiling is None and (args.bound or has_effort):
        effort = args.bound_effort if has_effort else BOUND_EFFORT
        settings["bound_effort"] = effort
        ceiling = upper_bound(H, args.rf_chains, effort=effort, **link)
    elif has_effort:
        warn(f"--bound-effort is not used, as {label} gives its own bound")
    return _Result(solution, settings, _outcome(solution, method, options), ceiling)


def _report(args: argparse.Namespace, given: _Input, result: _Result) -> None:
    solution, sentence, gaps = result.solution, given.file.reading, None
    record = {"reading": sentence, **given.reading, **result.settings}
    if result.ceiling is not None:
        ceiling = np.atleast_1d(result.ceiling)
        gaps = np.maximum(ceiling - solution.sum_rate, 0)
        record |= {"upper_bound": ceiling, "gap": gaps}
    if args.output:
        files.save_design(args.output, solution, settings=record, force=args.force)
    if args.json:
        print(sentence, result.outcome, sep="\n", file=sys.stderr)
        print(files.design_json(solution, record))
        return
    print(sentence)
    _print_summary(solution, result.settings, gaps)
    print(result.outcome)
    if args.output:
        first_beam = int(args.output.suffix.lower() == ".mat")
        print(f"Wrote {args.output}, where beams count from {first_beam}.")


def _method(text: str, flags: dict[str, Any]) -> tuple[Method, dict[str, Any]]:
    """Return the method of NAME[:option=value] and its options, with those given as flags."""
    loaded = load_method(text)
    method, options = (loaded, {}) if callable(loaded) else split_options(text)
    for name in flags:
        if f":{name}=" in text:
            raise InputError(f"{name} is set by both {text} and {option(name)}; keep one")
        if not takes_option(method, name):
            takers = " or ".join(f"-m {each}" for each in METHODS if takes_option(each, name))
            raise InputError(f"{option(name)} is not an option of {text}; use {takers}")
    resolve(method, options | flags)
    return method, options | flags


def _outcome(solution: Solution, method: Method, options: dict[str, Any]) -> str:
    count = f"{np.sum(solution.converged)} of {counted(np.size(solution.converged), 'drop')}"
    if method != "optimal":
        return f"Converged: {count}"
    gap = options.get("gap", inspect.signature(METHODS["optimal"]).parameters["gap"].default)
    return f"Proved optimal under MMSE-SIC: {count}, to a relative gap of {gap:g}"


def _check_output(output: Path, source: Path, force: bool) -> None:
    if output.exists() and source.exists() and output.samefile(source):
        raise InputError(f"{output} is the channel file itself; choose another name for -o")
    files.check_destination(output, force=force)


def _check_sizes(found: files.ChannelFile, args: argparse.Namespace) -> None:
    remedy = "check the axes, and cut a pool of users into drops with --users"
    if found.users > limits.MAX_USERS:
        raise InputError(f"{found.reading} The limit is {limits.MAX_USERS} users a drop; {remedy}")
    if found.subcarriers > limits.MAX_SUBCARRIERS:
        raise InputError(
            f"{found.reading} The limit is {limits.MAX_SUBCARRIERS} subcarriers; "
            "thin them with --subcarriers"
        )
    if args.rf_chains > found.bs_antennas:
        raise InputError(
            f"{found.reading} That is too few beams for {args.rf_chains} RF chains; "
            f"check the axes, and if they are right use --rf-chains {found.bs_antennas} or fewer"
        )
    if isinstance(args.power_dbm, list) and len(args.power_dbm) != found.users:
        raise InputError(
            f"--power-dbm has {len(args.power_dbm)} values for {found.users} users; "
            f"give one or {found.users}, with a point for decimals"
        )
    if found.users > found.bs_antennas and not args.users:
        warn(
            f"{found.users} users share {found.bs_antennas} antennas in a drop; "
            f"if that is not meant, {remedy}"
        )


def _print_summary(solution: Solution, settings: dict[str, Any], gaps: Array | None) -> None:
    rates, beams = np.atleast_1d(solution.sum_rate), np.atleast_2d(solution.beams)
    print("Settings:", ", ".join(f"{name} {value}" for name, value in settings.items()))
    print(f"\ndrop  bit/s/Hz{'' if gaps is None else '     gap'}  beams, counted from 0")
    for drop, rate in enumerate(rates[:_DROPS_SHOWN]):
        gap = "" if gaps is None else f"{gaps[drop]:8.3f}"
        print(f"{drop:4d}  {rate:8.2f}{gap} ", *beams[drop])
    unshown = len(rates) - _DROPS_SHOWN
    if unshown > 0:
        print(f"and {unshown} more; --json or -o gives every drop and the phases")
    mean_rate = rates.mean()
    print(f"\nMean sum rate: {mean_rate:.2f} bit/s/Hz")
    if gaps is not None:
        mean_gap = gaps.mean()
        share = f" ({mean_gap / mean_rate:.2%} of the rate)" if mean_rate else ""
        print(f"Mean upper bound: {mean_rate + mean_gap:.2f} bit/s/Hz, which no design exceeds")
        cure = "; --bound-effort can tighten it" if "bound_effort" in settings else ""
        print(f"Certified gap: {mean_gap:.3f} bit/s/Hz{share}{cure}")
