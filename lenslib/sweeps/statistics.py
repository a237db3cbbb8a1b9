"""Means over drops, with 95% confidence intervals."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


class Interval(NamedTuple):
    """An estimate and the ends of its 95% confidence interval."""

    mean: float
    low: float
    high: float

    def __format__(self, spec: str) -> str:
        mean, low, high = (format(value, f"z{spec or '.2f'}") for value in self)
        return mean if np.isnan(self.low) else f"{mean} [{low}, {high}]"


def interval(samples: ArrayLike, per: ArrayLike | None = None) -> Interval:
    """Return the mean with Student's interval; NaN ends for a single sample.

    With `per`, return mean(samples) / mean(per) for paired samples, by the delta method.
    """
    from scipy.special import stdtrit

    top = np.asarray(samples, float)
    bottom = np.ones_like(top) if per is None else np.asarray(per, float)
    if not bottom.mean():
        return Interval(np.nan, np.nan, np.nan)
    mean, half = top.mean() / bottom.mean(), np.nan
    if top.size > 1:
        spread = (top - mean * bottom).std(ddof=1) / abs(bottom.mean())
        half = stdtrit(top.size - 1, 0.975) * spread / np.sqrt(top.size)
    return Interval(float(mean), float(mean - half), float(mean + half))


def paired(first: pd.Series, second: pd.Series, *, ratio: bool = False) -> Interval:
    """Compare two series on the drops (the index) they share: first - second, or their ratio."""
    first, second = first.align(second, join="inner")
    return interval(first, per=second) if ratio else interval(first - second)


def summarise(table: pd.DataFrame, column: str = "sum_rate") -> pd.DataFrame:
    """Reduce a sweep's table to a row per value and method: drops, mean, low and high."""
    keys = [table.columns[0], "method"]
    rows = [
        (*key, len(samples), *interval(samples))
        for key, samples in table.groupby(keys, sort=False, dropna=False)[column]
    ]
    return pd.DataFrame(rows, columns=[*keys, "drops", *Interval._fields])
