"""Run the code that the reader wrote in the page's box, as a method of lenslib."""

import linecache
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from lenslib import InputError, api
from lenslib.core.arrays import Array
from lenslib.model.problem import Problem, normalise

NAME = "your code"
FILE = f"<{NAME}>"
_SCALE_TOLERANCE = 0.01  # so that 6 dB will do for four antennas


class OwnMethod:
    """The reader's `so(C, L)`, run drop by drop. Its tracebacks go to standard error."""

    def __init__(self, code: str) -> None:
        self.code, self.drop = code, 0

    def load(self) -> None:
        """Execute the code, and find its function."""
        # A traceback shows a line only if it can look the line up.
        lines = self.code.splitlines(keepends=True)
        linecache.cache[FILE] = (len(self.code), None, lines, FILE)
        names: dict[str, Any] = {"__name__": "__main__"}
        with _watched("Your code could not be loaded."):
            exec(compile(self.code, FILE, "exec"), names)
        if not callable(names.get("so")):
            raise InputError("Your code must define the function so(C, L).")
        self.so = names["so"]

    def __call__(self, C: Array, L: int) -> tuple[Array, Array]:
        K, _, M = C.shape
        with _watched(f"Your code failed on drop {self.drop}."), _guarding(C):
            answer = self.so(C, L)
        try:
            beams, phi = np.array(answer[0]), np.array(answer[1], complex)
            fits = len(answer) == 2 and (beams.shape, phi.shape) == ((L,), (K, M))
        except (TypeError, ValueError, LookupError):
            fits = False
        # The benchmark takes the same answers, so that the code can be pasted there.
        if not (fits and isinstance(answer, tuple) and beams.dtype.kind in "iuf"):
            raise InputError(
                f"so(C, L) must return (beams, phi): a list of {L} whole numbers, and "
                f"an array of shape {(K, M)}. On drop {self.drop} it returned "
                f"{_described(answer)}."
            )
        self.drop += 1
        return beams, phi


@contextmanager
def _watched(failure: str) -> Iterator[None]:
    """Print the traceback of any error from the reader's first line on, and refuse."""
    try:
        yield
    except BaseException as error:  # even exit() must not end the page's Python
        frames = error.__traceback__
        while frames and frames.tb_frame.f_code.co_filename != FILE:
            frames = frames.tb_next
        traceback.print_exception(type(error), error, frames)
        raise InputError(failure) from None


@contextmanager
def _guarding(C: Array) -> Iterator[None]:
    """Make lenslib's entry points refuse to put C through the lens, or scale it, again.

    They cannot tell C from a channel at the antennas, and would solve another problem.
    """

    def checked(
        H: Any, power_dbm: Any, noise_dbm: Any, beamspace: Any, *rest: Any
    ) -> Problem:
        problem = normalise(H, power_dbm, noise_dbm, beamspace, *rest)
        given = np.concatenate([np.ravel(part) for part in H])
        sizes = np.linalg.norm(given), np.linalg.norm(problem.channels)
        is_unchanged = beamspace and np.isclose(*sizes, rtol=_SCALE_TOLERANCE, atol=0)
        if not is_unchanged and np.isin(given, C).all():
            raise InputError(
                "C has been through the lens, and is scaled by the power and the noise. "
                "To keep lenslib from doing both again, pass beamspace=True, "
                "power_dbm=10 * np.log10(C.shape[2]), noise_dbm=0"
            )
        return problem

    api.normalise = checked
    try:
        yield
    finally:
        api.normalise = normalise


def _described(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_described, value))})"
    if isinstance(value, np.ndarray):
        return f"an array of {value.dtype} of shape {value.shape}"
    return f"{value!r:.80}"
