"""Execute several chapters at once. A thread waits on each one's kernel."""

import os
import sys
import time
from concurrent.futures import as_completed
from pathlib import Path
from typing import Any

from joblib import cpu_count
from tqdm import tqdm

from lenslib.display.checking import STRICT
from lenslib.publish._threads import kernel_threads

# Started first, so that none of them is left to run alone at the end.
SLOW_CHAPTERS = ("results", "beyond", "errata", "stalls", "baselines", "so", "wideband", "tour")
_CORES = "LOKY_MAX_CPU_COUNT"  # what joblib takes for every core


def execute_all(notebooks: dict[Path, dict[str, Any]], at_once: int) -> None:
    """Execute each notebook with its values. The first failure, or Ctrl-C, stops them all.

    A chapter whose checks find a difference has failed.
    """
    slow = [path for name in SLOW_CHAPTERS for path in notebooks if path.stem == name]
    print(f"Running {len(notebooks)} chapters, {at_once} at a time", file=sys.stderr)
    began = time.monotonic()
    environment = {STRICT: "1"}
    if at_once >= cpu_count():
        # The chapters fill the cores, so workers of their own would only cost time to start.
        environment[_CORES] = os.environ.get(_CORES, "1")
    with kernel_threads(at_once) as start:
        in_order = dict.fromkeys([*slow, *notebooks])
        runs = {start(path, notebooks[path], **environment): path.stem for path in in_order}
        for count, run in enumerate(as_completed(runs), start=1):
            run.result()
            seconds = time.monotonic() - began
            tqdm.write(f"[{count}/{len(runs)}] {runs[run]} done at {seconds:.0f} s", sys.stderr)
