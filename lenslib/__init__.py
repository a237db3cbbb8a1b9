"""Beam selection and phase-only beamforming for a lens-array uplink."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from lenslib import aliases  # noqa: F401  (importing it makes the old import paths work)
from lenslib.api import select_beams, solve, sum_rate, upper_bound, user_rates
from lenslib.core.errors import InputError
from lenslib.core.solution import Solution
from lenslib.model.scenario import Scenario

__version__ = "0.3.0"

# These need pandas, h5py and more, so they load on first use. The mathematics needs NumPy alone.
_HOMES = {
    "benchmark": "data._scoring",
    "load_channels": "files",
    "save_design": "files",
    "load_sweep": "sweeps",
    "summarise": "sweeps",
    "sweep": "sweeps",
}

if TYPE_CHECKING:
    from lenslib.data._scoring import benchmark
    from lenslib.files import load_channels, save_design
    from lenslib.sweeps import load_sweep, summarise, sweep
else:

    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            return getattr(import_module(f"lenslib.{_HOMES[name]}"), name)
        if name.isidentifier() and not name.startswith("_") and find_spec(f"lenslib.{name}"):
            return import_module(f"lenslib.{name}")
        raise AttributeError(f"module 'lenslib' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOMES})


__all__ = [
    "InputError",
    "Scenario",
    "Solution",
    "benchmark",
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
