"""The one exception for input that lenslib refuses, and warnings about input that it doubts."""

import inspect
import warnings

# contextlib stands between a `with` in lenslib and the function that it enters.
_NOT_THE_READERS = ("lenslib.", "contextlib")


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and the remedy."""


class AxesWarning(UserWarning):
    """The sizes of an array of channels suggest that its axes are in another order."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line of the first caller outside lenslib, however deep the call is."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(_NOT_THE_READERS):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
