"""What a method returns, and what `solve` makes of it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lenslib.core.arrays import Array
from lenslib.core.checks import counted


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
    """A method's answer, if it has more to report than the pair `(beams, phases)`.

    The fields mean what they do in `Solution`; a scalar stands for every drop. In the answer of a
    function of one drop they have no drops axis.
    """

    beams: Array
    phases: Array
    converged: Array | bool = True
    iterations: Array | int = 0
    work: Array | float = float("nan")
    history: History | None = None
    upper_bound: Array | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A feasible design and its rate. If H had no drops axis, neither have these.

    It prints as a summary, and two are equal if all their fields are.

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
        (drops,) whether the method met its own stopping rule before its budget ran out. For
        "optimal", whether the rate is proved to lie within `gap` of the optimum.
    iterations
        (drops,) outer iterations of PDD, rounds of `mrc-ao`, `search` and `optimal`, or else 0.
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

    def __repr__(self) -> str:
        drops = np.size(self.sum_rate)
        rates = {"mean sum rate": self.sum_rate, "mean upper bound": self.upper_bound}
        lines = [
            f"Solution for {counted(drops, 'drop')}",
            *(f"{name}: {np.mean(x):.2f} bit/s/Hz" for name, x in rates.items() if x is not None),
            f"converged: {np.sum(self.converged)} of {drops}",
            f"beams of the first drop: {np.atleast_2d(self.beams)[0].tolist()}",
            f"fields: {', '.join(name for name, x in vars(self).items() if x is not None)}",
        ]
        return "\n  ".join(lines)

    def __eq__(self, other: object) -> bool:
        # The phases of a list of users are a list, and equal no array.
        if not isinstance(other, Solution) or type(self.phases) is not type(other.phases):
            return False
        try:
            # To this, NaN, the work of a method that counts none, equals NaN.
            np.testing.assert_equal(vars(self), vars(other))
        except AssertionError:
            return False
        return True
