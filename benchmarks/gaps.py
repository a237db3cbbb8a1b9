"""Measure the search, the bound and the proofs in each regime, for the performance page.

Usage: python benchmarks/gaps.py [--drops N] [--seed 0] [--efforts 20] [--against FOLDER] [PART...]

FOLDER is a checkout of another version, which is then timed on the same channels, turn about.
"""

import argparse
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from run import heading, row

from lenslib.data.benchmark import REGIMES
from lenslib.sweeps import interval

HERE = Path(__file__).parents[1]
ALONE_DROPS = 10
TIMER = Path(__file__).with_name("timer.py")


class Run(NamedTuple):
    """CPU milliseconds a drop, those of the slowest call, and the results by name."""

    ms: float
    slowest_ms: float
    found: dict[str, Any]


def timed(folder: Path, function: str, batches: list[Any], **keywords: Any) -> Run:
    job = pickle.dumps((function, batches, keywords))
    environment = os.environ | {"PYTHONPATH": str(folder.absolute())}  # for that folder's lenslib
    printed = subprocess.check_output([sys.executable, TIMER], input=job, env=environment)
    seconds, parts = zip(*pickle.loads(printed), strict=True)
    names = [name for name, value in parts[0].items() if value is not None]
    found = {name: np.concatenate([part[name] for part in parts]) for name in names}
    return Run(1e3 * sum(seconds) / sum(map(len, batches)), 1e3 * max(seconds), found)


def regimes(options: argparse.Namespace) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    for name in options.regimes:
        scenario, rf_chains, power_dbm, drops = REGIMES[name]
        H = scenario.draw(options.drops or drops, options.seed)
        yield f"{name} ({len(H)})", H, {"rf_chains": rf_chains, "power_dbm": power_dbm}


def search(options: argparse.Namespace) -> None:
    other = ["Speed in a batch", "Speed alone", "Rate minus the other's"] if options.against else []
    heading("Regime (drops)", "ms a drop", "ms alone", *other)
    for name, H, link in regimes(options):
        batched, alone = (
            [timed(each, "solve", batches, method="search", **link) for each in options.folders]
            for batches in ([H], list(H[:ALONE_DROPS, None]))
        )
        cells = [f"{batched[0].ms:.1f}", f"{alone[0].ms:.1f}"]
        if options.against:
            lead = interval(batched[0].found["sum_rate"] - batched[1].found["sum_rate"])
            cells += [*(f"{old.ms / new.ms:.0f}×" for new, old in (batched, alone)), f"{lead:.3f}"]
        row(name, *cells)


def bound(options: argparse.Namespace) -> None:
    other = ["The other's gap, %", "Its ms"] if options.against else []
    heading("Regime (drops)", "Effort", "Gap, %", "ms a drop", *other)
    for name, H, link in regimes(options):
        best = timed(HERE, "solve", [H], method="search", **link).found["sum_rate"].mean()
        for effort in options.efforts:
            cells = []
            for folder in options.folders:
                run = timed(folder, "upper_bound", [H], effort=effort, **link)
                cells += [
                    f"{100 * (run.found['upper_bound'].mean() / best - 1):.3f}",
                    f"{run.ms:.0f}",
                ]
            row(name, effort, *cells)


def optimal(options: argparse.Namespace) -> None:
    heading("Regime (drops)", "Proved", "Within 0.1%", "Mean gap, %", "ms a drop", "Slowest, s")
    for name, H, link in regimes(options):
        run = timed(
            HERE, "solve", list(H[:, None]), method="optimal", effort=options.rounds, **link
        )
        gaps = 100 * (run.found["upper_bound"] / run.found["sum_rate"] - 1)
        times = f"{run.ms:.0f}", f"{run.slowest_ms / 1e3:.1f}"
        row(name, run.found["converged"].sum(), (gaps <= 0.1).sum(), f"{gaps.mean():.4f}", *times)


def main() -> None:
    parts = {part.__name__: part for part in (search, bound, optimal)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(parts)} (default: all)")
    parser.add_argument("--regimes", nargs="+", choices=REGIMES, default=list(REGIMES))
    parser.add_argument("--drops", type=int, help="default: as in the benchmark's table")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--efforts", type=int, nargs="+", default=[20], help="of the bound")
    parser.add_argument("--rounds", type=int, help="the effort of optimal")
    parser.add_argument("--against", type=Path)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"unknown part {', '.join(unknown)}; choose from {', '.join(parts)}")
    if options.against and not (options.against / "lenslib" / "api.py").is_file():
        parser.error(f"{options.against} is not a checkout of lenslib")
    options.folders = [HERE, options.against] if options.against else [HERE]
    for name in options.parts or parts:
        parts[name](options)


if __name__ == "__main__":
    main()
