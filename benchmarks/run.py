"""Measure speed and memory, and print the tables of the book's performance page.

Usage: python benchmarks/run.py [methods] [converged] [bound] [scaling] [band] [memory]
"""

import json
import platform
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from baseline import plain_pdd
from threadpoolctl import threadpool_limits

import lenslib
from lenslib.model.problem import normalise
from lenslib.sweeps import interval

DROPS = 200
FEW_DROPS = 50  # for what takes a large part of a second a drop
# What the book calls a method, if not by its name alone; that name; and the options.
METHODS = [
    ("Our PDD", "pdd", {}),
    ("Our PDD by L-BFGS", "pdd", {"tolerance": 1e-4, "gain_ramp": False}),
    ("Our PDD, random start", "pdd", {"start": "random"}),
    ("Paper's PDD", "pdd-paper", {}),
    ("Paper's PDD, 40 passes", "pdd-paper", {"inner": 40}),
    ("", "so", {}),
    ("SO and one step", "so", {"refine": 1}),
    *(("", "so", {"selection": rule}) for rule in ("strongest", "ia", "decremental", "exact")),
    ("", "ia", {}),
    ("", "mrc-ao", {}),
    ("", "search", {"effort": 0}),
    ("", "search", {}),
    ("", "optimal", {}),
]


def timed(task: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """Return the least wall time of some runs, in seconds, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = task()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def measured_alone(task: str, size: int) -> dict[str, float]:
    """Run a task of peak_memory.py in a fresh process, and return its figures."""
    script = Path(__file__).with_name("peak_memory.py")
    return json.loads(subprocess.check_output([sys.executable, script, task, str(size)]))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row("---", *["--:"] * (len(cells) - 1))


def shown(name: str) -> str:
    """Return a method's name as the page prints it."""
    return {"pdd": "Our PDD", "pdd-paper": "Paper's PDD"}.get(name, f"`{name}`")


def methods() -> None:
    """Time and rate of every method against the plain loop, on common drops."""
    H = lenslib.Scenario().draw(DROPS)
    start = lenslib.solve(H, "so")
    designs = list(zip(normalise(H).channels, start.beams, start.phases, strict=True))
    plain_seconds, plain = timed(lambda: np.mean([plain_pdd(*each) for each in designs]), 1)
    heading("Method", "ms a drop", "Speed over the plain loop", "Mean rate", "Rate over the loop's")
    row("plain loop", f"{1e3 * plain_seconds / DROPS:.1f}", "1.0", f"{plain:.2f}", "1.0000")
    times = {}
    for title, name, options in METHODS:
        repeats = 1 if options == {"inner": 40} or name == "optimal" else 2
        seconds, found = timed(partial(lenslib.solve, H, name, **options), repeats)
        label = ":".join([name, *(f"{key}={value}" for key, value in options.items())])
        rate, speed = found.sum_rate.mean(), plain_seconds / seconds
        cells = f"{1e3 * seconds / DROPS:.2f}", f"{speed:.1f}", f"{rate:.2f}", f"{rate / plain:.4f}"
        row(f"{title} (`{label}`)" if title else f"`{label}`", *cells)
        times[label] = seconds
    speed = times["pdd-paper:inner=40"] / times["pdd-paper"]
    print(f"\n`pdd-paper` has {speed:.1f} times the speed of `inner=40`.")


def converged() -> None:
    """The paper's PDD against SO, with paired 95% intervals."""
    H = lenslib.Scenario().draw(DROPS)
    heading("Power, dBm", "RF chains", "ms a drop", "Rate over SO's", "Converged")
    for dbm, chains in [(5, 8), (10, 8), (20, 8), (10, 24)]:
        seconds, found = timed(partial(lenslib.solve, H, "pdd-paper", chains, dbm), 1)
        share = interval(found.sum_rate, per=lenslib.solve(H, "so", chains, dbm).sum_rate)
        milliseconds = f"{1e3 * seconds / DROPS:.1f}"
        row(dbm, chains, milliseconds, f"{share:.3f}", f"{found.converged.mean():.0%}")


def bound() -> None:
    """The upper bound's time and its distance from the search, by effort; gaps.py has regimes."""
    heading("`effort`", "ms a drop", "Above `search`")
    H = lenslib.Scenario().draw(DROPS)
    found = lenslib.solve(H, "search").sum_rate.mean()
    for effort in (0, 2, 5, 20):
        seconds, ceiling = timed(partial(lenslib.upper_bound, H, effort=effort), 1)
        row(effort, f"{1e3 * seconds / DROPS:.0f}", f"{ceiling.mean() / found - 1:.2%}")


def scaling() -> None:
    """More workers, more antennas, and the largest size that is promised."""
    heading("Comparison", "First, s", "Second, s", "Ratio")

    def compare(name: str, first: Callable[[], Any], second: Callable[[], Any]) -> None:
        one, two = timed(first, 1)[0], timed(second, 1)[0]
        row(name, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}")

    sweep = partial(lenslib.sweep, "power_dbm", [0, 10, 20], progress=False)
    sweep(drops=2, workers=2)  # starts the workers
    compare(
        "A sweep on one worker, and on two", partial(sweep, workers=1), partial(sweep, workers=2)
    )
    large, small = (lenslib.Scenario(bs_antennas=size).draw(FEW_DROPS) for size in (640, 64))
    for name in ("pdd", "pdd-paper", "so", "search", "optimal"):
        runs = (partial(lenslib.solve, H, name) for H in (large, small))
        compare(f"{shown(name)} at N = 640, and at N = 64, {FEW_DROPS} drops", *runs)
    H = lenslib.Scenario(bs_antennas=1024, users=64).draw(1)
    heading("N = 1024, K = L = 64", "s a drop", "Rate")
    for name in ("so", "ia", "mrc-ao", "pdd", "search", "optimal", "pdd-paper"):
        seconds, found = timed(partial(lenslib.solve, H, name, 64), 1)
        row(shown(name), f"{seconds:.2f}", f"{found.sum_rate[0]:.1f}")
    seconds, ceiling = timed(partial(lenslib.upper_bound, H, 64), 1)
    row("`upper_bound`", f"{seconds:.2f}", f"{ceiling[0]:.1f}")


def band() -> None:
    """At N = 256 over 2 GHz: what a design for the band gains, and ten times the subcarriers."""
    H = lenslib.Scenario(256, bandwidth_hz=2e9, subcarriers=17).draw(40)
    design = lenslib.solve(H[:, 8], "so")
    centre = lenslib.sum_rate(H, design.beams, design.phases)
    heading("17 subcarriers", "s a drop", "Mean rate", "Over SO at the centre")
    for name in ("so", "search"):
        seconds, found = timed(partial(lenslib.solve, H, name), 1)
        cells = f"{found.sum_rate.mean():.1f}", f"{interval(found.sum_rate, per=centre):.3f}"
        row(f"`{name}`", f"{seconds / len(H):.3f}", *cells)

    heading("Subcarriers", "s a drop", "Over the first row", "Peak, MB")
    runs = {subcarriers: measured_alone("band", subcarriers) for subcarriers in (8, 80)}
    for subcarriers, run in runs.items():
        ratio = run["seconds"] / runs[8]["seconds"]
        row(subcarriers, f"{run['seconds']:.2f}", f"{ratio:.1f}", f"{run['peak_mb']:.0f}")


def memory() -> None:
    """Peak memory of a sweep in one process."""
    heading("Drops a value", "Peak, MB", "Table, MB")
    for drops in (100, 1000):
        run = measured_alone("sweep", drops)
        row(drops, f"{run['peak_mb']:.0f}", f"{run['table_mb']:.1f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (methods, converged, bound, scaling, band, memory)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"unknown benchmark {', '.join(unknown)}; choose from {', '.join(parts)}")
    print(f"{platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}")
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()
