"""Means over drops, with 95% confidence intervals."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lenslib.core.errors import InputError
from lenslib.sweeps.points import MEASURES

# What `to_csv` with `read_csv`, and `reset_index`, call the row numbers.
_ROW_NUMBERS = re.compile(r"Unnamed: [\d.]+|index|level_\d+")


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

    >>> f"{interval([4, 5, 6, 5]):.1f}"
    '5.0 [3.7, 6.3]'
    """
    from scipy.special import stdtrit

    top = np.asarray(samples, float)
    bottom = np.ones_like(top) if per is None else np.asarray(per, float)
    scale = bottom.mean()
    if not scale:
        return Interval(np.nan, np.nan, np.nan)
    mean, half = top.mean() / scale, np.nan
    if top.size > 1:
        spread = (top - mean * bottom).std(ddof=1) / abs(scale)
        half = stdtrit(top.size - 1, 0.975) * spread / np.sqrt(top.size)
    return Interval(float(mean), float(mean - half), float(mean + half))


def paired(first: pd.Series, second: pd.Series, *, ratio: bool = False) -> Interval:
    """Return the `Interval` of first - second, or of their ratio, over the drops they share.

    Both series are indexed by drop, as the columns of `table.pivot(index="drop", ...)` are.

    >>> f"{paired(pd.Series([5, 7, 9]), pd.Series([4, 5, 6])):.1f}"
    '2.0 [-0.5, 4.5]'
    """
    is_repeated = first.index.has_duplicates or second.index.has_duplicates
    is_apart = len(first) and len(second) and not first.index.isin(second.index).any()
    if is_apart or (is_repeated and not first.index.equals(second.index)):
        raise InputError(
            "paired needs each drop once, under the same index in both series; at one value, take "
            "two columns of table.pivot(index='drop', columns='method', values='sum_rate')"
        )
    first, second = first.align(second, join="inner")
    return interval(first, per=second) if ratio else interval(first - second)


def summarise(table: pd.DataFrame, column: str = "sum_rate") -> pd.DataFrame:
    """Return a row per value and method of a sweep's table: drops, mean, low and high.

    `low` and `high` are the ends of the 95% confidence interval of the mean of `column`.

    >>> table = pd.DataFrame({"users": 8, "method": "so", "sum_rate": [85, 86, 87]})
    >>> summarise(table).round(1)
       users method  drops  mean   low  high
    0      8     so      3  86.0  83.5  88.5
    """
    keys = [_swept(table), "method"]
    groups = table.groupby(keys, sort=False, dropna=False)[column]
    if "drop" in table and table["drop"].nunique() > 1 and groups.ngroups == len(table):
        raise InputError(f"{keys[0]!r} differs on every drop; put the swept parameter first")
    rows = [(*key, len(samples), *interval(samples)) for key, samples in groups]
    return pd.DataFrame(rows, columns=[*keys, "drops", *Interval._fields])


def _swept(table: pd.DataFrame) -> str:
    """Return the column of the parameter, which a saved or reordered table need not have first."""
    recorded = table.attrs.get("parameters", {}).get("parameter")
    for name in (table.columns[0], recorded, *table.columns):
        is_other = name in ("method", "drop", *MEASURES) or _ROW_NUMBERS.fullmatch(str(name))
        if name in table and (name == recorded or not is_other):
            return name
    raise InputError("the table has no column of a swept parameter; keep it beside the methods")
