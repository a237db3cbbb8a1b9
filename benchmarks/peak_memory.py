"""Run one task for run.py, and print its figures and this process's peak memory as JSON.

Usage: python benchmarks/peak_memory.py band SUBCARRIERS | sweep DROPS

The peak includes all that is imported, so this imports little. It needs Linux.
"""

import json
import sys
import time
from pathlib import Path

from threadpoolctl import threadpool_limits

import lenslib

BAND_DROPS = 4


def band(subcarriers: int) -> dict[str, float]:
    """Return the search's seconds a drop, at N = 256 over 2 GHz."""
    H = lenslib.Scenario(256, bandwidth_hz=2e9, subcarriers=subcarriers).draw(BAND_DROPS)
    with threadpool_limits(1):
        start = time.perf_counter()
        lenslib.solve(H, "search")
        return {"seconds": (time.perf_counter() - start) / BAND_DROPS}


def sweep(drops: int) -> dict[str, float]:
    """Return the size of the table of a sweep over two powers."""
    table = lenslib.sweep("power_dbm", [0, 10], drops=drops, workers=1)
    return {"table_mb": table.memory_usage(deep=True).sum() / 1e6}


def peak_megabytes() -> float:
    """Return the peak resident memory. That of `getrusage` would count the parent's too."""
    status = Path("/proc/self/status").read_text()
    kibibytes = status.split("VmHWM:")[1].split()[0]
    return int(kibibytes) * 1024 / 1e6


if __name__ == "__main__":
    task, size = sys.argv[1:]
    figures = {"band": band, "sweep": sweep}[task](int(size))
    print(json.dumps(figures | {"peak_mb": peak_megabytes()}))
