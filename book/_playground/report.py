"""The rates as the page offers them: a table, a CSV file and the Python that gives them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from _playground.own_method import NAME as OWN
from _playground.settings import Settings

BOUND = "upper-bound"
COLUMNS = ("method", "drops", "sum_rate", "low", "high", "gap", "gap_low", "gap_high")
Rates = Mapping[str, Sequence[float]]


def describe(
    settings: Settings, rates: Rates, proved: int, student: Sequence[float]
) -> dict[str, Any]:
    """Return all that the page says of these rates, of which `optimal` has `proved` some.

    `student[n - 2]` is the half-width of a 95% interval on n drops, in standard errors.
    It comes with the page, because the browser has no SciPy.
    """
    return {
        "drops": settings.drops,
        "proved": proved if "optimal" in rates else None,
        "python": _python_lines(settings, OWN in rates),
        "race": _race(rates, proved, student) if OWN in rates else None,
        **_tabulate(settings, rates, student),
    }


def _estimate(samples: Any, student: Sequence[float]) -> list[float]:
    mean, drops = np.mean(samples), len(samples)
    if drops == 1:
        return [mean]
    half = student[drops - 2] * np.std(samples, ddof=1) / np.sqrt(drops)
    return [mean, mean - half, mean + half]


def _tabulate(
    settings: Settings, rates: Rates, student: Sequence[float]
) -> dict[str, Any]:
    """Return each method's mean rate and gap to the bound, as rows to draw and as CSV."""
    means = {name: _estimate(samples, student) for name, samples in rates.items()}
    scale = max(max(mean) for mean in means.values())
    setting = settings.cell | settings.link | {"seed": settings.seed}
    rows, lines = [], [[*COLUMNS, *setting]]
    for name in sorted(rates, key=lambda name: -round(means[name][0], 9)):
        rate = means[name]
        gap = _estimate(np.subtract(rates[BOUND], rates[name]), student)
        rows.append(
            {
                "method": name,
                "rate": _shown(rate),
                "gap": _shown(gap) if name != BOUND else [],
                "bar": (np.array(rate) / scale).clip(0, 1).round(4).tolist(),
            }
        )
        figures = [settings.drops, *_cells(rate), *_cells(gap)]
        lines.append([name, *figures, *setting.values()])
    csv = "".join(",".join(map(str, line)) + "\n" for line in lines)
    return {"rows": rows, "csv": csv}


def _shown(estimate: list[float]) -> list[str]:
    mean, *ends = (f"{value:z.2f}" for value in estimate)
    return [mean, " to ".join(ends)]


def _cells(estimate: list[float]) -> list[str]:
    return [*(f"{value:.12g}" for value in estimate), "", ""][:3]


def _race(rates: Rates, proved: int, student: Sequence[float]) -> str:
    """Say in a sentence how the reader's code did against `optimal`."""
    drops = len(rates[OWN])
    behind = np.subtract(rates["optimal"], rates[OWN])
    is_ahead = round(behind.mean(), 2) < 0
    distance, ends = _shown(_estimate(-behind if is_ahead else behind, student))
    rival = "the optimum" if proved == drops else "the best design that Optimal found"
    standing = f"is {distance} bit/s/Hz {'above' if is_ahead else 'below'} {rival}"
    if drops == 1:
        return f"On this drop your code {standing}."
    return f"Over {drops} drops your code {standing} (95% interval: {ends})."


def _python_lines(settings: Settings, has_own: bool) -> str:
    """Return a program that prints the table's rates."""
    cell = ", ".join(f"{name}={value}" for name, value in settings.cell.items())
    methods = ", ".join(f'"{name}"' for name in settings.methods)
    bound = "lenslib.upper_bound(H, **link)"
    if "optimal" in settings.methods:
        bound = f'lenslib.solve(H, "optimal", seed={settings.seed}, **link).upper_bound'
    own = f"""
design = lenslib.solve(H, so, **link)  # with so(C, L) from the box above
print(f"{OWN} {{interval(design.sum_rate)}}")
"""
    return f"""\
import lenslib
from lenslib.sweeps.statistics import interval

cell = lenslib.Scenario({cell})
H = cell.draw(drops={settings.drops}, seed={settings.seed})
link = dict(rf_chains={settings.rf_chains}, power_dbm={settings.power_dbm!r})
bound = {bound}
print(f"{BOUND} {{interval(bound)}}")
for method in [{methods}]:
    design = lenslib.solve(H, method, seed={settings.seed}, **link)
    print(f"{{method}} {{interval(design.sum_rate)}}")
{own if has_own else ""}"""
