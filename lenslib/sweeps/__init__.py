"""Monte Carlo sweeps: one parameter over some values, several methods, common drops."""

from lenslib.sweeps.engine import sweep
from lenslib.sweeps.statistics import Interval, interval, paired, summarise
from lenslib.sweeps.store import load_sweep

__all__ = ["Interval", "interval", "load_sweep", "paired", "summarise", "sweep"]
