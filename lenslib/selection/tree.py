"""Best-first branch and bound over sets of L beams, for one drop.

This is the tree of the algorithm "The optimum by branch and bound" on the book's page "Proofs of
the bounds", whose equations are cited as (B.n). A node is a family of selections.
"""

import heapq
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from lenslib.core._batches import by_field
from lenslib.core.arrays import Array

_PARENTS = 2  # nodes split at a time
_DEPTH = 8  # beams decided in one split
_LEAST_SHARE = 1e-6  # added to s before it is multiplied, so that it can leave zero


class Nodes(NamedTuple):
    """Families of selections: each holds its `forced` beams and `missing` of its `free` ones."""

    forced: Array  # (nodes, N) bool
    free: Array  # (nodes, N) bool
    missing: Array  # (nodes,)
    s: Array  # (nodes, N) a fractional selection, to guide the branching
    warm: Array  # whatever a relaxation hands on to a node's children

    @classmethod
    def around(cls, forced: Array, rf_chains: int, warm: Array) -> "Nodes":
        """Return the one family that has the `forced` beams (1, N), with all the others free."""
        free = ~forced
        missing = rf_chains - forced.sum(-1)
        return cls(forced, free, missing, 1.0 * free, warm[None])

    def take(self, which: Array | slice | np.integer) -> "Nodes":
        """Return some of the nodes."""
        return Nodes(*(field[which] for field in self))

    def hold(self, beams: Array) -> Array:
        """Say which families hold the selection `beams` (L,).

        Such a family has `missing` of these beams free, and the rest of them forced.
        """
        free_count = self.free[:, beams].sum(-1)
        forced_count = self.forced[:, beams].sum(-1)
        has_them_all = free_count + forced_count == beams.size
        return has_them_all & (free_count == self.missing)


Relaxation = Callable[[Nodes], tuple[Array, Nodes]]


class _Open(NamedTuple):
    """A node on the heap, which puts the highest bound first, and of equal ones the oldest."""

    minus_bound: float
    age: int
    polished: int  # how often it was bounded again
    node: Nodes


def beam_value(load: Array) -> Array:
    """Return Ψ(a), (B.7): the least ya - ln y over 0 < y ≤ 1: a up to 1, and 1 + ln a beyond."""
    linear = np.minimum(load, 1)
    logarithmic = np.log(load.clip(min=1))
    return linear + logarithmic


def best_sum(values: Array, nodes: Nodes) -> Array:
    """Return the largest sum of `missing` non-negative values (nodes, ..., N) on free beams.

    This is the sum in (B.11), for the family's most favourable selection.
    """
    count, *middle, N = values.shape
    shape = (count, *[1] * len(middle), N)
    is_free = nodes.free.reshape(shape)
    ascending = np.sort(values * is_free)
    rank = np.arange(N)[::-1]  # 0 for the largest
    is_taken = rank < nodes.missing[:, None]
    taken = ascending * is_taken.reshape(shape)
    return taken.sum(-1)


def reweigh(s: Array, values: Array, nodes: Nodes) -> Array:
    """Multiply s by exp(values) on the free beams, then rescale to Σs = `missing` with s ≤ 1."""
    _, N = s.shape
    growth = np.exp(values)
    weights = (s + _LEAST_SHARE) * growth * nodes.free
    # If the j largest weights are held at 1, the rest must add up to missing - j.
    ascending = np.sort(weights, axis=-1)
    rest = ascending.cumsum(-1)[:, ::-1]  # (nodes, N), by j
    j = np.arange(N)
    wanted = nodes.missing[:, None] - j
    wanted = wanted.clip(min=0)
    scales = wanted / rest.clip(min=1e-200)
    scale = scales.max(-1, keepdims=True)
    return np.minimum(1, weights * scale)


def split(node: Nodes, depth: int = _DEPTH) -> Iterator[Nodes]:
    """Partition one node by its likeliest beams: without the first; with it but not the next; …"""
    keys = np.where(node.free, -node.s, np.inf)
    likeliest = np.argsort(keys, kind="stable")
    decided = min(int(node.missing), depth)
    likeliest = likeliest[:decided]
    for count in range(decided + 1):
        forced = node.forced.copy()
        forced[likeliest[:count]] = True
        free = node.free.copy()
        free[likeliest[: count + 1]] = False
        missing = node.missing - count
        if free.sum() >= missing:
            yield node._replace(forced=forced, free=free, missing=missing)


def explore(
    relax: Relaxation,
    size: int,
    rf_chains: int,
    warm: Array,
    *,
    depth: int = _DEPTH,
    parents: int = _PARENTS,
    polish: int = 0,
    width: int = 0,
    floor: Callable[[], float] = lambda: -np.inf,
) -> Iterator[tuple[float, Array, Nodes]]:
    """Split the nodes of largest bound again and again, until that bound is a single selection's.

    The open nodes always partition all selections, so their largest bound holds for every one.
    Yields that bound, then the bounds and nodes that were just relaxed. A round takes `parents`
    nodes and decides `depth` beams of each, or more, up to `width` beams in all. A single
    selection is instead relaxed again, up to `polish` times. Nodes at or below `floor()`, which
    must never fall, are discarded, and no bound below it is yielded.
    """
    nothing = np.zeros((1, size), bool)
    batch = Nodes.around(nothing, rf_chains, warm)
    inherited = np.array([np.inf])  # the parents' bounds
    polished = np.array([0])
    heap: list[_Open] = []
    age = itertools.count()
    while True:
        bounds, batch = relax(batch)
        lowest = np.minimum(bounds, inherited)
        if np.isnan(lowest).any():
            raise FloatingPointError("a node's bound is NaN, so nothing can be proved")
        least = floor()
        for index in np.flatnonzero(lowest > least):
            entry = _Open(
                minus_bound=-lowest[index],
                age=next(age),
                polished=polished[index],
                node=batch.take(index),
            )
            heapq.heappush(heap, entry)
        top = max(least, -heap[0].minus_bound) if heap else least
        yield top, bounds, batch

        taken = _pop_highest(heap, parents, least, polish)
        if not taken:
            return
        decided = max(depth, width // len(taken))
        children = _children(taken, decided)
        inherited, polished, *fields = by_field(children)
        batch = Nodes(*fields)


def _pop_highest(
    heap: list[_Open],
    count: int,
    floor: float,
    polish: int,
) -> list[_Open]:
    """Take up to `count` nodes above the floor, but stop at a leaf that nothing more can lower."""
    taken: list[_Open] = []
    while heap and len(taken) < count:
        highest = heap[0]
        is_finished = not highest.node.missing and highest.polished >= polish
        if is_finished or -highest.minus_bound <= floor:
            break
        taken.append(heapq.heappop(heap))
    return taken


def _children(parents: list[_Open], depth: int) -> Iterator[tuple]:
    """Yield for each next node its parent's bound, how often it was polished, and its fields."""
    for minus_bound, _, polished, node in parents:
        bound = -minus_bound
        if node.missing:
            for child in split(node, depth):
                yield bound, 0, *child
        else:  # a leaf comes back as it is
            yield bound, polished + 1, *node
