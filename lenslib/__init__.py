"""Beam selection and phase-only beamforming for a lens-array uplink."""

from lenslib.api import solve, sum_rate, user_rates
from lenslib.errors import InputError
from lenslib.scenario import Scenario
from lenslib.solution import Solution

__all__ = ["InputError", "Scenario", "Solution", "solve", "sum_rate", "user_rates"]
