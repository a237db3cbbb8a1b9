"""Find the one matrix in a text: trim its titles, labels and remarks."""

import re
from collections.abc import Iterator, Sequence
from itertools import dropwhile

import numpy as np

from lenslib.core.errors import warn
from lenslib.files._text_fields import OPENING, Row, decode, line_error, number, respell, split_rows
from lenslib.files.stored import Stored

__all__ = ["decode", "line_error", "scan_table"]

_COMPLEX = re.compile(r"[\d.][-+*]?[ij](?![a-z])", re.IGNORECASE)
_FRACTION = re.compile(r"\d[.,e]", re.IGNORECASE)
_NOT_WHOLE = re.compile(r"[.,]\d*[1-9]\d*(?![\de])|e-", re.IGNORECASE)
_MADE_UP_LENGTH = 4
_IN_PARENTHESES = re.compile(r"\([\d.,]+(e[-+]?\d+)?\)", re.IGNORECASE)
_GAP = "has a missing value; fill it in, or delete a row or column that is only spacing"
_EMPTY_EDGE = "an empty row or column beside the matrix is left out; were its values missing (NaN)?"
_SIGN_OR_PAIR = "write it with a sign and no parentheses, or a complex number as 1+5i or (1.0,5.0)"
_A_NUMBER = "a number such as 1.5-2i"
_HOLDS_A_NUMBER = re.compile(r"\d\.\d|^\W*\d")


def scan_table(text: str) -> Iterator[Stored]:
    """Describe the matrix in a text, without its titles, labels and remarks."""
    text = respell(text)
    lines = list(split_rows(text))
    opening = OPENING.search(text)
    if opening and not all(map(_is_title, split_rows(text[: opening.start()]))):
        cause = "opens a bracket in the middle of a matrix; remove it"
        raise line_error(text, opening.end(), cause)
    filled = [place for place, row in enumerate(lines) if any(row.fields)]
    if not (body := list(dropwhile(lambda place: _is_title(lines[place]), filled))):
        _name_unknown_spelling(text, lines)
        return
    start, stop = body[0], body[-1] + 1
    above, rows, below = lines[:start], lines[start:stop], lines[stop:]
    every = " ".join(field for row in rows for field in row.fields)
    top, *rest = rows
    if rest and _are_labels(text, top, top.fields, "the first row", every):
        above, rows, top = [], rest, rest[0]
    span = _span(text, rows)
    # pandas writes NaN as nothing, which at these edges looks like a spreadsheet's margin.
    edges = [row.fields[span] for row in above[-1:] + below[:1]]
    if not all(map(any, edges)) or top.fields[span.stop :][:1] == [""]:
        warn(_EMPTY_EDGE)
    columns = enumerate(zip(*(row.fields[span] for row in rows), strict=True), span.start + 1)
    kept = [not _are_labels(text, top, column, f"column {n}", every) for n, column in columns]
    matrix = np.array([row.values[span] for row in rows], complex)[:, kept]
    is_complex = bool(_COMPLEX.search(every))
    yield Stored(("",), matrix.shape, is_complex, lambda: matrix if is_complex else matrix.real)


def _name_unknown_spelling(text: str, titles: list[Row]) -> None:
    """Every row has passed for a title. The last ones may be numbers that we cannot read."""
    for offset, fields, _ in reversed(titles):
        for field in filter(_HOLDS_A_NUMBER.search, fields):
            if number(field) is None:
                raise line_error(text, offset, f"has {field!r:.60} where {_A_NUMBER} belongs")


def _span(text: str, rows: list[Row]) -> slice:
    """The matrix's columns, beyond which there is only text. Every row must fill them."""
    used = {
        column
        for row in rows
        for column, (field, value) in enumerate(zip(row.fields, row.values, strict=True))
        if value is not None or _COMPLEX.search(field)
    }
    span = slice(min(used, default=0), max(used, default=0) + 1)
    width = len(rows[0].fields[span])
    for offset, fields, values in rows:
        inside = fields[span]
        if not any(inside) or "" in fields[max(span.start - 1, 0) : span.stop]:
            raise line_error(text, offset, _GAP)
        if None in values[span]:
            field = fields[values.index(None, span.start)][:40]
            raise line_error(text, offset, f"has {field!r} where {_A_NUMBER} belongs")
        for field in filter(_IN_PARENTHESES.fullmatch, inside):
            cause = f"has {field}, which a spreadsheet may write for a negative number"
            raise line_error(text, offset, f"{cause}; {_SIGN_OR_PAIR}")
        if len(inside) != width:
            cause = f"has {len(inside)} values, but the first row has {width}"
            raise line_error(text, offset, f"{cause}; give every row the same number")
    return span


def _is_title(row: Row) -> bool:
    """Whether a row is mostly words. A scale such as MATLAB's "1.0e-04 *" is not."""
    words = [field for field, value in zip(row.fields, row.values, strict=True) if value is None]
    return not any(row.fields) or (
        2 * len(words) >= len(row.fields)
        and any(re.search(r"[^\W\d]", word) for word in words)
        and not any(map(_COMPLEX.search, row.fields))
    )


def _are_labels(text: str, row: Row, fields: Sequence[str], which: str, every: str) -> bool:
    """Whether a row or column only numbers the others. `every` is all fields of the matrix.

    A count is known by its values. Only a few whole numbers among others, as in a matrix that was
    made up by hand, could count by chance, and then they must also be spelt unlike the rest.
    """
    values = [value for value in map(number, fields) if value is not None]
    if not any(values):
        return False
    mark = _COMPLEX if _COMPLEX.search(every) else _FRACTION
    is_spelt_apart = mark.search(every) and not any(map(mark.search, fields))
    by_chance = 1 if _NOT_WHOLE.search(every) else _MADE_UP_LENGTH
    is_count = values[0] in (0, 1) and (np.diff(values) == 1).all()
    if is_count and (is_spelt_apart or len(values) > by_chance):
        warn(f"{which} only counts from {values[0].real:g}, so it is skipped")
        return True
    if is_spelt_apart and mark is _COMPLEX:
        cause = f"starts {which}, which has no imaginary parts and so may not be a channel"
        raise line_error(text, row.offset, f"{cause}; delete it, or write a value there as 1+0i")
    return False
