"""Monte Carlo sweeps: one parameter over some values, several methods, common drops.

A tool for experiments like those of the paper's Section V. Most later chapters use it.
"""

from lenslib.sweeps import _digests, resume
from lenslib.sweeps.engine import sweep
from lenslib.sweeps.statistics import Interval, interval, paired, summarise
from lenslib.sweeps.store import load_sweep

fingerprint, trial = _digests, resume  # their names in earlier releases

__all__ = ["Interval", "interval", "load_sweep", "paired", "summarise", "sweep"]
