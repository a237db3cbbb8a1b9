"""Beam selection and phase-only beamforming for a lens-array uplink."""

from lenslib.api import select_beams, solve, sum_rate, upper_bound, user_rates
from lenslib.errors import InputError
from lenslib.scenario import Scenario
from lenslib.solution import Solution

__all__ = [
    "InputError",
    "Scenario",
    "Solution",
    "select_beams",
    "solve",
    "sum_rate",
    "upper_bound",
    "user_rates",
]
