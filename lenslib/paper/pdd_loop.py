"""Algorithm 2: the double loop around the steps of `pdd_steps`, shared by both PDD methods."""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from lenslib.core._batches import turned_down
from lenslib.core.arrays import Array, energy, largest, overshoot
from lenslib.core.checks import whole
from lenslib.core.solution import Design, History
from lenslib.model.rates import capacity, effective, received
from lenslib.paper import mm, pdd_reduced
from lenslib.paper import pdd_steps as steps
from lenslib.paper.pdd_recipe import SLOPE_TOLERANCE as SLOPE_TOLERANCE
from lenslib.paper.pdd_recipe import Recipe as Recipe
from lenslib.paper.pdd_recipe import warn_if_idle as warn_if_idle

VIOLATION_TOLERANCE = 1e-3
RATE_TOLERANCE = 1e-4
RAMP_START_DB = 10.0
RAMP_HOLD = 4  # outer iterations at that level
RAMP_RISE = 10  # and on the way up from it
# At this ρ the penalty already outweighs the rate, and a smaller one only adds rounding error to s.
_LEAST_PENALTY = 1e-4
# Beyond this SNR rounding can make Step 4's G indefinite. WMMSE stops moving long before.
_MOST_SNR_DB = 90.0


class Iterate(NamedTuple):
    """The variables after a pass of the five steps. W is left out, since Step 1 renews it."""

    s: Array
    s_bar: Array
    phases: Array
    V: Array


class _InnerResult(NamedTuple):
    iterate: Iterate
    is_solved: Array | bool  # whether it met its tolerance, if it has one
    work: Array | float  # of the whole run so far


def ramped(channels: Array, outer: int) -> Array:
    """Cap each user's energy at 10 dB for 4 outer iterations, then restore it over the next 10.

    This is the gain ramp, a remedy of the `stalls` chapter.
    """
    risen = (outer + 1 - RAMP_HOLD) / RAMP_RISE
    withheld = np.clip(1 - risen, 0, 1)  # the share of the excess in dB
    excess = overshoot(channels, RAMP_START_DB)
    return channels * excess ** (-withheld / 2)


def inner_loop(
    channels: Array,
    s: Array,
    phases: Array,
    V: Array,
    duals: steps.Multipliers,
    rf_chains: int,
    recipe: Recipe,
    binary: bool,
) -> Iterate:
    """Algorithm 2, lines 3 to 5, cut short: run Steps 1 to 5 `recipe.inner` times."""
    for _ in range(whole("inner", recipe.inner)):
        H = effective(channels, phases)
        D = s[..., None] * H
        if recipe.joint_weight:
            V, W = steps.receiver_and_weight_step(D)
        else:
            W = steps.weight_step(D, V)
            V = steps.receiver_step(D)
        s_bar = steps.copy_step(s, duals, rf_chains, binary)
        s = steps.selection_step(H, V, W, s_bar, duals, rf_chains)
        phases = steps.phase_step(channels, s, V, W, phases, recipe.mm_steps, recipe.curvature)
    return Iterate(s, s_bar, phases, V)


def run(
    channels: Array,
    rf_chains: int,
    s: Array,
    phases: Array,
    rho: Array | float,
    recipe: Recipe,
    history: bool,
) -> Design:
    """Algorithm 2 from the selection s (drops, N), the phases (drops, K, M) and the penalty ρ.

    A drop has converged, and stops running, when at the true gain its violation is below 10⁻³ and
    its rate moved by less than 0.01%, and its inner loop met the tolerance if it had one.
    Converged or not, its beams are the L largest entries of s.
    """
    workable = turned_down(channels, _MOST_SNR_DB)
    D = s[..., None] * effective(workable, phases)
    V = steps.receiver_step(D)
    duals = steps.Multipliers.initial(s, rho)
    least_rho = _least_penalty(workable, duals.rho, recipe)
    threshold: Array | float = recipe.threshold
    ledger = _Ledger(s, phases, history)
    running = np.arange(len(channels))

    # The ledger has a row for every drop; V, the duals and the threshold only for running ones.
    for outer in range(recipe.max_outer):
        seen = workable[running]
        is_ramping = recipe.gain_ramp and outer + 1 < RAMP_HOLD + RAMP_RISE
        if is_ramping:
            seen = ramped(seen, outer)
        inner = _minimise(seen, ledger, running, V, duals, rf_chains, recipe, outer)
        s, s_bar, phases, V = inner.iterate

        h = steps.violation(s, s_bar, rf_chains)
        beams = largest(s, rf_chains)
        rate = capacity(received(channels[running], beams, phases))
        change = np.abs(rate - ledger.latest.rate[running])
        is_settled = change <= RATE_TOLERANCE * rate
        is_done = inner.is_solved & is_settled & (h < VIOLATION_TOLERANCE)
        ledger.record(running, inner, rate, h, duals.rho)

        on_track = h < threshold
        duals = steps.outer_step(s, s_bar, duals, rf_chains, on_track, recipe.shrink)
        duals = duals._replace(rho=duals.rho.clip(min=least_rho[running]))

        goes_on = is_ramping | ~is_done
        running = running[goes_on]
        V = V[goes_on]
        duals = duals.of_drops(goes_on)
        threshold = recipe.shrink * h[goes_on]
        if not running.size:
            break
    return ledger.design(running, rf_chains, recipe.max_outer)


class _Ledger:
    """Each drop's state after its latest outer iteration, and the earlier states if wanted."""

    def __init__(self, s: Array, phases: Array, keeps_history: bool) -> None:
        drops = len(s)
        rate, violation, penalty, self.work = np.zeros((4, drops))
        self.latest = History(rate, violation, penalty, s.copy())
        self.phases = phases.copy()
        self.iterations = np.zeros(drops, int)
        self.keeps_history = keeps_history
        self.states: list[History] = []

    def record(
        self, running: Array, inner: _InnerResult, rate: Array, h: Array, rho: Array
    ) -> None:
        """Note one outer iteration of the running drops."""
        latest = self.latest
        latest.rate[running] = rate
        latest.violation[running] = h
        latest.penalty[running] = rho[:, 0]
        latest.selection[running] = inner.iterate.s
        self.phases[running] = inner.iterate.phases
        self.work[running] = inner.work
        self.iterations[running] += 1
        if self.keeps_history:
            self.states.append(deepcopy(latest))

    def design(self, running: Array, rf_chains: int, max_outer: int) -> Design:
        """Return the designs. Those of the drops that are still running have not converged."""
        beams = largest(self.latest.selection, rf_chains)
        converged = np.ones(len(beams), bool)
        converged[running] = False
        history = None
        if self.keeps_history:
            unused = max_outer - len(self.states)
            states = self.states + unused * [self.latest]
            by_field = zip(*states, strict=True)
            history = History(*(np.stack(field, axis=1) for field in by_field))
        return Design(beams, self.phases, converged, self.iterations, self.work, history)


def _minimise(
    channels: Array,
    ledger: _Ledger,
    running: Array,
    V: Array,
    duals: steps.Multipliers,
    rf_chains: int,
    recipe: Recipe,
    outer: int,
) -> _InnerResult:
    """Algorithm 2, lines 3 to 5: a fixed number of passes, or else L-BFGS until it converges."""
    s = ledger.latest.selection[running]
    phases = ledger.phases[running]
    binary = outer >= recipe.binary_from
    if recipe.inner is not None:
        iterate = inner_loop(channels, s, phases, V, duals, rf_chains, recipe, binary)
        passes = (outer + 1) * recipe.inner
        pass_work = _pass_work(channels.shape, recipe)
        return _InnerResult(iterate, True, passes * pass_work)

    end = pdd_reduced.converge(channels, s, phases, duals, rf_chains, recipe.tolerance, binary)
    s_bar = steps.copy_step(end.s, duals, rf_chains, binary)
    iterate = Iterate(end.s, s_bar, end.phases, V)
    added = end.evaluations * pdd_reduced.evaluation_work(channels.shape)
    work = ledger.work[running] + added
    return _InnerResult(iterate, end.is_stationary, work)


def _least_penalty(channels: Array, rho: Array, recipe: Recipe) -> Array:
    """Return the floor on each drop's ρ, (drops, 1). The paper has none."""
    floor: Array | float = _LEAST_PENALTY
    if recipe.inner:
        # With few passes the penalty must also outweigh WMMSE's curvature, which is the SNR.
        loudest = energy(channels).max(-1, keepdims=True)
        floor = floor / loudest.clip(min=1)
    return np.minimum(rho, floor)


def _pass_work(shape: tuple[int, ...], recipe: Recipe) -> float:
    """Complex multiply-adds of one pass of Steps 1 to 5; a real one counts a quarter."""
    _, K, N, M = shape
    gram = N * K**2
    receiver = 2 * gram + K**3
    if not recipe.joint_weight:
        receiver *= 2
    selection = gram + 2 * N**2 * K + N**3 / 12
    per_antenna = N + K * (N + K + M) + recipe.mm_steps * M
    phases = K * M * per_antenna
    work = receiver + selection + phases
    if recipe.curvature is mm.largest_eigenvalue:
        work += K * M**3
    return work
