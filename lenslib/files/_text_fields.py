"""Split a text into rows of fields, and read each field as a number, however it is spelt."""

import csv
import json
import re
from collections.abc import Iterator
from typing import NamedTuple

from lenslib.core.errors import InputError

# The brackets that open a matrix, after "H =" or Julia's "ComplexF64" if there is one.
OPENING = re.compile(r"^[ \t]*(?:\w+ *= *)?(?:ComplexF\d+)?(\[[\[\s]*)(?=[-+(.\d])", re.MULTILINE)
# A row is a line; within [ ], a semicolon ends it too; within [[ ]], it may span lines.
_ROW_AT_DEPTH = (r"[^\n]+", r"[^\n;\[\]]+", r"[^\[\]]+")
_MAGNITUDE = r"[\d.]+(?:e[-+]?\d+)?"
_SPACED_SIGN = re.compile(rf"(?<=[\d.]) *([-+]) *(?={_MAGNITUDE}[ij])", re.IGNORECASE)
_UNIT = re.compile(r"(?:(?<=[-+\d.])|(?<=nan))\*?[ij](?=\)?$)", re.IGNORECASE)
_MISSING = re.compile(r"^(#?n/?a|<na>|null)$", re.IGNORECASE)
_THOUSANDS = re.compile(r"(?<![\d,])[1-9]\d{0,2},\d{3}(?![\deE])")
_OTHER_EXPONENT = re.compile(r"(\.\d+)[Ddf](?=[-+]?\d)")  # Fortran's 1.5D-05, Julia's 1.5f-5
_JULIAS_UNIT = re.compile(rf"([-+] *{_MAGNITUDE}i)m\b")
_PART = rf"[-+]?(?:{_MAGNITUDE}|nan|inf)"
_PAIR = re.compile(rf"\( *({_PART}) *, *\+?({_PART}) *\)", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"\(\d+,\d+(e[-+]?\d+)?\)", re.IGNORECASE)


class Row(NamedTuple):
    """Where a row starts in the text, its fields, and each field's number, or None."""

    offset: int
    fields: list[str]
    values: list[complex | None]


def decode(raw: bytes) -> str:
    """Return a file's text. A legacy code page can spoil only titles, since numbers are ASCII."""
    # json's detector knows the byte-order marks, and UTF-16 and UTF-32 without one.
    text = raw.decode(json.detect_encoding(raw), errors="replace")
    return re.sub(r"\r+\n?", "\n", text).replace("\N{MINUS SIGN}", "-").replace("\xa0", " ")


def line_error(text: str, offset: int, cause: str) -> InputError:
    """Return an error that names the line at this offset."""
    line = text.count("\n", 0, offset) + 1
    return InputError(f"line {line} {cause}")


def respell(text: str) -> str:
    """Write Julia's `a + bim`, and the `(a,b)` of C++ and Fortran, as `a+bi`, line for line."""
    text = _JULIAS_UNIT.sub(r"\1", _OTHER_EXPONENT.sub(r"\1e", text))
    # To a spreadsheet (1,5) may be -1.5, so some pair must be unmistakable.
    if not _PAIR.search(_DECIMAL_COMMA.sub("", text)):
        return text
    respelt, pairs = _PAIR.subn(r"\1+\2i", text)
    # Where most numbers stand outside the pairs, those are remarks, such as users' positions.
    numbers = len(re.findall(_MAGNITUDE, text, re.IGNORECASE))
    return respelt if 4 * pairs > numbers else text


def split_rows(text: str) -> Iterator[Row]:
    """Yield each row but the comments, from the opening bracket if there is one."""
    opening = OPENING.search(text)
    start, depth = (opening.end(), opening[1].count("[")) if opening else (0, 0)
    if depth > 2:
        raise line_error(text, start, "opens more than two axes; save such an array as .npy")
    for match in re.compile(_ROW_AT_DEPTH[depth]).finditer(text, start):
        whole = _SPACED_SIGN.sub(r"\1", match[0]).replace("\n", " ").strip(" ")
        line = whole.rstrip(" \t,;")
        # Between brackets, delimiters also set off the rows, and so stand for no value.
        if (line if depth else whole) and not re.match(r"[#%](\s|$)", line):
            unquoted = re.sub(r'"[^"]*"', "", line)
            delimiter = next((mark for mark in ";\t," if mark in unquoted), " ")
            fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            fields = [field.strip(" \t,'") for field in fields]
            if not depth and whole.endswith((delimiter, ",")):
                fields.append("")
            yield Row(match.start(), fields, [number(field) for field in fields])


def number(field: str) -> complex | None:
    """Return a field's value, or None if it is no number."""
    # A comma left inside a field is a decimal comma, unless it could set off thousands.
    if field in ("i", "j", "I", "J") or _THOUSANDS.search(field):
        return None
    field = _MISSING.sub("nan", field)
    try:
        return complex(_UNIT.sub("j", field).replace(",", ".").replace("+-", "-"))
    except ValueError:
        return None
