"""What a method returns, and what `solve` makes of it."""

from dataclasses import dataclass
from typing import NamedTuple

from lenslib.arrays import Array


class History(NamedTuple):
    """PDD's state after each outer iteration. A drop that has stopped repeats its last entry.

    Attributes
    ----------
    rate
        (drops, max_outer) bit/s/Hz, on the true channel, of the L largest entries of s.
    violation
        (drops, max_outer) the constraint violation h.
    penalty
        (drops, max_outer) the ρ that the iteration ran with.
    selection
        (drops, max_outer, N) the relaxed selection s.
    """

    rate: Array
    violation: Array
    penalty: Array
    selection: Array


class Design(NamedTuple):
    """A method's answer for a batch of drops. A plain `(beams, phases)` pair will do too.

    The fields mean what they do in `Solution`; a scalar stands for every drop.
    """

    beams: Array
    phases: Array
    converged: Array | bool = True
    iterations: Array | int = 0
    work: Array | float = float("nan")
    history: History | None = None
    upper_bound: Array | None = None


@dataclass(frozen=True)
class Solution:
    """A feasible design and its rate. If H had no drops axis, neither have these.

    Attributes
    ----------
    beams
        (drops, rf_chains) sorted, distinct, counted from 0.
    phases
        (drops, users, ut_antennas) complex, unit modulus; a list per user if H was a list.
    sum_rate
        (drops,) bit/s/Hz of exactly this design under MMSE-SIC, whatever the method; on a band,
        the mean over the subcarriers.
    converged
        (drops,) whether the method met its own stopping rule before its budget ran out.
    iterations
        (drops,) outer iterations of PDD, rounds of `mrc-ao` and `search`, 0 for `so` and `ia`.
    work
        (drops,) complex multiply-adds: each step's leading terms times how often it ran.
    history
        PDD's progress, if asked for with `history=True`.
    upper_bound
        (drops,) a rate in bit/s/Hz that no design exceeds, from "optimal"; otherwise None.
    """

    beams: Array
    phases: Array | list[Array]
    sum_rate: Array
    converged: Array
    iterations: Array
    work: Array
    history: History | None = None
    upper_bound: Array | None = None
