"""Beam selection and phase-only beamforming for a lens-array uplink."""

from lenslib.api import select_beams, solve, sum_rate, upper_bound, user_rates
from lenslib.errors import InputError
from lenslib.files import load_channels, save_design
from lenslib.scenario import Scenario
from lenslib.solution import Solution
from lenslib.sweeps import load_sweep, summarise, sweep

__all__ = [
    "InputError",
    "Scenario",
    "Solution",
    "load_channels",
    "load_sweep",
    "save_design",
    "select_beams",
    "solve",
    "sum_rate",
    "summarise",
    "sweep",
    "upper_bound",
    "user_rates",
]
