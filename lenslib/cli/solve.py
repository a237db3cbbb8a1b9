"""Choose beams and phases for the channels in a .npy, .npz or .mat file."""

import argparse
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from lenslib import files, limits
from lenslib.api import solve
from lenslib.errors import InputError
from lenslib.files.levels import UNIT_DBM
from lenslib.methods import METHODS, resolve
from lenslib.solution import Solution

_METHOD_OPTIONS = ("start", "phase_bits", "effort")
_DROPS_SHOWN = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags of ``lenslib solve``."""
    parser.add_argument("file", type=Path, metavar="FILE", help="uplink channels")

    add = parser.add_argument_group("reading the file").add_argument
    add("--var", metavar="NAME", help="the variable that holds the channel: H, sim.H or 'H{3}'")
    add(
        "--axes",
        help="the file's axes in order, from drop, user, bs, ut, reim, path (summed), _ (length "
        "one) and NAME=INDEX (picked, from 0), such as user,ut,bs,subcarrier=0 "
        "(default: [drop,]user,bs,ut)",
    )
    add("--users", type=int, metavar="K", help="cut the users into consecutive drops of K")
    add("--gain-db", type=float, default=0.0, metavar="G", help="scale the channel by G dB")
    add("--beamspace", action="store_true", help="the channel has been through the lens already")

    link = parser.add_argument_group("the link")
    link.add_argument("--rf-chains", type=int, default=8, metavar="L", help="(default: 8)")
    link.add_argument(
        "--power-dbm",
        type=_powers_dbm,
        default=10.0,
        metavar="P[,P...]",
        help="transmit power: one value, or one for each user (default: 10)",
    )
    add = link.add_mutually_exclusive_group().add_argument
    add("--noise-dbm", type=float, default=-100.0, metavar="P", help="per antenna (default: -100)")
    add(
        "--divided-by-noise",
        choices=UNIT_DBM,
        help="the file holds the channel over the noise amplitude, the noise power in this unit",
    )

    add = parser.add_argument_group("the method").add_argument
    add("--method", default="pdd", metavar="M", help=f"{', '.join(METHODS)} (default: pdd)")
    add("--seed", type=int, default=0, help="of the method's random choices (default: 0)")
    add("--start", help="where pdd starts: so or random")
    add("--phase-bits", type=int, metavar="B", help="bits of each phase shifter, for search")
    add("--effort", type=int, metavar="N", help="random kicks that search tries")

    add = parser.add_argument_group("the result").add_argument
    add("--json", action="store_true", help="print the design as one JSON object")
    add("-o", "--output", type=Path, metavar="OUT", help="write it to a .json, .npz or .mat file")
    add("--force", action="store_true", help="replace OUT if it exists")


def run(args: argparse.Namespace) -> int:
    """Read the file, solve every drop, and print or write the design."""
    given = {name: getattr(args, name) for name in _METHOD_OPTIONS}
    options = {name: value for name, value in given.items() if value is not None}
    resolve(args.method, options)  # a misspelt method should not wait for a large file
    if args.output:
        _check_output(args.output.expanduser(), args.file.expanduser(), args.force)

    found = files.read_channels(
        args.file, var=args.var, axes=args.axes, users=args.users, gain_db=args.gain_db
    )
    _check_sizes(found, args)
    unit = args.divided_by_noise
    link: dict[str, Any] = {
        "power_dbm": args.power_dbm,
        "noise_dbm": files.noise_dbm_after_division(unit) if unit else args.noise_dbm,
    }
    files.warn_of_absurd_snr(found.channels, **link)
    settings = {"method": args.method, **options, "rf_chains": args.rf_chains, **link}
    settings |= {"seed": args.seed, "beamspace": args.beamspace}
    solution = solve(found.channels, **settings)

    record = {"reading": found.reading, **settings}
    if args.output:
        files.save_design(args.output, solution, settings=record, force=args.force)
    if args.json:
        print(found.reading, file=sys.stderr)
        print(files.design_json(solution, record))
    else:
        print(found.reading)
        _print_summary(solution, settings)
        if args.output:
            first_beam = int(args.output.suffix.lower() == ".mat")
            print(f"Wrote {args.output}, where beams count from {first_beam}.")
    return 0


def _powers_dbm(text: str) -> float | list[float]:
    try:
        powers = [float(word) for word in text.strip("[]").split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number or a list: 10,0,-5") from None
    return powers[0] if len(powers) == 1 else powers


def _check_output(output: Path, source: Path, force: bool) -> None:
    if output.exists() and source.exists() and output.samefile(source):
        raise InputError(f"{output} is the channel file itself; choose another name for -o")
    files.check_destination(output, force=force)


def _check_sizes(found: files.ChannelFile, args: argparse.Namespace) -> None:
    remedy = "cut a pool of users into drops with --users, or name the axes with --axes"
    if found.users > limits.MAX_USERS:
        raise InputError(f"{found.reading} The limit is {limits.MAX_USERS} users a drop; {remedy}")
    if args.rf_chains > found.bs_antennas:
        raise InputError(
            f"{found.reading} That is too few beams for {args.rf_chains} RF chains; "
            f"use --rf-chains {found.bs_antennas} or fewer, or name the axes with --axes"
        )
    if isinstance(args.power_dbm, list) and len(args.power_dbm) != found.users:
        raise InputError(
            f"--power-dbm has {len(args.power_dbm)} values for {found.users} users; "
            f"give one or {found.users}, with a point for decimals"
        )
    if found.users > found.bs_antennas and args.users is None:
        warnings.warn(
            f"{found.users} users share {found.bs_antennas} antennas in a drop; "
            f"if that is not meant, {remedy}",
            stacklevel=1,
        )


def _print_summary(solution: Solution, settings: dict[str, Any]) -> None:
    rates, beams = np.atleast_1d(solution.sum_rate), np.atleast_2d(solution.beams)
    print("Settings:", ", ".join(f"{name} {value}" for name, value in settings.items()))
    print("\ndrop  bit/s/Hz  beams, counted from 0")
    for drop in range(min(len(rates), _DROPS_SHOWN)):
        print(f"{drop:4d}  {rates[drop]:8.2f} ", *beams[drop])
    if len(rates) > _DROPS_SHOWN:
        print(f"and {len(rates) - _DROPS_SHOWN} more; --json or -o gives every drop and the phases")
    print(f"\nMean sum rate: {rates.mean():.2f} bit/s/Hz")
    print(f"Converged: {np.sum(solution.converged)} of {len(rates)} drops")
