"""Limited-memory BFGS for a batch of problems, one per row, none of which affects another.

It is not in the paper. The `stalls` chapter says why it stands in for Steps 1 to 5. We depart
from the usual method in having no line search: a move that fails is halved.

References
----------
J. Nocedal, "Updating quasi-Newton matrices with limited storage", Mathematics of Computation
35(151), 773-782, 1980. The two-loop recursion is Algorithm 7.4 of J. Nocedal and S. J. Wright,
"Numerical Optimization", second edition, Springer, 2006. Both are cited second-hand.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from lenslib.core.arrays import Array

MEMORY = 8  # past moves from which the curvature is learnt
LONGEST_MOVE = 0.5  # of any one variable, so that a move stays in the valley where it began
_SHORTEST = 1e-10  # a problem is given up once its moves are cut to this share of Newton's
_LEAST_BEND = 1e-10  # a secant with less curvature, relative to the slope, is ignored
_SUFFICIENT = (
    1e-4  # Armijo's rule: a move must bring this share of the fall that its slope predicts
)
_ROUNDING = 1e-14  # the relative error of a value

# A move, the change of slope along it, and 1/(move · change), or 0 if that is not positive.
Secant = tuple[Array, ...]


def _dot(first: Array, second: Array) -> Array:
    """Return the inner product of each pair of rows, (rows, 1)."""
    return np.vecdot(first, second)[:, None]


def _steepest(rows: Array) -> Array:
    """Return each row's largest magnitude."""
    return np.abs(rows).max(-1)


def _newton_move(slope: Array, secants: list[Secant], guess: Callable[[Array], Array]) -> Array:
    """Return -B slope, where B is a guess at the inverse Hessian, corrected to fit the secants.

    This is the two-loop recursion of L-BFGS.
    """
    alphas = []
    for move, change, weight in reversed(secants):
        alpha = weight * _dot(move, slope)
        slope = slope - alpha * change
        alphas.append(alpha)
    step = guess(slope)
    for move, change, weight in secants:
        alpha = alphas.pop()
        beta = weight * _dot(change, step)
        step = step + (alpha - beta) * move
    return -step


def minimise(
    objective: Callable[[Array, Array], tuple[Array, Array]],
    precondition: Callable[[Array, Array], Array],
    start: Array,
    tolerance: float,
    budget: int,
) -> tuple[Array, Array, Array]:
    """Descend from each row of `start` until no slope exceeds `tolerance` in magnitude.

    `objective(rows, points)` gives the values and slopes of those problems, and
    `precondition(rows, slopes)` applies a guess at their inverse Hessians. Returns the points,
    the evaluations of each (at most `budget`), and whether each met the tolerance.
    """
    problems = len(start)
    points = start.copy()
    rows = np.arange(problems)  # the problems that are still running
    value, slope = objective(rows, points)
    evaluations = np.ones(problems, int)
    steepest = _steepest(slope)
    length = np.ones((problems, 1))  # the share of Newton's move to take
    secants: list[Secant] = []
    for _ in range(budget - 1):
        is_steep = steepest[rows] > tolerance
        can_move = length[:, 0] > _SHORTEST
        keep = is_steep & can_move
        if not keep.any():
            break
        if not keep.all():
            rows = rows[keep]
            value = value[keep]
            slope = slope[keep]
            length = length[keep]
            secants = [tuple(part[keep] for part in secant) for secant in secants]

        guess = partial(precondition, rows)
        move = _newton_move(slope, secants, guess)
        reach = length * _steepest(move)[:, None]
        excess = reach / LONGEST_MOVE
        length = length / excess.clip(min=1)
        move *= length
        new_value, new_slope = objective(rows, points[rows] + move)

        change = new_slope - slope
        predicted = np.abs(_dot(move, slope))  # the fall, were the slope constant
        bend = _dot(move, change)
        is_convex = bend > _LEAST_BEND * predicted
        weight = is_convex / np.where(is_convex, bend, 1)
        secants.append((move, change, weight))
        secants = secants[-MEMORY:]

        # There is no line search: after a failed move its secant is kept, and the length halved.
        target = value - _SUFFICIENT * predicted[:, 0]
        falls = new_value <= target + _ROUNDING * np.abs(value)
        longer = np.where(is_convex, 1, 2 * length)
        length = np.where(falls[:, None], longer, length / 2)
        points[rows[falls]] += move[falls]
        value[falls] = new_value[falls]
        slope[falls] = new_slope[falls]
        evaluations[rows] += 1
        steepest[rows] = _steepest(slope)
    return points, evaluations, steepest <= tolerance
