"""Measure speed and memory, and print the tables of the book's performance page.

Usage: python benchmarks/run.py [methods] [bound] [scaling] [memory]
"""

import platform
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from baseline import plain_pdd
from threadpoolctl import threadpool_limits

import lenslib
from lenslib.problem import normalise

DROPS = 200


def timed(task: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """Return the least wall time of some runs, in seconds, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = task()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row("---", *["--:"] * (len(cells) - 1))


def methods() -> None:
    """Time and rate of every method against the plain loop, on common drops."""
    H = lenslib.Scenario().draw(DROPS)
    start = lenslib.solve(H, "so")
    designs = list(zip(normalise(H).channels, start.beams, start.phases, strict=True))
    plain_seconds, plain = timed(lambda: np.mean([plain_pdd(*each) for each in designs]), 1)
    heading("Method", "ms a drop", "Speed over the plain loop", "Mean rate", "Rate over the loop's")
    row("plain loop", f"{1e3 * plain_seconds / DROPS:.1f}", "1.0", f"{plain:.2f}", "1.0000")
    for name, options in [
        ("pdd", {}),
        ("pdd", {"start": "random"}),
        ("pdd-paper", {}),
        ("so", {}),
        ("ia", {}),
        ("mrc-ao", {}),
        ("search", {"effort": 0}),
        ("search", {}),
    ]:
        repeats = 1 if name == "pdd-paper" else 3
        seconds, found = timed(partial(lenslib.solve, H, name, **options), repeats)
        label = ":".join([name, *(f"{key}={value}" for key, value in options.items())])
        rate, speed = found.sum_rate.mean(), plain_seconds / seconds
        cells = f"{1e3 * seconds / DROPS:.2f}", f"{speed:.1f}", f"{rate:.2f}", f"{rate / plain:.4f}"
        row(f"`{label}`", *cells)


def bound() -> None:
    """The upper bound's time and its distance from the search."""
    H = lenslib.Scenario().draw(DROPS)
    found = lenslib.solve(H, "search").sum_rate.mean()
    heading("`effort`", "ms a drop", "Above `search`")
    for effort in (0, 5, 20, 200):
        seconds, ceiling = timed(partial(lenslib.upper_bound, H, effort=effort), 1)
        row(effort, f"{1e3 * seconds / DROPS:.0f}", f"{ceiling.mean() / found - 1:.2%}")


def scaling() -> None:
    """More workers, more antennas, and the largest size that is promised."""
    heading("Comparison", "First, s", "Second, s", "Ratio")

    def compare(name: str, first: Callable[[], Any], second: Callable[[], Any]) -> None:
        one, two = timed(first, 2)[0], timed(second, 2)[0]
        row(name, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}")

    sweep = partial(lenslib.sweep, "power_dbm", range(-10, 21, 5), progress=False)
    compare(
        "A sweep on one worker, and on two", partial(sweep, workers=1), partial(sweep, workers=2)
    )
    large, small = (lenslib.Scenario(bs_antennas=size).draw(DROPS) for size in (640, 64))
    for name in ("pdd", "so", "search"):
        runs = (partial(lenslib.solve, H, name) for H in (large, small))
        compare(f"`{name}` at N = 640, and at N = 64", *runs)
    H = lenslib.Scenario(bs_antennas=1024, users=64).draw(1)
    heading("N = 1024, K = L = 64", "s a drop", "Rate")
    for name in ("so", "ia", "mrc-ao", "pdd", "search", "pdd-paper"):
        seconds, found = timed(partial(lenslib.solve, H, name, 64), 1)
        row(f"`{name}`", f"{seconds:.2f}", f"{found.sum_rate[0]:.1f}")
    seconds, ceiling = timed(partial(lenslib.upper_bound, H, 64), 1)
    row("`upper_bound`", f"{seconds:.2f}", f"{ceiling[0]:.1f}")


def memory() -> None:
    """Peak resident memory of a sweep in one fresh process (Linux)."""
    heading("Drops a value", "Peak, MB", "Table, MB")
    for drops in (DROPS, 10 * DROPS):
        program = (
            "import lenslib, pathlib;"
            f"table = lenslib.sweep('power_dbm', [0, 10], drops={drops}, workers=1);"
            "status = pathlib.Path('/proc/self/status').read_text();"
            "print(status.split('VmHWM:')[1].split()[0], table.memory_usage(deep=True).sum())"
        )
        output = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
        peak_kib, table = map(int, output.stdout.split())
        row(drops, f"{peak_kib * 1024 / 1e6:.0f}", f"{table / 1e6:.1f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (methods, bound, scaling, memory)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"unknown benchmark {', '.join(unknown)}; choose from {', '.join(parts)}")
    print(f"{platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}")
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()
