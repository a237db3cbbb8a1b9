"""Every parameter of a chapter or a sweep: its type, unit, range and meaning."""

import math
from dataclasses import dataclass
from typing import Literal

from lenslib.core.limits import MAX_EFFORT, MAX_ITERATIONS, MAX_SUBCARRIERS

Count = Literal["one", "per user", "list"]


@dataclass(frozen=True)
class Parameter:
    """What a parameter means and which values it takes. Defaults belong to the notebooks."""

    meaning: str
    kind: type
    unit: str = ""
    count: Count = "one"
    minimum: float = -math.inf
    maximum: float = math.inf
    positive: bool = False

    def admits(self, number: float) -> bool:
        """Say whether a number lies in the parameter's range."""
        return self.minimum <= number <= self.maximum and (number > 0 or not self.positive)

    def describe(self) -> str:
        """Say in words which values the parameter takes."""
        if self.kind is str:
            return "text"
        if self.kind is bool:
            return "true or false"
        noun = "whole number" if self.kind is int else "number"
        if self.positive:
            limits = " above 0"
        elif math.isfinite(self.maximum):
            limits = f" from {self.minimum:g} to {self.maximum:.0f}"
        else:
            limits = f" from {self.minimum:g} up" if math.isfinite(self.minimum) else ""
        if self.count == "list":
            return f"a list of {noun}s{limits}"
        return f"a {noun}{limits}" + (", or one per user" if self.count == "per user" else "")


def _level(meaning: str, unit: str, count: Count = "one") -> Parameter:
    return Parameter(meaning, float, unit, count, minimum=-300, maximum=300)


def _whole(meaning: str, count: Count = "one", least: int = 1, most: float = math.inf) -> Parameter:
    return Parameter(meaning, int, count=count, minimum=least, maximum=most)


SCENARIO = {
    "bs_antennas": _whole("Antennas of the lens array, and so beams"),
    "users": _whole(
        "Users in a drop; 0, for a channel file only, keeps the file's grouping", least=0
    ),
    "ut_antennas": _whole("Antennas of a user", "per user"),
    "paths": _whole("Propagation paths of a user", "per user"),
    "carrier_hz": Parameter("Carrier frequency", float, "Hz", positive=True),
    "cell_radius_m": Parameter("Radius of the hexagonal cell", float, "m", positive=True),
    "min_distance_m": Parameter(
        "Least distance from user to base station", float, "m", positive=True
    ),
    "spacing_wavelengths": Parameter("Antenna spacing", float, "wavelengths", positive=True),
    "path_loss_db": _level("Path loss at 1 km and 1 GHz", "dB"),
    "bs_rows": _whole("Rows of the lens array, which must divide its antennas; 1 is a line"),
    "bandwidth_hz": Parameter("Width of the band", float, "Hz", minimum=0),
    "subcarriers": _whole("Subcarriers across the band; 1 is narrowband", most=MAX_SUBCARRIERS),
    "max_delay_s": Parameter("Longest delay of a path", float, "s", minimum=0),
}

LINK = {
    "rf_chains": _whole("RF chains, and so beams to select"),
    "power_dbm": _level("Transmit power of a user", "dBm", "per user"),
    "noise_dbm": _level("Noise power", "dBm"),
    "seed": _whole("Seed of the channels and of random starts", least=0),
    "drops": _whole("Channel draws to average over; a chapter needs 2 or more"),
    "workers": _whole("Worker processes; 0 uses every core", least=0),
}

EXPERIMENTS = {
    "slow_drops": _whole(
        "Drops for slow experiments, capped at drops; no effect in results", least=2
    ),
    "convergence_power_dbm": _level("Transmit power in the convergence plots", "dBm"),
    "power_values_dbm": _level("Transmit powers to compare", "dBm", "list"),
    "ut_antenna_values": _whole("User antenna counts to compare", "list"),
    "rf_chain_values": _whole(
        "RF chain counts to compare; those above the number of beams are left out", "list"
    ),
    "inner_iteration_values": _whole(
        "Budgets for PDD's inner loop to compare", "list", most=MAX_ITERATIONS
    ),
    "phase_bit_values": Parameter(
        "Phase shifter resolutions to compare", int, "bits", "list", minimum=1, maximum=8
    ),
    "estimate_error_values_db": _level(
        "Estimation errors to compare, relative to the channel's energy", "dB", "list"
    ),
    "search_effort": _whole("Kicks of the search", least=0, most=MAX_EFFORT),
    "bound_effort": _whole("Rounds of branching in the upper bound", least=0, most=MAX_EFFORT),
    "bandwidth_values_hz": Parameter("Bandwidths to compare", float, "Hz", "list", minimum=0),
    "band_bs_antennas": _whole("Antennas of the lens array on a wide band"),
    "band_drops": _whole("Drops on a wide band", least=2),
    "band_chain_values": _whole("RF chain counts to compare on a wide band", "list"),
    "regime": Parameter("Regime of the benchmark, such as defaults, L = 4 or band", str),
    "save_figures": Parameter("Whether to save the figures and their numbers as files", bool),
}

CHANNEL_FILE = {
    "channel_file": Parameter("File of channels; empty for the bundled city set", str),
    "variable": Parameter("Variable of the file that holds them; empty to find it", str),
    "axes": Parameter("The file's axes in order, such as drop,user,bs,ut; empty to infer", str),
    "beamspace": Parameter("Whether the file's channels have already passed the lens", bool),
    "gain_db": _level("Power gain applied to the file's channels", "dB"),
    "skip_blocked": Parameter("Whether to leave out users whose channel is zero", bool),
    "shuffle": _whole("Seed for mixing the file's users; -1 keeps their order", least=-1),
}

GROUPS = {
    "Scenario": SCENARIO,
    "Link and simulation": LINK,
    "Experiments": EXPERIMENTS,
    "Channel file": CHANNEL_FILE,
}

PARAMETERS = {name: entry for group in GROUPS.values() for name, entry in group.items()}
