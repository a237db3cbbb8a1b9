"""Prose and tables made from a run's numbers. They are Markdown, which nbval compares."""

import inspect
import numbers
from typing import Any

import pandas as pd
from IPython.display import Markdown, display

from lenslib.sweeps import Interval


def say(text: str) -> None:
    """Show a passage of Markdown."""
    display(Markdown(inspect.cleandoc(text)))


def markdown_table(rows: Any, spec: str = ".2f") -> str:
    """Lay out a DataFrame, or what makes one, without its index; `spec` formats the floats."""
    table = pd.DataFrame(rows)

    def cell(value: Any) -> str:
        if isinstance(value, Interval):
            return format(value, spec)
        if isinstance(value, float):
            return "–" if pd.isna(value) else format(value, f"z{spec}")
        return str(value).replace("|", r"\|")

    rules = ["--:" if isinstance(table[name].iloc[0], numbers.Number) else ":--" for name in table]
    body = table.itertuples(index=False)
    lines = [map(cell, table.columns), rules, *(map(cell, row) for row in body)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def show(rows: Any, spec: str = ".2f") -> None:
    """Show a `markdown_table`."""
    say(markdown_table(rows, spec))
