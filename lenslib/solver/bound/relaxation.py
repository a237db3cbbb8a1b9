"""The bound on a family of selections: (B.11) of the book's "Proofs of the bounds", in its letters.

The weights of (B.5) are z on the users, Y = TTᴴ on the forced beams and y on each free beam. Either
the users' or the beams' are *discounted*, which means held at or below 1. The bound is valid for
any such weights, so the proof rests on `_certificate` and what it calls, and the steps that look
for good weights need not converge. Rates are in nats.

Channels are held as Cₖᴴ, a column per beam. Shapes use n nodes, F subcarriers, K users, M antennas,
and of the N beams L₀ forced ones (padded with zeros) and the W most valuable free ones.
"""

from typing import Any, NamedTuple

import numpy as np

from lenslib.core.arrays import Array, adjoint, apply, energy, power
from lenslib.model.rates import triangle_log_det
from lenslib.selection.tree import Nodes, beam_value, best_sum, reweigh
from lenslib.solver.bound.quadratic import (
    TINY,
    Ceiling,
    ceiling,
    leading_factors,
    net_gain,
    unit_rows,
)
from lenslib.solver.moves import shortlist_size

STEPS = 3  # on the weights of a node
_ENTRIES = 2**18  # nodes are relaxed together while their channels hold no more than this

# These only steer the steps. Any positive values give a valid bound.
_PHASE_RESTART = 0.3  # of the root's phases, added to a node's so that a direction can come back
_BEAM_RESTART = 0.1  # added to s, so that a beam can come back from zero
_SELECTION_STEP = 2.0  # s is multiplied by exp(this × a beam's value)
_UNLIKELY_SHARE = 0.02  # added to s in the shares θ, so that an unlikely beam has one too
_UNLIKELY_PHASES = 1.0  # the weight of all phases beside the likely ones, in the regression
_TIE_BREAK = 0.01  # of a beam's value, added to s: of beams at s = 1, branch on the most valuable
_RIDGE = 1e-11  # relative, on the diagonal, so that a singular covariance can be factored


class Weights(NamedTuple):
    """Where the steps stand."""

    z: Array  # (n, F, K)
    s: Array  # (n, W) a fractional selection of the free beams
    factors: Array  # (n, K, M, 2) relaxed phases, φφᴴ ≈ factors factorsᴴ


class _FreeFields(NamedTuple):
    columns: Array  # (n, F, K, M, W)
    peak_gain: Array  # (n, F, K, W) ‖row‖₁², the most that any phases put into the beam
    energy: Array  # (n, F, K, W) ‖row‖₂²
    noise: Array | float  # (n, F, W) 1 + ‖wₙ‖² in form (b), and 0 in form (a)


class Free(_FreeFields):
    """The free beams' rows Cₖ[n] - wₙᴴCₖ[S₀] of (B.8), before they are weighted.

    `reach` and `whole` are earlier names of `peak_gain` and `energy`.
    """

    reach = _FreeFields.peak_gain
    whole = _FreeFields.energy

    def __new__(
        cls,
        columns: Array,
        peak_gain: Any = None,
        energy: Any = None,
        noise: Any = None,
        *,
        reach: Any = None,
        whole: Any = None,
    ) -> "Free":
        peak_gain = peak_gain if reach is None else reach
        energy = energy if whole is None else whole
        return super().__new__(cls, columns, peak_gain, energy, noise)

    @classmethod
    def of(cls, columns: Array, noise: Array | float) -> "Free":
        """Measure these columns."""
        sizes = np.abs(columns)
        peak_gain = sizes.sum(-2) ** 2
        energies = np.einsum("...mn,...mn->...n", sizes, sizes)
        return cls(columns, peak_gain, energies, noise)

    def load(self, z: Array) -> Array:
        """Return each beam's noise plus aₙ = Σₖ zₖ peak gain, (n, F, W). Its y is 1 over this."""
        return self.noise + apply(self.peak_gain.mT, z)


class Terms(NamedTuple):
    """(B.11): a selection's rate is at most `base` plus the `values` of its free beams."""

    base: Array  # (n,) P₀ + Σₖ qₖ
    values: Array  # (n, W) Vₙ, none of them negative
    gains: Array  # (n, F, K, W) γ


class Relaxation:
    """Bounds the nodes of one drop, whose channels are (F, K, N, M).

    `discount_users` chooses form (b), and otherwise it is form (a). A node's `warm` is a record:
    the `z` and `factors` to start from, the `base` and `values` (N,) of its last bound, and
    whether it `was_leaf` then.
    """

    def __init__(
        self,
        channels: Array,
        rf_chains: int,
        discount_users: bool,
    ) -> None:
        self.rf_chains = rf_chains
        self.discount_users = discount_users
        self.noise = 1.0 if discount_users else 0.0
        self.width = shortlist_size(channels.shape, rf_chains)  # the most that W can be
        self.columns = np.ascontiguousarray(adjoint(channels))  # (F, K, M, N)
        all_beams = Free.of(self.columns, self.noise)
        self.peak_gain = all_beams.peak_gain  # (F, K, N)
        self._grams = np.mean(self.columns @ channels, axis=0)  # CₖᴴCₖ over the band, (K, M, M)
        self.factors = leading_factors(self._grams)  # the root's relaxed phases

    @property
    def raw(self) -> Free:
        """All N beams as they are at the root, where nothing is forced."""
        return Free.of(self.columns[None], self.noise)

    def start(self) -> Array:
        """Return the root's `warm`."""
        z = self._user_weights(self.peak_gain.max(-1))
        values = self._plain_values(z)
        fields = [
            ("z", float, z.shape),
            ("factors", complex, self.factors.shape),
            ("base", float, ()),
            ("values", float, values.shape),
            ("was_leaf", bool, ()),
        ]
        record = (z, self.factors, np.inf, values, False)
        return np.array(record, fields)

    def __call__(self, nodes: Nodes, steps: int = STEPS) -> tuple[Array, Nodes]:
        """Return the nodes' bounds (B.11), and the nodes with what their children start from."""
        entries = self.columns[..., : self.width].size
        together = max(1, _ENTRIES // entries)
        s = np.zeros(nodes.s.shape)
        warm = nodes.warm.copy()
        for first in range(0, len(s), together):
            some = slice(first, first + together)
            part = nodes.take(some)
            s[some], warm[some] = self._relax(part, steps)
        bounds = warm["base"] + best_sum(warm["values"], nodes)
        return bounds, nodes._replace(s=s, warm=warm)

    def _tangent(self, leaves: Nodes, phases: Array) -> Array:
        """Return (B.11) on leaves, with every z = 1 and Y₀ fitted to `phases` (n, K, M).

        In form (b) that is (B.12), the tangent of the log-determinant at those phases.
        """
        z = np.ones_like(leaves.warm["z"])
        bounds, _ = self._forced_terms(self._forced_columns(leaves), z, phases[..., None])
        return bounds

    def _relax(self, nodes: Nodes, steps: int) -> tuple[Array, Array]:
        """Improve the weights, evaluate (B.11), and return the nodes' new s and `warm`."""
        warm = nodes.warm.copy()
        node = np.arange(warm.size)[:, None]
        forced = self._forced_columns(nodes)

        # Only the W working beams, the most valuable of the free ones, get weights of their own.
        most_free = nodes.free.sum(-1).max()
        keys = np.where(nodes.free, -warm["values"], np.inf)
        working = _first(keys, min(self.width, most_free))  # (n, W)
        is_free = nodes.free[node, working]
        narrowed = nodes._replace(free=is_free)

        weights = Weights(
            z=warm["z"],
            s=nodes.s[node, working] + _BEAM_RESTART,
            factors=unit_rows(warm["factors"] + _PHASE_RESTART * self.factors),
        )
        columns = self._gather(working)
        free = self._residuals(forced, columns, weights)
        for step in range(steps):
            is_last = step == steps - 1
            weights = self._step(forced, free, weights, narrowed, is_last)
        terms = self._certificate(forced, free, weights, narrowed)

        values = self._plain_values(weights.z)  # (n, N)
        values[node, working] = terms.values
        s = np.zeros(values.shape)
        s[node, working] = weights.s + _TIE_BREAK * terms.values
        warm["z"] = weights.z
        warm["factors"] = weights.factors
        warm["base"] = terms.base
        warm["values"] = values * nodes.free
        warm["was_leaf"] = nodes.missing == 0
        return s, warm

    def _gather(self, beams: Array) -> Array:
        """Return each node's own beams (n, count) as columns, (n, F, K, M, count)."""
        columns = self.columns[..., beams]  # (F, K, M, n, count)
        by_node = columns.transpose(3, 0, 1, 2, 4)
        return np.ascontiguousarray(by_node)

    def _forced_columns(self, nodes: Nodes) -> Array:
        """Return Cₖ[S₀]ᴴ, (n, F, K, M, L₀), with columns of zeros where a node has fewer beams."""
        most_forced = nodes.forced.sum(-1).max()
        beams = _first(~nodes.forced, most_forced)
        is_forced = np.take_along_axis(nodes.forced, beams, axis=1)
        columns = self._gather(beams)
        return columns * is_forced[:, None, None, None]

    # The proof rests on the methods from here to `_residuals`.

    def _certificate(
        self,
        forced: Array,
        free: Free,
        weights: Weights,
        nodes: Nodes,
    ) -> Terms:
        """Evaluate (B.11) on the forced beams (n, F, K, M, L₀) and the working ones."""
        z, _, factors = weights
        base, on_forced = self._forced_terms(forced, z, factors)

        load = free.load(z)
        y = 1 / load.clip(min=1)  # (n, F, W)
        gains = _free_gains(free, y, on_forced, weights, nodes)
        all_users = gains.sum(2)
        # (B.10). The terms after the users' are Pₙ; in form (a) both noises are 0.
        values = all_users + y * free.noise - self.noise - np.log(y)
        return Terms(base, values.mean(1), gains)

    def _forced_terms(self, forced: Array, z: Array, factors: Array) -> tuple[Array, Ceiling]:
        """Return P₀ + Σₖ qₖ of (B.11), (n,), and each user's (B.4), with Y₀ fitted to `factors`."""
        streams = adjoint(factors)[:, None] @ forced
        T, beams_part = self._beam_weights(streams, z)
        log_z = np.log(z)
        users_part = -log_z if self.discount_users else z - log_z - 1
        P0 = beams_part + users_part.sum(-1)  # (B.6), (n, F)

        # (B.4) for each user's zₖ Cₖ[S₀]ᴴ Y₀ Cₖ[S₀].
        weighted = _stack(forced) @ T
        weighted = weighted.reshape(forced.shape)
        grams = weighted @ adjoint(weighted)
        each_subcarrier = grams * z[..., None, None]
        Q = each_subcarrier.mean(1)  # (n, K, M, M)
        on_forced = ceiling(Q, factors, steps=2)
        q = on_forced.height
        return P0.mean(1) + q.sum(-1), on_forced

    def _plain_values(self, z: Array) -> Array:
        """Return (B.10) for all N beams with w = 0, θ = 0 and the best y: in form (a), (B.7)."""
        a = apply(self.peak_gain.mT, z)  # (…, F, N)
        values = np.log1p(a) if self.discount_users else beam_value(a)
        return values.mean(-2)

    def _beam_weights(self, streams: Array, z: Array) -> tuple[Array, Array]:
        """Return the best T (n, F, L₀, L₀) for these streams, and Y's part of (B.6), (n, F).

        The streams are the users' dₖᴴ under the relaxed phases, (n, F, K, 2, L₀).
        """
        amplitudes = np.sqrt(z)[..., None, None]
        weighted = _stack(streams * amplitudes)
        covariance = adjoint(weighted) @ weighted
        if self.discount_users:
            T = _inverse_root(covariance)
            *_, L0 = T.shape
            trace = energy(T)
            log_det = triangle_log_det(T)
            return T, trace - log_det - L0
        eigenvalues, directions = np.linalg.eigh(covariance)
        eigenvalues = eigenvalues.clip(min=1)  # so that Y ⪯ I
        lengths = np.sqrt(eigenvalues)
        T = directions / lengths[..., None, :]
        return T, np.log(eigenvalues).sum(-1)

    def _user_weights(self, gain: Array) -> Array:
        """Return the z that makes (B.5) least for what each user collects, (…, K).

        In form (b) it is at most 1.
        """
        if not self.discount_users:
            return 1 / (1 + gain)
        *_, K = gain.shape
        L = self.rf_chains
        z = 1 / gain.clip(min=1)
        if L > K:
            return z
        # It never hurts to raise z, and lower Y alike, until fewer than L users are discounted.
        ascending = np.sort(z)
        raised = z / ascending[..., L - 1, None]
        return raised.clip(max=1)

    def _residuals(
        self,
        forced: Array,
        columns: Array,
        weights: Weights,
    ) -> Free:
        """Return (B.8): in form (b), what a ridge regression on the forced beams leaves."""
        if not self.discount_users:
            return Free.of(columns, self.noise)
        z, _, factors = weights
        *_, M, _ = factors.shape
        # The regression weighs each user by z, and its likely phases more than the others.
        likely = factors @ adjoint(factors)
        metric = likely + _UNLIKELY_PHASES * np.eye(M)
        weighted = metric[:, None] @ forced
        weighted *= z[..., None, None]
        weighted_rows = adjoint(_stack(weighted))
        regressors = _stack(forced)
        T = _inverse_root(weighted_rows @ regressors)
        inverse = T @ adjoint(T)
        w = inverse @ weighted_rows @ _stack(columns)  # (n, F, L₀, W)

        predicted = (regressors @ w).reshape(columns.shape)
        noise = self.noise + power(w).sum(-2)
        return Free.of(columns - predicted, noise)

    def _step(
        self,
        forced: Array,
        free: Free,
        weights: Weights,
        nodes: Nodes,
        is_last: bool,
    ) -> Weights:
        """Lower (B.11): fit Y, move s to the valuable beams, turn the phases uphill, and fit z."""
        z, s, factors = weights
        streams = adjoint(factors)[:, None] @ forced  # dₖᴴ, (n, F, K, 2, L₀)
        T, _ = self._beam_weights(streams, z)
        filtered = _stack(streams) @ T @ adjoint(T)  # dₖᴴY
        filtered = filtered.reshape(streams.shape)
        gradient = forced @ adjoint(filtered)  # of dₖᴴYdₖ in the phases, (n, F, K, M, 2)
        # What each user collects in the forced beams, dₖᴴYdₖ, and then in the free ones.
        in_forced = np.einsum("nfkmr,nkmr->nfk", gradient, factors.conj()).real

        if is_last:
            terms = self._certificate(forced, free, weights, nodes)
            s = reweigh(s, _SELECTION_STEP * terms.values, nodes)
            in_free = apply(terms.gains, s[:, None]) / z
        else:  # peak gains stand in for γ, which is quicker
            load = free.load(z)
            values = beam_value(load).mean(1)
            s = reweigh(s, _SELECTION_STEP * values, nodes)
            discounted = s[:, None] / load.clip(min=1)
            in_free = apply(free.peak_gain, discounted)

        weighted = gradient * z[..., None, None]
        uphill = weighted.sum(1)  # over the subcarriers
        # Where there is no gradient, as at the root, the phases stay as they are.
        factors = unit_rows(uphill + np.sqrt(TINY) * factors)
        z = self._user_weights(in_forced + in_free)
        return Weights(z, s, factors)


def _free_gains(
    free: Free,
    y: Array,
    on_forced: Ceiling,
    weights: Weights,
    nodes: Nodes,
) -> Array:
    """Return γ of (B.9), the most that each user can add through each free beam: (n, F, K, W)."""
    _, f, v = on_forced  # (n, K) and (n, K, M)
    *_, M = v.shape
    # The row c of (B.8) is the free beam's, times the root of zy.
    z = weights.z[..., None]
    zy = z * y[:, :, None]
    peak_gain = zy * free.peak_gain  # ‖c‖₁²
    scale = M * zy
    whole = scale * free.energy  # M‖c‖²
    along_v = apply(free.columns.mT, v[:, None].conj())  # vᴴ times each column
    b = scale * power(along_v)  # M|cv|²

    theta = _shares(peak_gain - b, weights.s, nodes)
    e = theta * f[:, None, :, None]
    return np.minimum(net_gain(whole, b, e), peak_gain)


def _shares(turning_gain: Array, s: Array, nodes: Nodes) -> Array:
    """Return θ ≥ 0 of (B.9), (n, F, K, W), whose band mean sums to at most 1 on any r free beams.

    θ divides a user's loss on the forced beams among the free ones. It is proportional to what
    the user would gain in a beam by turning its phases there, and to how likely that beam is.
    """
    likelihood = s + _UNLIKELY_SHARE
    has_room = nodes.missing[:, None] > 0
    can_join = nodes.free & has_room
    per_beam = likelihood * can_join  # (n, W)
    positive = turning_gain.clip(min=0)
    theta = positive * per_beam[:, None, None]
    total = best_sum(theta.mean(1), nodes) + TINY  # (n, K)
    theta /= total[:, None, :, None]
    return theta


def _first(keys: Array, count: int) -> Array:
    """Return where each row's `count` smallest keys are, and at least one."""
    order = np.argsort(keys, kind="stable")
    return order[:, : max(1, count)]


def _stack(columns: Array) -> Array:
    """Put the users' blocks one above the other: (…, K, M, beams) to (…, KM, beams)."""
    *leading, K, M, beams = columns.shape
    return columns.reshape(*leading, K * M, beams)


def _inverse_root(covariance: Array) -> Array:
    """Return a triangular T with TTᴴ ≈ (I + covariance)⁻¹, however singular the covariance."""
    *_, size = covariance.shape
    identity = np.eye(size)
    ridged = covariance * (1 + _RIDGE * identity)
    root = np.linalg.cholesky(ridged + identity)
    T = adjoint(np.linalg.inv(root))
    # Rounding can leave entries below the diagonal. This clears them, quicker than np.triu.
    upper_ones = identity.cumsum(1)
    return T * upper_ones
