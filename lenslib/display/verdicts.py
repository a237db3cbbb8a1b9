"""Judge a claim by the 95% intervals of the means that were measured for it."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from lenslib.display.text import markdown_table
from lenslib.sweeps import Interval

HOLDS, UNDECIDED, FAILS, UNTESTED = "holds", "undecided", "does not hold", "not tested"
_BEST_FIRST = (HOLDS, UNDECIDED, FAILS)
_TIE_DIGITS = 6  # cases that differ by rounding alone keep their order on any CPU


class Claim(NamedTuple):
    """A statement, where the paper makes it, and the open range in which its means must lie.

    `cases` takes the name of a version of PDD, and returns a mean for each case, by name.
    `spec` formats those means.
    """

    text: str
    where: str
    criterion: str
    allowed: tuple[float, float]
    cases: Callable[[str], Mapping[str, Interval]]
    spec: str = ".2f"


class Decision(NamedTuple):
    """A claim's verdict, with the name and the mean of its least favourable case, if it has any."""

    verdict: str
    case: str = ""
    found: Interval | None = None


def judge(found: Interval, least: float, most: float) -> str:
    """Say whether the interval lies inside the open range, outside it, or neither."""
    if least < found.low and found.high < most:
        return HOLDS
    if found.high <= least or most <= found.low:
        return FAILS
    return UNDECIDED


def decide(claim: Claim, version: str) -> Decision:
    """Take the worst verdict of all cases, and among those the mean of the smallest margin."""
    cases, (least, most) = claim.cases(version), claim.allowed
    if not cases:
        return Decision(UNTESTED)

    def badness(case: str) -> tuple[int, float]:
        found = cases[case]
        margin = min(found.mean - least, most - found.mean)
        return _BEST_FIRST.index(judge(found, least, most)), -round(margin, _TIE_DIGITS)

    worst = max(cases, key=badness)
    return Decision(judge(cases[worst], least, most), worst, cases[worst])


def verdict_table(claims: Iterable[Claim], versions: Mapping[str, str], *, evidence: bool) -> str:
    """Lay out a row per claim and a column per version, which `versions` maps to its heading.

    With `evidence`, each claim has its criterion, and each verdict its least favourable case.
    """

    def cell(claim: Claim, version: str) -> str:
        verdict, case, found = decide(claim, version)
        lines = [verdict if verdict == HOLDS else f"**{verdict}**"]
        if evidence and found is not None:
            lines += [format(found, claim.spec).replace(" ", "\N{NO-BREAK SPACE}"), case]
        return " <br>".join(filter(None, lines))

    def row(claim: Claim) -> dict[str, str]:
        brief = f"{claim.text} ({claim.where})"
        text = f"**{brief}.** {claim.criterion}." if evidence else brief
        verdicts = {heading: cell(claim, version) for version, heading in versions.items()}
        return {"The paper's claim": text} | verdicts

    return markdown_table(map(row, claims))
