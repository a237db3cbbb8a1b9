"""Prose and tables made from a run's numbers. They are Markdown, which nbval compares."""

import inspect
import re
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
            return format(value, spec).replace(" ", "\N{NO-BREAK SPACE}")
        if isinstance(value, float):
            return "–" if pd.isna(value) else format(value, f"z{spec}")
        return str(value).replace("|", r"\|")

    body = [[cell(value) for value in row] for row in table.itertuples(index=False)]
    rules = ["--:" if re.match(r"-?\d[\d.]*(?!:)", text) else ":--" for text in body[0]]
    lines = [[cell(name) for name in table.columns], rules, *body]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def show(rows: Any, spec: str = ".2f") -> None:
    """Show a `markdown_table`."""
    say(markdown_table(rows, spec))
