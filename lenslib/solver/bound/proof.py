"""Branch and bound over beams and phases, for one drop. Inside, rates are in nats.

This is the algorithm "The optimum by branch and bound" of the book's "Proofs of the bounds". A
node is discarded once its bound is at or below the *floor*, a little above the best design's rate.
So the optimum is at most the larger of the floor and the highest open bound.

Every bound that covers a design of known rate is checked against that rate as it is computed.
"""

from itertools import islice
from typing import NamedTuple

import numpy as np

from lenslib.core._batches import marked, turned_down
from lenslib.core.arrays import Array, adjoint, indicator, unit
from lenslib.model.rates import NATS_A_BIT, band_capacity, effective
from lenslib.selection.safeguards import check_bounds, rounding_margin
from lenslib.selection.tree import Nodes, best_sum, explore
from lenslib.solver.bound import leaf
from lenslib.solver.bound.quadratic import quadratic_ceiling
from lenslib.solver.bound.relaxation import STEPS, Relaxation
from lenslib.solver.climbing import climb
from lenslib.solver.moves import shortlist_size

__all__ = ["NODES_A_ROUND", "Proof", "node_work", "prove", "rounding_margin"]

NODES_A_ROUND = 32
_TREE = {
    "parents": NODES_A_ROUND // 2,
    "depth": 1,
    "width": 8,
    "polish": 1,
}
_ROOT_STEPS = 8
_LEVELLED = 1e-10  # relative gain of a round at which a leaf's phases count as a local optimum
_GAP_USED = 0.99  # of the gap, so that a proof survives the change of units


class Proof(NamedTuple):
    """The best design found, and a rate that no design exceeds. Rates are in bit/s/Hz."""

    beams: Array
    phases: Array
    rate: float
    upper_bound: float
    rounds: int
    nodes: int


def prove(
    channels: Array,
    beams: Array,
    phases: Array,
    gap: float,
    effort: int,
    earlier_bound: float = np.inf,
    *,
    always_cap: bool = True,
) -> Proof:
    """From a design for channels (F, K, N, M), branch for `effort` rounds or until within `gap`.

    The result is never above `earlier_bound`, in bit/s/Hz, and never rises with `effort`. Without
    `always_cap` a finished proof is quicker, and can end higher by up to `gap`. Any bound that
    turns out to lie below a design that it covers raises FloatingPointError.
    """
    _, _, N, _ = channels.shape
    prover = _Prover(channels, beams, phases, gap)
    warm = prover.relaxation.start()
    tree = explore(prover, N, beams.size, warm, floor=prover.floor, **_TREE)
    states = islice(tree, effort + 1)  # the first is the root alone
    tops = [top for top, _, _ in states]
    rounds = len(tops) - 1

    bound = min(tops)
    is_open = bound > prover.floor()
    if is_open or always_cap:
        bound = min(bound, prover.cap())
    bound += rounding_margin(channels, bound)
    bound = min(bound, earlier_bound * NATS_A_BIT)
    check_bounds(bound, prover.rate, margin=0)
    return Proof(
        beams=prover.beams,
        phases=prover.phases,
        rate=prover.rate / NATS_A_BIT,
        upper_bound=bound / NATS_A_BIT,
        rounds=rounds,
        nodes=prover.nodes,
    )


def node_work(shape: tuple[int, ...], L: int) -> float:
    """Return the complex multiply-adds that bound a node, for channels (F, K, N, M)."""
    F, K, N, M = shape
    step = L * (6 * K * M + 4 * K * L + L**2)
    residuals = 2 * K * M * L * shortlist_size(shape, L)
    subcarrier = STEPS * step + residuals + K * N
    eigenvalues = 30 * K * M**3
    return F * subcarrier + eigenvalues


class _Prover:
    """Bounds nodes for `explore`, and keeps the best design that their leaves lead to."""

    def __init__(
        self,
        channels: Array,
        beams: Array,
        phases: Array,
        gap: float,
    ) -> None:
        self.channels = channels
        self.workable = turned_down(channels)  # for climbing
        self.gap = gap
        self.nodes = 0  # bounded so far

        self.beams = beams
        self.phases = phases
        rates = self._rates(beams[None], phases[None])
        self.rate = rates[0]
        self.margin = rounding_margin(channels, self.rate)
        self.relaxation = self._choose_form()

    def floor(self) -> float:
        """Return the bound at or below which a node cannot matter."""
        within_gap = self.rate * (1 + _GAP_USED * self.gap)
        return max(self.rate, within_gap - self.margin)

    def cap(self) -> float:
        """Return a bound on all selections, which can be lower than an unfinished tree's."""
        _, _, N, _ = self.channels.shape
        L = self.beams.size
        form_a = Relaxation(self.channels, L, discount_users=False)
        nothing = np.zeros((1, N), bool)
        root_bound = _family_bound(form_a, nothing)
        # More beams never lower the rate, so Hadamard's inequality on all N holds for any L.
        gains = quadratic_ceiling(form_a._grams, form_a.factors)
        hadamard = np.log1p(gains).sum()
        return min(hadamard, root_bound)

    def __call__(self, nodes: Nodes) -> tuple[Array, Nodes]:
        """Bound the nodes: steps 2 to 4 of the algorithm."""
        bounds, nodes = self._screen(nodes)
        was_leaf = nodes.warm["was_leaf"].copy()
        is_open = bounds > self.floor()

        # A leaf comes back when it has the highest bound of all, and then gets many more steps.
        leaf_steps = leaf.patience(len(self.channels))
        usual_steps = STEPS if self.nodes else _ROOT_STEPS
        steps = np.where(was_leaf, leaf_steps, usual_steps)
        for count in np.unique(steps[is_open]):
            some = np.flatnonzero(is_open & (steps == count))
            part = nodes.take(some)
            own_bounds, relaxed = self.relaxation(part, count)
            bounds[some] = np.minimum(bounds[some], own_bounds)
            nodes.s[some] = relaxed.s
            nodes.warm[some] = relaxed.warm
        self.nodes += is_open.sum()
        self._check(bounds, nodes)

        is_new_leaf = (nodes.missing == 0) & ~was_leaf
        is_open = bounds > self.floor()
        some = np.flatnonzero(is_new_leaf & is_open)
        if some.size:
            leaves = nodes.take(some)
            bounds[some] = self._close(leaves, bounds[some])
        return bounds, nodes

    def _check(self, bounds: Array, nodes: Nodes) -> None:
        """Raise an error if a family that holds the best design is bounded below its rate."""
        holds_best = nodes.hold(self.beams)
        check_bounds(bounds[holds_best], self.rate, self.margin)

    def _screen(self, nodes: Nodes) -> tuple[Array, Nodes]:
        """Bound nodes by their parents' (B.11), and leave out the free beams that cannot matter."""
        values = nodes.warm["values"]  # (nodes, N), zero on the beams that the parent forced
        newly_forced = np.sum(values * nodes.forced, axis=-1)
        base = nodes.warm["base"] + newly_forced
        bounds = base + best_sum(values, nodes)

        # With beam n, a selection has at most n's value and those of the best r - 1.
        one_fewer = nodes._replace(missing=nodes.missing - 1)
        others = base + best_sum(values, one_fewer)
        with_beam = others[:, None] + values  # (nodes, N)
        with_beam[~nodes.free] = np.inf
        # The best design is covered by its family's bound, and by that with each of its beams.
        with_best_beams = with_beam[:, self.beams].min(-1)
        self._check(np.minimum(bounds, with_best_beams), nodes)

        floor = self.floor()
        has_room = nodes.missing[:, None] > 0
        free = nodes.free & has_room & (with_beam > floor)
        is_empty = free.sum(-1) < nodes.missing
        bounds[is_empty] = floor
        return bounds, nodes._replace(free=free)

    def _close(self, leaves: Nodes, bounds: Array) -> Array:
        """Climb each leaf's phases, keep the best design, and lower `bounds` by (B.3), (B.12)."""
        beams = marked(leaves.forced, self.beams.size)  # (leaves, L)
        phases = self._peaks(beams, leaves.warm["factors"])
        rates = self._rates(beams, phases)
        best = rates.argmax()
        if rates[best] > self.rate + self.margin:
            self.beams = beams[best]
            self.phases = phases[best]
            self.rate = rates[best]

        chosen = _each_selection(self.channels, beams)
        fit = leaf.regress(chosen, phases)
        weights = leaf.good_weights(fit)
        own_bounds = leaf.leaf_bound(fit, weights)
        bounds = np.minimum(bounds, own_bounds)
        _, _, K, L, _ = chosen.shape
        if L < K:  # where (B.3) seldom comes down to the rate
            tangents = self.relaxation._tangent(leaves, phases)
            bounds = np.minimum(bounds, tangents)
        check_bounds(bounds, rates, self.margin)
        return bounds

    def _peaks(self, beams: Array, factors: Array) -> Array:
        """Return good phases (leaves, K, M) for each selection of `beams` (leaves, L).

        They are the better of two climbs: from the relaxed phases φφᴴ ≈ factors factorsᴴ, and from
        the best design's phases.
        """
        count, L = beams.shape
        outer = factors @ adjoint(factors)
        _, vectors = np.linalg.eigh(outer)
        relaxed = unit(vectors[..., -1])
        inherited = np.broadcast_to(self.phases, relaxed.shape)
        starts = np.concatenate([relaxed, inherited])

        chosen = _each_selection(self.workable, beams)
        every_beam = np.tile(np.arange(L), (2 * count, 1))
        leaves = np.arange(count)
        owner = np.tile(leaves, 2)
        peaks = climb(chosen, every_beam, starts, tolerance=_LEVELLED, owner=owner)
        rates = peaks.rate.reshape(2, count)
        winner = rates.argmax(0) * count + leaves
        return peaks.phases[winner]

    def _rates(self, beams: Array, phases: Array) -> Array:
        """Return the rates of designs with beams (designs, L) and phases (designs, K, M)."""
        chosen = _each_selection(self.channels, beams)
        return band_capacity(effective(chosen, phases)) * NATS_A_BIT

    def _choose_form(self) -> Relaxation:
        """Return the form of (B.6) to branch with. Without spare RF chains it is (b)."""
        _, K, N, _ = self.channels.shape
        L = self.beams.size
        form_b = Relaxation(self.channels, L, discount_users=True)
        if L <= K:
            return form_b
        # Otherwise take the form that is tighter on the best design's beams.
        form_a = Relaxation(self.channels, L, discount_users=False)
        is_chosen = indicator(self.beams[None], N) > 0
        bound_a = _family_bound(form_a, is_chosen)
        bound_b = _family_bound(form_b, is_chosen)
        return form_a if bound_a <= bound_b else form_b


def _family_bound(form: Relaxation, forced: Array) -> float:
    """Return (B.11) for the one family with these `forced` beams (1, N), and all others free."""
    node = Nodes.around(forced, form.rf_chains, form.start())
    (bound,), _ = form(node, _ROOT_STEPS)
    return bound


def _each_selection(channels: Array, beams: Array) -> Array:
    """Return (selections, F, K, L, M) from one drop's channels and beams (selections, L)."""
    chosen = channels[:, :, beams]  # (F, K, selections, L, M)
    return np.moveaxis(chosen, 2, 0)
