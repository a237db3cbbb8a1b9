"""The orders of axes that other tools write, and advice on which of them fit a variable."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lenslib.core import limits
from lenslib.core.checks import counted
from lenslib.files.formats import reporting_damage
from lenslib.files.spelling import option
from lenslib.files.variables import Variable

_DEEPMIMO = "DeepMIMO's frequency response"
# Each order, and the tool that writes it, if its sizes are not enough to know it by.
_OF_ARRAYS = {
    "user,bs": None,
    "bs,user": None,
    "drop,user,bs": None,
    "bs,user,drop": None,
    "user,bs,drop": None,
    "drop,ut,bs": None,
    "ut,bs,user": None,
    "user,bs,ut": None,
    "user,ut,bs": None,
    "bs,ut,user": None,
    "drop,bs,user": None,
    "drop,user,bs,ut": None,
    "drop,ut,bs,user": None,
    "ut,bs,user,drop": None,
    "user,bs,ut,drop": None,
    "bs,ut,user,drop": None,
    "drop,subcarrier,user,bs,ut": None,
    "ut,bs,user,subcarrier,drop": None,
    "user,ut,bs,subcarrier=0": _DEEPMIMO,
    "user,ut,bs,path": "DeepMIMO's impulse response",
    "user,ut,site=0,bs,path": "Sionna's cir() without its time axis",
    "user,ut,site=0,bs,path,time=0": "Sionna's cir()",
    "user,ut,site=0,bs,time=0,subcarrier={middle}": "Sionna's cfr()",
    "site=0,bs,user,ut,path,time=0": "Sionna's cir() of an uplink",
    "site=0,bs,user,ut,time=0,subcarrier={middle}": "Sionna's cfr() of an uplink",
    "drop,site=0,bs,user,ut,time=0,subcarrier": "Sionna PHY's frequency response",
    "drop,site=0,bs,user,ut,path,time=0": "Sionna PHY's impulse response",
}
_OF_CELLS = {  # the cell's own axis first
    "user,bs,ut": None,
    "user,ut,bs": None,
    "drop,bs,user": None,
    "drop,user,bs": None,
    "user,drop,bs,ut": None,
    "user,ut,bs,path": "QuaDRiGa's coefficients",
    "user,ut,bs,subcarrier": _DEEPMIMO,
}
_LIMITS = {
    "bs": limits.MAX_BS_ANTENNAS,
    "ut": limits.MAX_UT_ANTENNAS,
    "subcarrier": limits.MAX_SUBCARRIERS,
}
_USERS_A_DROP = 8  # offered for a pool that is too large for one drop
_QUICK_TO_READ = 2**22  # entries
_SMALL_LENS = 15  # with no more antennas than this, a lens is taken to outnumber its users
_EXAMPLE = "For example, 100 drops of 8 users at 64 antennas, of lengths (100, 8, 64), are "
_NAMES = """The names are drop, user, bs (base-station antennas), ut (a user's antennas), subcarrier
  (a band), path (summed), reim (real and imaginary parts), _ (spare axis), NAME=INDEX (picked)."""
_GAIN = "10 log10 of the subcarriers that it was set to (27.09 for 512), even if fewer were kept."


class _Layout(NamedTuple):
    words: list[str]  # one for each axis
    source: str | None  # the tool that writes it


def describe(sizes: dict[str, int], ut_antennas: str = "") -> str:
    """Say what axes of these lengths hold. `ut_antennas` lists the users', if they differ."""
    band = f" on {sizes['subcarrier']} subcarriers" if sizes.get("subcarrier", 1) > 1 else ""
    drops = counted(sizes.get("drop", 1), "drop")
    users = counted(sizes.get("user", 1), "user")
    lens = counted(sizes["bs"], "base-station antenna")
    antennas = counted(ut_antennas or sizes.get("ut", 1), "antenna")
    return f"{drops} of {users}{band}, {lens}, {antennas} per user"


def advice(variable: Variable, users: int | None = None, guess: Sequence[str] = ()) -> str:
    """Say how to name the axes, with the layouts that fit; nothing if `guess` alone does."""
    if _is_zero(variable):  # then its axes are not the trouble
        return "" if guess else " It is all zero; check that it was filled in before it was saved."
    offers = _offers(variable if variable.pair_axes else variable.with_parts_apart(), users, guess)
    if guess and not offers:
        return ""
    what = f"axes, of lengths {variable.shape}"
    if len(variable.grid) == 1:  # a row of cells is known to run over users or drops
        what = f"axes of its arrays, of lengths {variable.shape[1:]}"
    lines = [f"Name the {what}, in that order.", _EXAMPLE + option("axes", "drop,user,bs"), _NAMES]
    if offers:
        lines += ["These usual layouts fit. They are examples, and yours may be another:", *offers]
    if _DEEPMIMO in "".join(offers) or variable.name.startswith("DeepMIMO"):
        lines.append(f"{_DEEPMIMO} also needs {option('gain_db')}: {_GAIN}")
    return "\n  ".join(["", *lines, f"A planar panel needs {option('bs_rows')} too."])


def _is_zero(variable: Variable) -> bool:
    if math.prod(variable.shape) > _QUICK_TO_READ:
        return False
    with reporting_damage():
        return not any(member.read and member.read().any() for member in variable.members)


def _offers(variable: Variable, users: int | None, guess: Sequence[str]) -> list[str]:
    """A line for each layout that fits, and means something else than `guess` and those before."""
    shape = variable.shape

    def meaning(words: Sequence[str]) -> tuple[str, ...]:
        return tuple(word for word, size in zip(words, shape, strict=False) if size > 1)

    needed = [axis for axis, size in enumerate(shape) if size > 1 or axis < len(variable.grid)]
    whole = list(_fitting(variable, range(variable.rank), users))
    spared = list(_fitting(variable, needed, users))  # with every axis of length one as spare
    # A tool whose order fits as it stands explains the axes of length one, so no other is named.
    of_tools = [each for each in whole if each.source] or [each for each in spared if each.source]
    # Few people trace several time steps, so that tells Sionna's two arrays apart.
    of_tools = [each for each in of_tools if "time=0" not in meaning(each.words)] or of_tools
    layouts = [*of_tools, *(each for each in (*spared, *whole) if not each.source)]
    offers = {meaning(guess): ""} if guess else {}
    for words, source in layouts:
        axes = ",".join(words[1:] if variable.grid and words[0] != "reim" else words)
        typed = option("axes", axes.format(middle=shape[-1] // 2))  # Sionna's carrier
        sizes = dict(zip(words, shape, strict=True))
        if not users and sizes.get("user", 1) > limits.MAX_USERS:
            typed = f"{typed} with {option('users', _USERS_A_DROP)}"
        line = f"  {typed}: {describe(sizes)}"
        offers.setdefault(meaning(words), f"{line} ({source})" if source else line)
    return list(filter(None, offers.values()))


def _fitting(variable: Variable, axes: Sequence[int], users: int | None) -> Iterator[_Layout]:
    """Lay each known order over these axes. A real array's axis of two holds the two parts."""
    for parts in variable.pair_axes or [-1]:
        free = [axis for axis in axes if axis != parts]
        for order, source in (_OF_CELLS if variable.grid and parts != 0 else _OF_ARRAYS).items():
            names = order.split(",")
            if len(names) == len(free) and len(variable.grid) < 2:
                named = dict(zip(free, names, strict=True)) | {parts: "reim"}
                words = [named.get(axis, "_") for axis in range(variable.rank)]
                if _fits(variable, words, source, users):
                    yield _Layout(words, source)


def _fits(variable: Variable, words: list[str], source: str | None, users: int | None) -> bool:
    sizes = dict(zip(words, variable.shape, strict=True))
    if any(sizes.get(name, 1) > most for name, most in _LIMITS.items()):
        return False
    bs, ut, pool = sizes["bs"], sizes.get("ut", 1), sizes.get("user", 1)
    ragged = {words[axis] for axis in variable.ragged_axes}
    if source or ut > 1:
        is_likely = True
    else:
        is_likely = bs > min(pool, _SMALL_LENS)
        if users:  # a pool may be of any size, but few drops are rather antennas
            is_likely = "drop" not in sizes or (is_likely and sizes["drop"] >= users)
    fewest_users = users or (2 if "user" in sizes and not source else 1)
    return is_likely and pool >= fewest_users and bs > ut and ragged <= {"ut", "path"}
