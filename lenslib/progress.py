"""Walk through drops in batches, and count them on one line of the standard error stream."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from lenslib.checks import flag

Result = TypeVar("Result")
_PATIENCE_SECONDS = 1.0
_is_nested = ContextVar("is_nested", default=False)


@contextmanager
def counted_by_caller() -> Iterator[None]:
    """Keep the runs inside this block quiet by default, as when a method itself calls `solve`."""
    before = _is_nested.set(True)
    try:
        yield
    finally:
        _is_nested.reset(before)


def in_batches(
    run: Callable[[slice], Result],
    drops: int,
    label: str,
    progress: bool | None,
    size: int,
    size_if_shown: int,
) -> list[Result]:
    """Return `run` of each batch of drops. `progress` is as in `solve`."""
    if progress is None:
        is_terminal = hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
        is_shown, patience = is_terminal and not _is_nested.get(), _PATIENCE_SECONDS
    else:
        is_shown, patience = flag("progress", progress), 0.0
    if is_shown:
        size = min(size, size_if_shown)
    began, line, results = time.monotonic(), "", []
    try:
        for done in range(0, drops, size):
            if is_shown and (spent := time.monotonic() - began) >= patience:
                left = f", about {spent * (drops - done) / done:.0f} s left" if done else ""
                line = f"{label}: {done} of {drops} drops{left}".ljust(len(line))
                print(f"\r{line}", end="", file=sys.stderr, flush=True)
            with counted_by_caller():
                results.append(run(slice(done, done + size)))
    finally:
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)
    return results
