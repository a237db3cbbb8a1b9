"""Choose which of a file's arrays are the channel."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

from lenslib.core.errors import InputError
from lenslib.files.spelling import option
from lenslib.files.stored import NOT_NUMBERS, PICKLED, Cell, Route, Stored, route_name

_CHANNEL_NAMES = ("h", "channel", "channels")


@dataclass(frozen=True)
class Variable:
    """One array, or a cell of shape `grid` with its arrays in row-major order."""

    name: str
    members: list[Stored]
    grid: tuple[int, ...] = ()

    def __str__(self) -> str:
        listed = _listing(list(dict.fromkeys(member.shape for member in self.members)), most=4)
        if self.grid:
            return f"{self.name} (a cell of {' x '.join(map(str, self.grid))} arrays: {listed})"
        return f"{self.name or 'the array'} {listed}".removesuffix(" ()") + self.first.of_type

    @cached_property
    def lengths(self) -> list[list[int]]:
        """The lengths that each axis has among the arrays, counting the cell's axes first."""
        shapes = {self.grid + member.shape for member in self.members}
        return [sorted(set(lengths)) for lengths in zip_longest(*shapes, fillvalue=1)]

    @property
    def shape(self) -> tuple[int, ...]:
        """The greatest length of each axis, counting the cell's first."""
        return tuple(map(max, self.lengths))

    @property
    def first(self) -> Stored:
        """The one array, or a cell's first."""
        return self.members[0]

    @property
    def rank(self) -> int:
        return len(self.lengths)

    @property
    def ragged_axes(self) -> list[int]:
        return [axis for axis, lengths in enumerate(self.lengths) if len(lengths) > 1]

    @property
    def pair_axes(self) -> list[int]:
        """The axes that could hold real and imaginary parts: the outer ones, if either can."""
        pairs = [] if self.is_complex else [a for a, n in enumerate(self.lengths) if n == [2]]
        return [axis for axis in pairs if axis in (0, self.rank - 1)] or pairs

    @property
    def is_complex(self) -> bool:
        return any(member.is_complex for member in self.members)

    def with_parts_apart(self) -> "Variable":
        """Split a real array's last axis, in which real and imaginary parts may alternate."""
        whole = self.first
        if self.grid or self.is_complex or math.prod(whole.shape[-1:]) % 2:
            return self
        shape, read = (*whole.shape[:-1], whole.shape[-1] // 2, 2), whole.read
        assert read
        apart = replace(whole, shape=shape, read=lambda: read().reshape(shape), is_sliceable=False)
        return Variable(self.name, [apart])


def choose(arrays: list[Stored], var: str | None) -> Variable:
    """Return the variable named `var`, or the only one that could be a channel, fit to be read."""
    groups = defaultdict(list)
    for array in arrays:
        groups[tuple(step for step in array.route if isinstance(step, str))].append(array)
    variables = [_gather(route_name(fields), group, fields) for fields, group in groups.items()]
    if not variables:
        raise InputError("the file holds no arrays; save the channel in it")
    variables.sort(key=_likelihood, reverse=True)  # a message lists only the first few
    variable = _only_candidate(variables) if var is None else _named(var, arrays, variables)
    _check(variable)
    return variable


def _likelihood(variable: Variable) -> tuple[bool, bool, bool, int]:
    """A key that is greater for a variable that is more likely to be the channel."""
    size = math.prod(variable.shape)
    return _has_channel_name(variable), _is_matrix(variable), variable.is_complex, size


def _named(var: str, arrays: list[Stored], variables: list[Variable]) -> Variable:
    for array in arrays:
        if array.route == (var,):
            return Variable(var, [array])
    names = [name.strip() for name in re.split(r",(?![\d,\s]*[})])", var)]
    if len(names) > 1:
        parts = [_named(name, arrays, variables) for name in names]
        if any(part.grid for part in parts):
            raise InputError(f"{var} joins a cell to other variables; name the cell alone")
        return Variable(var, [part.first for part in parts], (len(parts),))
    steps = re.findall(r"[{(][\d,\s]+[})]|[^./{(]+", var)
    members = [array for array in arrays if _open_cells(array, steps) is not None]
    if not var.strip() or not members:
        cause = f"there is no array {var!r}; the file holds {_listing(variables)}"
        raise InputError(f"{cause}; name one with {option('var')}")
    return _gather(var, members, tuple(steps))


def _open_cells(array: Stored, steps: Route | list[str]) -> list[Cell] | None:
    """The cells on an array's route that `steps` gives no index for, or None if they part ways."""
    pending, open_cells = [str(step) for step in steps], []
    for step in array.route:
        if isinstance(step, Cell) and not (pending and pending[0].startswith(("{", "("))):
            open_cells.append(step)
        elif not pending or not _is_step(pending.pop(0), step):
            return None
    # An unusable struct was not listed inside, so it answers for all of its fields.
    return None if pending and array.refusal in ("", NOT_NUMBERS) else open_cells


def _is_step(typed: str, step: str | Cell) -> bool:
    if isinstance(step, str):
        return typed == step
    indices = [int(index) for index in re.findall(r"\d+", typed)]
    if len(step.shape) == 1 and len(indices) == 2 and 1 in indices:
        indices.remove(1)  # H{1,3} in a row of cells
    return tuple(index - 1 for index in indices) == step.position


def _gather(name: str, members: list[Stored], steps: Route) -> Variable:
    def open_cells(member: Stored) -> list[Cell]:
        return _open_cells(member, steps) or []

    members = sorted(members, key=lambda member: [cell.position for cell in open_cells(member)])
    sizes = [size for cell in open_cells(members[0]) for size in cell.shape]
    return Variable(name, members, tuple([size for size in sizes if size > 1] or sizes[:1]))


def _only_candidate(variables: list[Variable]) -> Variable:
    numeric = [each for each in variables if any(m.refusal != NOT_NUMBERS for m in each.members)]
    if not numeric:
        raise InputError(f"none of {_listing(variables)} holds numbers; save the channel in it")
    matrices = [each for each in numeric if _is_matrix(each) or _has_channel_name(each)]
    candidates = [each for each in matrices if _looks_complex(each)] or matrices or numeric
    if len(candidates) == 1:
        return candidates[0]
    # Per-path gains, lenses and precoders are matrices too, but cannot rival an H with more axes.
    stacks = [each for each in candidates if each.rank >= 3 and _has_channel_name(each)]
    rivals = [each for each in candidates if each.rank >= 3 and each.is_complex]
    if len(stacks) == 1 and all(rival is stacks[0] for rival in rivals):
        return stacks[0]
    remedy = f"name one with {option('var')}"
    real, imaginary, *others = _real_part_first(candidates)
    if not (others or real.is_complex or imaginary.is_complex) and real.shape == imaginary.shape:
        both = option("var", f"{real.name},{imaginary.name}")
        remedy += f", or for real and imaginary parts {both} with reim first in {option('axes')}"
    raise InputError(f"several variables could be the channel: {_listing(candidates)}; {remedy}")


def _real_part_first(parts: list[Variable]) -> list[Variable]:
    """Order by name: mimo_re before mimo_im, Hr before Hi. Swapped parts mirror the beams."""
    stem = os.path.commonprefix([part.name.lower() for part in parts])

    def place(part: Variable) -> tuple[int, bool]:
        name = part.name.lower()
        return name.count("im"), not name.startswith(f"{stem}r")

    return sorted(parts, key=place)


def _has_channel_name(variable: Variable) -> bool:
    is_scalar = all(math.prod(member.shape) == 1 and member.read for member in variable.members)
    return variable.name.rpartition(".")[2].lower() in _CHANNEL_NAMES and not is_scalar


def _is_matrix(variable: Variable) -> bool:
    first = variable.first
    return _is_unseen(first) or sum(size > 1 for size in (*variable.grid, *first.shape)) >= 2


def _is_unseen(array: Stored) -> bool:
    """Whether an array is refused in a way that hides if it is a channel."""
    is_metadata = array.refusal == PICKLED and not array.shape  # how NumPy saves a dict
    return array.refusal not in ("", NOT_NUMBERS) and not is_metadata


def _looks_complex(variable: Variable) -> bool:
    first = variable.first
    has_pairs = variable.rank >= 3 and 2 in variable.shape
    return variable.is_complex or has_pairs or _has_channel_name(variable) or _is_unseen(first)


def _check(variable: Variable) -> None:
    for member in variable.members:
        name = route_name(member.route) or "the file"
        if member.refusal:
            raise InputError(f"{name}{member.of_type} {member.refusal}")
        if not all(size > 0 for size in member.shape):
            raise InputError(f"{name} is empty, of shape {member.shape}; save a channel in it")
    if len(variable.members) != math.prod(variable.grid):
        raise InputError(f"the cells of {variable.name} differ in kind; fill each with one array")


def _listing(items: Sequence[object], most: int = 12) -> str:
    listed = ", ".join(map(str, items[:most]))
    return f"{listed} and {len(items) - most} more" if len(items) > most else listed
