"""Climb from designs to local optima of the sum rate, many at once.

This is "Climbing on the true rate" in the book's `beyond` chapter. A round is one step in the
phases, its equation (climb-phases), and then the best move.
"""

from typing import NamedTuple

import numpy as np

from lenslib.core._batches import best_entry
from lenslib.core.arrays import Array, as_band, take_rows
from lenslib.model.phase_step import improve_phases
from lenslib.model.rates import NATS_A_BIT, effective, triangle, triangle_log_det
from lenslib.selection.trades import trade_factors
from lenslib.solver.moves import Aims, aim_factors
from lenslib.solver.phases import best_replies

FINE = 1e-6  # relative gain of a round below which a climb has levelled
_MAX_ROUNDS = 50
_TIE = 1e-12  # relative gain that rounding could fake
_LEAST_FACTOR = 1 + 1e-4  # on the determinant, for a move to be worth making
_GOOD_TRADE = 1.1  # a trade with this factor is made without scoring the aims


class Climb(NamedTuple):
    """Designs, and how their climbs went."""

    beams: Array  # (designs, L)
    phases: Array  # (designs, K, M)
    rate: Array  # (designs,) in bit/s/Hz
    rounds: Array  # (designs,) spent on each so far
    levelled: Array  # (designs,) False if the last climb ran out of rounds

    def take(self, which: Array) -> "Climb":
        """Return a copy of some of the designs."""
        return Climb(*(field[which] for field in self))

    def put(self, which: Array, new: "Climb") -> None:
        """Overwrite some of the designs."""
        for field, values in zip(self, new, strict=True):
            field[which] = values

    def after(self, rounds: Array) -> "Climb":
        """Return the same designs, with these earlier rounds counted too."""
        return self._replace(rounds=self.rounds + rounds)


def climb(
    channels: Array,
    beams: Array,
    phases: Array,
    bits: int | None = None,
    tolerance: float = FINE,
    *,
    aims: Aims | None = None,
    owner: Array | None = None,
    known: Array | None = None,
) -> Climb:
    """Improve the phases and make the best move, round after round; return the best design seen.

    The starts are `beams` (designs, L) and `phases` (designs, K, M). A move trades one beam for
    another, and with `aims` may also aim a user at the new beam. Design i belongs to drop
    `owner[i]` of the channels, by default drop i. It gives up on coming to that drop's `known`
    beams, which are sorted.
    """
    band = as_band(channels, 4)
    designs, _ = beams.shape
    running = np.arange(designs)
    if owner is None:
        owner = running
    chosen = _on_beams(band, owner, beams)
    D = effective(chosen, phases)
    best = Climb(
        beams=beams.copy(),
        phases=phases.copy(),
        rate=_rate(triangle(D)),
        rounds=np.zeros(designs, int),
        levelled=np.ones(designs, bool),
    )
    drop = owner  # of each running design
    for done in range(_MAX_ROUNDS):
        if bits is None:
            phases = improve_phases(chosen, phases)
        else:
            phases = best_replies(chosen, phases, bits)
        H = effective(band[drop], phases)  # (running, F, N, K)
        R = triangle(take_rows(H, beams))
        rate = _rate(R)

        gain = rate - best.rate[running]
        is_better = gain > _TIE * rate
        improved = running[is_better]
        best.beams[improved] = beams[is_better]
        best.phases[improved] = phases[is_better]
        best.rate[improved] = rate[is_better]
        best.rounds[running] += 1

        root = np.linalg.inv(R)
        beams, phases, has_moved = _best_move(H, root, beams, phases, aims, drop)
        # The first round need not gain, since the start's phases may be the best for its beams.
        if done:
            has_moved &= is_better
        goes_on = has_moved | (gain > tolerance * rate)
        if known is not None:
            differs = np.sort(beams) != known[drop]
            goes_on &= differs.any(-1)

        running = running[goes_on]
        if not running.size:
            break
        drop = owner[running]
        beams = beams[goes_on]
        phases = phases[goes_on]
        chosen = _on_beams(band, drop, beams)
    best.levelled[running] = False
    return best


def _on_beams(band: Array, drop: Array, beams: Array) -> Array:
    """Return each design's channels on its beams, (designs, F, K, L, M)."""
    by_beam = band[drop[:, None], :, :, beams]  # (designs, L, F, K, M)
    return by_beam.transpose(0, 2, 3, 1, 4)


def _rate(R: Array) -> Array:
    """Return the mean log₂ det RᴴR of triangles (designs, F, K, K)."""
    nats = triangle_log_det(R).mean(1)
    return nats / NATS_A_BIT


def _best_move(
    H: Array,
    root: Array,
    beams: Array,
    phases: Array,
    aims: Aims | None,
    drop: Array,
) -> tuple[Array, Array, Array]:
    """Return the beams and phases after each design's best move, and where there was one.

    H is the effective channel (designs, F, N, K), and root rootᴴ = B = (I + DᴴD)⁻¹.
    """
    whitened = H @ root
    beams = beams.copy()
    phases = phases.copy()
    trades = trade_factors(whitened, beams)
    factor, (entering, leaving) = best_entry(trades)

    some = np.flatnonzero(factor < _GOOD_TRADE)
    if aims is not None and some.size:
        aimed = aim_factors(
            whitened[some],
            root[some],
            beams[some],
            aims,
            owner=drop[some],
        )
        aimed_factor, (user, aim, chain) = best_entry(aimed)
        # A trade wins a tie, which there is whenever the user aims there already.
        to_beat = np.maximum(factor[some], 1) * _LEAST_FACTOR
        wins = aimed_factor > to_beat
        design = some[wins]
        user = user[wins]
        place = (drop[design], user, aim[wins])  # in `aims`
        phases[design, user] = aims.phases[place]
        entering[design] = aims.beams[place]
        leaving[design] = chain[wins]
        factor[design] = aimed_factor[wins]

    has_moved = factor > _LEAST_FACTOR
    differs = beams != entering[:, None]
    is_new_beam = differs.all(-1)
    traded = has_moved & is_new_beam
    beams[traded, leaving[traded]] = entering[traded]
    return beams, phases, has_moved
