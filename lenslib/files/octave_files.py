"""List the arrays in the text that Octave's plain `save` writes."""

import math
import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from lenslib.core.arrays import Array
from lenslib.files._text_fields import line_error
from lenslib.files.stored import NOT_NUMBERS, OCTAVE_NUMERIC, SPARSE, Route, Stored, cells

# A variable, a field or an entry of a cell. What it contains follows as further blocks.
BLOCK = re.compile(
    r"^# name: (?P<name>\S+) *\n# type: (?:global )?(?P<type>.*\S) *\n"
    r"(?:# rows: (?P<rows>\d+)\s+# columns: (?P<columns>\d+)|# ndims: \d+ *\n(?P<sizes>.*))?",
    re.MULTILINE,
)
_Block = tuple[re.Match[str], int]  # the header, and where its data ends


def scan_octave(text: str) -> Iterator[Stored]:
    """Describe every array, down through cells and structs."""
    headers = list(BLOCK.finditer(text))
    blocks = zip(headers, [*(header.start() for header in headers[1:]), len(text)], strict=True)
    # `save -append` can store a name twice, and Octave loads the last.
    variables = {header["name"]: list(_visit((header, end), blocks, ())) for header, end in blocks}
    for arrays in variables.values():
        yield from arrays


def _visit(block: _Block, rest: Iterator[_Block], route: Route) -> Iterator[Stored]:
    header, end = block
    name, kind, rows, columns, sizes = header.groups("")
    route = route if name == "<cell-element>" else (*route, name)
    shape = tuple(map(int, sizes.split() or [rows or "1", columns or "1"]))
    if OCTAVE_NUMERIC.fullmatch(kind):
        yield Stored(route, shape, "complex" in kind, partial(_read, header, end, shape))
    elif kind == "cell" and all(shape):
        for cell in cells(shape):
            yield from _visit(next(rest), rest, (*route, cell))
    else:
        length = re.search(r"# length: (\d+)", header.string[header.end() : end])
        count = int(length[1]) if length and "string" not in kind else 0
        inside = [array for _ in range(count) for array in _visit(next(rest), rest, route)]
        refusal = SPARSE if "sparse" in kind else NOT_NUMBERS
        refused = Stored(route, shape, refusal=refusal, of_type=f" of type {kind}")
        yield from inside if "struct" in kind else [refused]


def _read(header: re.Match[str], end: int, shape: tuple[int, ...]) -> Array:
    data, is_complex = header.string[header.end() : end], "complex" in header["type"]
    words = re.findall(r"[^\s(),]+", data.replace("NA", "NaN"))
    count = math.prod(shape)
    if len(words) != count * (1 + is_complex) or data.count("(") != data.count(")"):
        cause = f"starts an array of {count} values, but they do not follow; save it again"
        raise line_error(header.string, header.start(), cause)
    values = np.array(words, float).view(complex if is_complex else float)
    return values.reshape(shape, order="F" if header["sizes"] else "C")
