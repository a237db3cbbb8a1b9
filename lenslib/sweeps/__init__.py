"""Monte Carlo sweeps: one parameter over some values, several methods, common drops.

A tool for experiments like those of the paper's Section V. Most later chapters use it.
"""

from lenslib.sweeps import _digests as fingerprint  # noqa: F401  (its name in earlier releases)
from lenslib.sweeps import resume as trial  # noqa: F401  (likewise)
from lenslib.sweeps.engine import sweep
from lenslib.sweeps.statistics import Interval, interval, paired, summarise
from lenslib.sweeps.store import load_sweep

__all__ = ["Interval", "interval", "load_sweep", "paired", "summarise", "sweep"]
