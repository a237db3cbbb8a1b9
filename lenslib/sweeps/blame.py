"""Say which method, value and drop a failure in a sweep belongs to."""

import traceback
from collections.abc import Callable
from pathlib import Path

from lenslib.core.arrays import Array
from lenslib.core.errors import InputError

_PACKAGE = Path(__file__).parents[1]


def blamed(measure: Callable[[range], Array], drops: range, subject: str) -> Array:
    """Return `measure(drops)`. If that fails, find the first drop that fails alone and name it."""
    try:
        return measure(drops)
    except MemoryError:
        raise
    except Exception as error:
        failure, place = error, f"drops {drops[0]} to {drops[-1]} together, but on none alone"
    for drop in drops:
        try:
            measure(range(drop, drop + 1))
        except Exception as error:
            # A function may fail on a batch of one for another reason.
            if type(error) is type(failure):
                failure, place = error, f"drop {drop}"
                break
    raise _named(failure, f"{subject} failed on {place}")


def _named(error: Exception, blame: str) -> Exception:
    """Make lenslib's own refusal one line. Any other error keeps its type and traceback."""
    files = (Path(frame.filename) for frame in traceback.extract_tb(error.__traceback__))
    if isinstance(error, InputError) and all(file.is_relative_to(_PACKAGE) for file in files):
        return InputError(". ".join([f"{blame}: {error}", *getattr(error, "__notes__", ())]))
    error.add_note(blame)
    return error
