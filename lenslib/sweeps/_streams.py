"""Warn of a reader's function that draws from a random stream of which each worker has a copy."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import joblib
import numpy as np

from lenslib.core.errors import warn
from lenslib.sweeps.points import Job, Work, simulate
from lenslib.sweeps.pool import ctrl_c_held

REMEDY = "Draw from the drop's generator instead: write f(C, L, *, rng), or take rngs"
TOLERANCE = 1e-6  # of a rate that repeats, relative; it allows for single precision on another CPU
RATES = slice(3)  # of `MEASURES`. The others may hold a method's own timing.


def warn_of_own_streams(work: Work, run: Callable[..., Any]) -> None:
    """Let a worker run each of the reader's functions twice on the first drop."""
    for entrant in work.entrants:
        if callable(entrant.method):
            first_drop = work._replace(entrants=[entrant]).job(0, range(1), [True])
            with ctrl_c_held():
                answers = run([joblib.delayed(_repeats)(first_drop)])
            (repeats,) = answers
            if not repeats:
                warn(
                    f"{entrant.label} has randomness of its own. If you seed that, each worker or "
                    f"chunk repeats the same numbers. {REMEDY}"
                )


def agree(found: np.ndarray, expected: np.ndarray) -> np.bool_:
    """Tell whether results (..., `MEASURES`) have the expected rates, where there are any."""
    is_alike = np.isclose(found, expected, TOLERANCE) | np.isnan(expected)
    return is_alike[..., RATES].all()


def _repeats(job: Job) -> np.bool_ | bool:
    with suppress(Exception):  # the sweep itself will meet it, and say where
        return agree(simulate(*job), simulate(*job))
    return True
