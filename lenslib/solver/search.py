"""Our heuristic: climb from SO's design, and kick out of local optima.

This is the algorithm "The search" of the book's `beyond` chapter. The first six kicks stay on a
shortlist of strong beams, which is quick. Any further ones are a random walk on all beams.
Channels have a band's axes, (drops, F, K, N, M), with F = 1 for one subcarrier.
"""

import itertools
import math
from collections.abc import Iterator
from functools import reduce

import numpy as np

from lenslib.core import limits
from lenslib.core._batches import by_field, first_best
from lenslib.core.arrays import Array, Generators, as_band, largest, take_beams
from lenslib.core.checks import whole
from lenslib.core.randomness import random_phases
from lenslib.core.solution import Design
from lenslib.paper.so import so
from lenslib.solver.climbing import Climb, climb
from lenslib.solver.kicks import aim_count, kick
from lenslib.solver.moves import Aims, peak_gains, shortlist_size
from lenslib.solver.phases import quantise

__all__ = ["EFFORT", "MAX_PHASE_BITS", "Climb", "climb", "kick", "search"]

EFFORT = 6
MAX_PHASE_BITS = 16
_KICKS_AT_ONCE = 6  # from one design; they make a batch
_ROUGH = 1e-2  # relative gain of a round below which a climb on the shortlist stops
_TIE = 1e-9  # relative
_ENTRIES = 2**16  # drops are searched together while their channels hold no more than this

# The walk on all beams.
_WALK_TOLERANCE = 1e-3  # as _ROUGH, but fine enough to tell two peaks of the phases apart
_WALK_AIMS = 2  # times as many aims as on the shortlist
_SCRAMBLED = 0.15  # the chance that a kick also gives a user random phases
_FRESH_START = 8  # every so many batches are random designs instead of kicks


def search(
    channels: Array,
    rf_chains: int,
    rngs: Generators,
    *,
    effort: int = EFFORT,
    phase_bits: int | None = None,
) -> Design:
    """Climb from SO's design in beams and phases, kick out of local optima, and keep the best.

    Parameters
    ----------
    channels
        Normalised channels, (drops, [F,] K, N, M). `solve` supplies this and the next two.
    rf_chains
        L, the number of beams to choose.
    rngs
        A random generator for each drop.
    effort
        The number of kicks, rounded up to a multiple of six. The first six stay among the strong
        beams. Later ones use all beams and now and then start afresh, so they can reach any design.
        With the same seed, more effort never gives a lower rate.
    phase_bits
        Put the phases on a grid of 2^phase_bits points. The search then goes on, on the grid, from
        the rounded continuous answer and from SO's rounded design, so it is never below either. On
        a grid, `effort=0` can be luckier than more.

    Returns
    -------
    Design
        `converged` says that the climb to this design levelled off before it ran out of rounds. It
        says nothing of the global optimum. `iterations` counts the rounds of all climbs.

    References
    ----------
    The method is ours. It is the algorithm "The search" of the book's `beyond` chapter.
    """
    whole("effort", effort, least=0, most=limits.MAX_EFFORT)
    if phase_bits is not None:
        whole("phase_bits", phase_bits, most=MAX_PHASE_BITS)
    band = as_band(channels, 4)
    drops, F, K, N, M = band.shape
    L = rf_chains
    batches = math.ceil(effort / _KICKS_AT_ONCE)
    width = N if batches > 1 else shortlist_size(band.shape, L)  # the beams in play
    entries = F * K * width * M
    together = max(1, _ENTRIES // entries)

    first = so(channels, L, rngs)
    parts = []
    for begin in range(0, drops, together):
        some = slice(begin, begin + together)
        start = Design(first.beams[some], first.phases[some])
        part = _search_from(band[some], start, rngs[some], batches, phase_bits)
        parts.append(part)
    best = Climb(*by_field(parts, np.concatenate))

    return Design(
        beams=best.beams,
        phases=best.phases,
        converged=best.levelled,
        iterations=best.rounds,
        work=first.work + _work(band, best, width, batches),
    )


def _work(band: Array, best: Climb, width: int, batches: int) -> Array:
    """Return the leading terms of each drop's multiply-adds, with `width` beams in play."""
    _, F, K, N, M = band.shape
    _, L = best.beams.shape
    A = min(width, aim_count(band) // 2)
    choosing_aims = K * M * (N + 2 * A * width)
    scoring_trades = width * K * (M + K + L)
    scoring_aims = K * (K + L) * A * L
    phase_step = 3 * (K + L) * K**2
    a_round = scoring_trades + scoring_aims + phase_step
    a_kick = width * K * (M + 3 * L)
    climbing = best.rounds * a_round
    kicking = batches * _KICKS_AT_ONCE * a_kick
    return F * (choosing_aims + climbing + kicking)


def _search_from(
    band: Array,
    start: Design,
    rngs: Generators,
    batches: int,
    bits: int | None,
) -> Climb:
    """Return each drop's best design after this many batches of kicks."""
    is_kicked = batches > 0
    later_batches = batches - is_kicked
    best = _on_shortlist(band, start, rngs, is_kicked, None)
    peaks = _walk(band, best, rngs, later_batches, None)
    if bits is None:
        return reduce(_better, peaks, best)

    def rounded(design: Climb | Design) -> Climb:
        phases = quantise(design.phases, bits)
        return climb(band, design.beams, phases, bits)

    grid_start = _better(rounded(best), rounded(start))
    on_grid = _on_shortlist(band, grid_start, rngs, is_kicked, bits)
    # Every continuous peak is rounded, since a lower one may be the better on the grid.
    rounded_peaks = (rounded(peak).after(peak.rounds) for peak in peaks)
    grid_peaks = _walk(band, on_grid, rngs, later_batches, bits)
    candidates = itertools.chain(rounded_peaks, grid_peaks)
    return reduce(_better, candidates, on_grid).after(best.rounds)


def _shortlist(band: Array, beams: Array) -> Array:
    """Return the chosen `beams` and those with most of the users' peak gains, (drops, width)."""
    _, L = beams.shape
    gains = peak_gains(band).mean(1)  # (drops, K, N)
    greatest = gains.max(-1, keepdims=True)
    shares = gains / greatest.clip(min=1e-300)
    scores = shares.sum(1)
    np.put_along_axis(scores, beams, np.inf, axis=1)
    return largest(scores, shortlist_size(band.shape, L))


def _on_shortlist(
    band: Array,
    start: Climb | Design,
    rngs: Generators,
    is_kicked: bool,
    bits: int | None,
) -> Climb:
    """Climb on a shortlist of beams, kick six times if asked, and then climb on all beams."""
    drops = np.arange(len(band))
    shortlist = _shortlist(band, start.beams)
    short = take_beams(band, shortlist)
    aims = Aims.of(short, aim_count(band), bits)
    matches = shortlist[:, None] == start.beams[..., None]
    places = matches.argmax(-1)  # of the start's beams in the shortlist

    def finish(some: Array, rough: Climb) -> Climb:
        places = rough.beams[some]
        phases = rough.phases[some]
        beams = shortlist[some[:, None], places]
        return climb(band, beams, phases, bits, owner=some)

    unkicked = climb(short, places, start.phases, bits, _ROUGH, aims=aims)
    best = unkicked
    if is_kicked:
        # A climb back to the same beams is given up, except on a grid, where they have many peaks.
        known = np.sort(best.beams) if bits is None else None
        beams, phases = _kick_batch(short, best, rngs, aims)
        trials = _climb_batch(short, beams, phases, bits, _ROUGH, aims, known)
        best = _better(best, trials)

    # Both are finished, so that kicks can never leave a drop below where it would be without.
    last = finish(drops, unkicked).after(best.rounds)
    improved = np.flatnonzero(best.rate > unkicked.rate)
    if improved.size:
        without_kicks = last.take(improved)
        with_kicks = finish(improved, best)
        last.put(improved, _better(without_kicks, with_kicks))
    return last


def _walk(
    band: Array,
    current: Climb,
    rngs: Generators,
    batches: int,
    bits: int | None,
) -> Iterator[Climb]:
    """Yield the best peak that each batch of kicks leads to, on all beams.

    The next batch starts from that peak, even if it is lower than the last. A fresh start draws
    its beams and phases uniformly, so no design is out of reach.
    """
    if not batches:
        return
    drops, _, K, N, M = band.shape
    _, L = current.beams.shape
    count = _WALK_AIMS * aim_count(band)
    aims = Aims.of(band, count, bits)
    # Streams of its own, so that a longer walk begins with the shorter one.
    streams = [rng.spawn(1)[0] for rng in rngs]
    each_trial = [rng for rng in streams for _ in range(_KICKS_AT_ONCE)]
    zeros = np.zeros(drops, int)

    for batch in range(1, batches + 1):
        drawn_phases = random_phases(each_trial, K, M)
        phases = quantise(drawn_phases, bits)
        is_fresh_start = batch % _FRESH_START == 0
        if is_fresh_start:
            drawn_beams = [rng.choice(N, L, replace=False) for rng in each_trial]
            beams = np.array(drawn_beams)
        else:
            beams, aimed = _kick_batch(band, current, streams, aims)
            draws = [rng.random((K, 1)) for rng in each_trial]
            is_scrambled = np.array(draws) < _SCRAMBLED
            phases = np.where(is_scrambled, phases, aimed)
        trials = _climb_batch(band, beams, phases, bits, _WALK_TOLERANCE, aims)
        # With its rate set to 0, the current design loses to the best trial.
        forgotten = current._replace(rate=np.zeros(drops), rounds=zeros)
        winner = _better(forgotten, trials)
        current = climb(band, winner.beams, winner.phases, bits)
        yield current.after(winner.rounds)


def _kick_batch(
    band: Array,
    design: Climb,
    rngs: Generators,
    aims: Aims,
) -> tuple[Array, Array]:
    """Return the beams and phases of six kicks from each drop's design."""
    return kick(
        band,
        design.beams,
        design.phases,
        rngs,
        aims=aims,
        count=_KICKS_AT_ONCE,
    )


def _climb_batch(
    band: Array,
    beams: Array,
    phases: Array,
    bits: int | None,
    tolerance: float,
    aims: Aims,
    known: Array | None = None,
) -> Climb:
    """Climb from six designs for each drop, one drop after the other."""
    drops = np.arange(len(band))
    owner = drops.repeat(_KICKS_AT_ONCE)
    # Half of the aims will do, since after a kick an aim mostly undoes a part of it.
    few = aims.first(aim_count(band) // 2)
    return climb(band, beams, phases, bits, tolerance, aims=few, owner=owner, known=known)


def _better(best: Climb, trials: Climb) -> Climb:
    """Keep each drop's best of its design and its trials, and add up the rounds of them all.

    Every drop has the same number of trials, one drop after the other.
    """
    drops = np.arange(best.rate.size)
    rates = trials.rate.reshape(drops.size, -1)
    _, count = rates.shape
    winner = drops * count + first_best(rates, relative=_TIE)
    to_beat = best.rate * (1 + _TIE)
    wins = trials.rate[winner] > to_beat

    merged = best.take(drops)  # a copy
    merged.put(wins, trials.take(winner[wins]))
    trial_rounds = trials.rounds.reshape(rates.shape)
    rounds = best.rounds + trial_rounds.sum(-1)
    return merged._replace(rounds=rounds)
