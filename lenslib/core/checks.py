"""Checks of scalar arguments, each raising an `InputError` that names the argument."""

import difflib
import math
import numbers
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from lenslib.core.conversion import without_tensors
from lenslib.core.errors import InputError

BOOLEANS = {
    **dict.fromkeys(["true", "yes", "on", "1"], True),
    **dict.fromkeys(["false", "no", "off", "0"], False),
}
_SHORT_LIST = 12


def whole(name: str, value: object, least: int = 1, most: float = math.inf) -> int:
    """Return `value` as an int in [least, most]."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    number = int(value)
    if not least <= number <= most:
        span = f"at least {least}" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be {span}, not {value}")
    return number


def real(name: str, value: object, above: float = -math.inf, below: float = math.inf) -> float:
    """Return `value` as a finite float strictly between `above` and `below`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    number = float(value)
    if not above < number < below:
        span = f"above {above:g}" if below == math.inf else f"between {above:g} and {below:g}"
        raise InputError(f"{name} must be {span}, not {value}")
    return number


def decibels(name: str, value: object) -> float:
    """Return a level in dB or dBm whose linear value is far from overflow."""
    return real(name, value, -301, 301)


def per_user(name: str, value: Any, users: int, check: Callable[..., Any], **bounds: int) -> Any:
    """Return one checked value for all users, or a tuple with one for each."""
    value = without_tensors(value)
    value = value if isinstance(value, list) else np.asarray(value).tolist()
    if not isinstance(value, list):
        return check(name, value, **bounds)
    if len(value) != users:
        raise InputError(f"{name} has {len(value)} entries for {users} users; give one or {users}")
    return tuple(check(name, entry, **bounds) for entry in value)


def counted(number: object, noun: str) -> str:
    """Return "1 drop" or "2 drops"."""
    return f"1 {noun}" if str(number) == "1" else f"{number} {noun}s"


def suggest(name: str, names: Iterable[str]) -> str:
    """Return the end of a message about an unknown name: the nearest name, and a short list."""
    names = list(names)
    nearest = difflib.get_close_matches(name.lower(), names, n=1)
    choices = f"choose from {', '.join(names)}" if names else "there is none to choose"
    if not nearest:
        return choices
    return f"did you mean {nearest[0]!r}?" + (f" {choices}" if len(names) <= _SHORT_LIST else "")


def one_of(kind: str, name: object, known: Iterable[str]) -> str:
    """Return `name` if it is among the known ones."""
    known = list(known)
    if isinstance(name, str) and name in known:
        return name
    raise InputError(f"unknown {kind} {name!r}; {suggest(str(name), known)}")


def row_count(bs_rows: object, bs_antennas: int) -> int:
    """Return the rows of the base station's panel, which must all be equally long."""
    rows = whole("bs_rows", bs_rows)
    if bs_antennas % rows:
        divisors = [str(count) for count in range(1, bs_antennas + 1) if not bs_antennas % count]
        raise InputError(
            f"bs_rows is {rows}, which does not divide the {bs_antennas} base-station antennas; "
            f"use one of {', '.join(divisors)}"
        )
    return rows


def chain_count(rf_chains: object, bs_antennas: int) -> int:
    """Return the number of RF chains, which cannot exceed the number of beams."""
    chains = whole("rf_chains", rf_chains)
    if chains > bs_antennas:
        raise InputError(
            f"rf_chains is {chains} but the lens has only {bs_antennas} beams; "
            f"use at most {bs_antennas}"
        )
    return chains


def flag(name: str, value: object) -> bool:
    """Return `value` if it is a boolean; the text "no" would otherwise count as true."""
    if value not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)
