"""Run methods on common drops over the values of one parameter."""

import argparse
from pathlib import Path
from typing import Any

from lenslib import files
from lenslib.cli.options import add_parameter_options, load_method
from lenslib.core.checks import counted, one_of
from lenslib.core.errors import InputError
from lenslib.files.by_parameters import read_by_parameters
from lenslib.files.spelling import spelt_as
from lenslib.methods import option_names
from lenslib.model.problem import Channels
from lenslib.model.scenario import Scenario
from lenslib.parameters import PARAMETERS, SCENARIO, collect, convert
from lenslib.parameters.table import LINK
from lenslib.sweeps import Interval, summarise, sweep
from lenslib.sweeps._planning import SETTINGS
from lenslib.sweeps.entrants import option_value
from lenslib.sweeps.points import RATE_COLUMNS

_READING = ["variable", "axes", "users", "subcarriers", "gain_db", "skip_blocked", "shuffle"]
_LENS = ["beamspace", "bs_rows"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `lenslib sweep`."""
    parser.add_argument("varied", metavar="NAME", help="the parameter or method option to vary")
    parser.add_argument("values", metavar="VALUE", nargs="+", help="its values, set off by spaces")
    parser.add_argument(
        "-m",
        "--methods",
        nargs="+",
        action="extend",
        metavar="METHOD",
        help="names such as so, pdd:start=random and upper-bound, or FILE.py:FUNCTION "
        "(default: pdd so ia mrc-ao; on a band, search so ia)",
    )
    add_parameter_options(parser)
    parser.epilog = (
        f"-p and -f set {', '.join([*SCENARIO, *LINK])}. "
        "The book's page Parameters (book/reference/parameters.md) explains each."
    )
    parser.add_argument(
        "--channels",
        type=Path,
        metavar="FILE",
        help=f"use this file's channels, read with the parameters {', '.join(_READING + _LENS)}",
    )
    parser.add_argument(
        "--max-drops",
        nargs=2,
        action="append",
        default=[],
        metavar=("METHOD", "DROPS"),
        help="give a slow method only the first drops; may be repeated",
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="folder to save in, or to resume from"
    )
    parser.add_argument(
        "--receiver",
        choices=RATE_COLUMNS,
        default="mmse-sic",
        help="whose rates to print (default: %(default)s); the table holds all",
    )
    parser.add_argument("--chunk-size", type=int, metavar="DROPS", help="drops in one task")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


def run(args: argparse.Namespace) -> int:
    """Run the sweep and print each method's mean at each value."""
    system = _READING + _LENS if args.channels else list(SCENARIO)
    settings = collect(args.file, args.pairs, [*system, *LINK])
    if any(name == args.varied for name, _ in args.pairs):
        raise InputError(f"{args.varied} is both varied and set with -p; leave one out")
    values = [_value(args.varied, text) for text in args.values]
    if args.channels:
        settings["channels"] = _read(args.channels, settings)
    else:
        fields = {name: settings.pop(name) for name in SCENARIO if name in settings}
        settings["scenario"] = _scenario(fields, args.varied, values[0])
    if args.methods:
        if len(set(args.methods)) < len(args.methods):
            raise InputError("a method is named twice; name each once")
        settings["methods"] = {text: load_method(text) for text in args.methods}
    table = sweep(
        args.varied,
        values,
        max_drops={label: convert("drops", count) for label, count in args.max_drops},
        output=args.output,
        chunk_size=args.chunk_size,
        scheduler=args.scheduler,
        **settings,
    )
    column = one_of("column of this sweep", RATE_COLUMNS[args.receiver], table.columns)
    formatters: Any = dict.fromkeys(Interval._fields, "{:.2f}".format)
    print(f"Sum rate under {args.receiver.upper()} in bit/s/Hz: the mean and its 95% interval")
    print(summarise(table, column).to_string(index=False, formatters=formatters))
    for (value, label), rows in table.groupby([args.varied, "method"], sort=False, dropna=False):
        if str(label).partition(":")[0] == "optimal":
            # A sweep keeps no bound from an estimate.
            outcome = "designed on an estimate, which proves nothing about the true channel"
            if args.varied not in (*SETTINGS, *option_names("optimal")):
                outcome = f"ran without {args.varied}, and proves nothing about it"
            elif rows["upper_bound"].count():
                proved = rows["converged"].sum()
                outcome = f"proved the optimum on {proved} of {counted(len(rows), 'drop')}"
            print(f"At {args.varied} {value}, {label} {outcome}")
    if args.output:
        print(f"Saved in {args.output}")
    return 0


def _scenario(fields: dict[str, Any], varied: str, first: Any) -> Scenario:
    try:
        return Scenario(**fields)
    except InputError:
        if varied not in SCENARIO:
            raise
    # The others may fit the varied field's values but not its default: 12 rows, 144 antennas.
    return Scenario(**fields | {varied: first})


def _read(path: Path, settings: dict[str, Any]) -> Channels:
    """Read a file of channels, taking the parameters of its reading out of `settings`."""
    reading = {name: settings.pop(name, None) for name in _READING}
    found = read_by_parameters(path, reading | {name: settings.get(name) for name in _LENS})
    levels = {name: settings[name] for name in ("power_dbm", "noise_dbm") if name in settings}
    with spelt_as("parameters"):
        files.warn_of_absurd_snr(found.channels, **levels)
    H = found.channels  # a file of one drop has no drops axis
    if isinstance(H, list):
        return [user[None] if user.ndim == 2 else user for user in H]
    return H[None] if H.ndim == 3 else H


def _value(name: str, text: str) -> Any:
    if "," in text and not text.startswith("["):
        raise InputError(
            f"{text!r} is ambiguous; set values off by spaces, use a decimal point, and put one "
            "value per user in brackets"
        )
    return convert(name, text) if name in PARAMETERS else option_value(text)
