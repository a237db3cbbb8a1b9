"""Steps that several methods take on a batch of drops, designs or nodes."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from lenslib.core.arrays import Array, overshoot
from lenslib.core.limits import DESIGN_SNR_DB


def turned_down(channels: Array, level_db: float = DESIGN_SNR_DB) -> Array:
    """Scale each user whose energy is above the level down to it, so that rounding stays small."""
    return channels / np.sqrt(overshoot(channels, level_db))


def first_best(scores: Array, *, absolute: float = 0, relative: float = 0) -> Array:
    """Return the first place on the last axis whose score is within a tolerance of the largest.

    Unlike `argmax`, this does not let rounding choose among equals.
    """
    largest = scores.max(-1, keepdims=True)
    is_best = scores >= largest - absolute - relative * np.abs(largest)
    return is_best.argmax(-1)


def best_entry(scores: Array) -> tuple[Array, tuple[Array, ...]]:
    """Return each design's largest score of (designs, …), and its index on each other axis."""
    designs, *others = scores.shape
    flat = scores.reshape(designs, -1)
    return flat.max(-1), np.unravel_index(flat.argmax(-1), others)


def marked(mask: Array, count: int) -> Array:
    """Turn a mask (rows, N) with `count` marks in each row into their places, (rows, count)."""
    _, places = np.nonzero(mask)
    return places.reshape(-1, count)


def by_field(records: Iterable[tuple], join: Callable[[Any], Array] = np.array) -> list[Array]:
    """Turn records of the same fields into one array for each field, made by `join`."""
    return [*map(join, zip(*records, strict=True))]
