"""Make the benchmark's table of optimal rates and its designs, in lenslib/data, again.

Usage: python benchmarks/optima.py [--regimes NAME...] [--drops N] [--workers 0]

Every effort is a fixed count, so a faster machine makes the same table sooner.
"""

import argparse
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import lenslib
from lenslib.core.arrays import Array, as_band
from lenslib.core.atomic import writing
from lenslib.core.checks import whole
from lenslib.core.solution import Design
from lenslib.data.benchmark import DECIMALS, DESIGNS, REGIMES, SEED, TABLE, Regime
from lenslib.model.problem import normalise
from lenslib.solver.bound.proof import Proof
from lenslib.solver.climbing import climb
from lenslib.solver.optimal import _prove_again, default_effort

GAP = 1e-6  # a row is proved if its bound is at most 1 + GAP times its rate
# The search on a drop that `optimal` leaves open. A kick on the band costs ten times as much.
KICKS, BAND_KICKS = 600, 300
SEARCH_SEED = SEED + 1  # so that it does not repeat the kicks that `optimal` has made
LEVELLED = 1e-12  # relative gain of a round at which the last climb stops
ANGLE_DECIMALS = 6
RATE_COLUMNS, DESIGN_COLUMNS = ["so", "best", "bound", "proved"], ["beams", "angles"]


def rounded(rate: float, direction: str) -> Decimal:
    """Round in exact arithmetic, so that a printed bound is still a bound."""
    last_digit = Decimal(10) ** -DECIMALS
    return Decimal(rate).quantize(last_digit, direction)


def search_further(H: Array, regime: Regime, drop: int) -> lenslib.Solution:
    """Search at length on one drop, H[0]."""
    kicks = BAND_KICKS if regime.scenario.subcarriers > 1 else KICKS
    link = {"rf_chains": regime.rf_chains, "power_dbm": regime.power_dbm}
    return lenslib.solve(H, "search", seed=SEARCH_SEED, first_drop=drop, effort=kicks, **link)


def best_design(H: Array, regime: Regime, drop: int) -> tuple[Array, Array, float]:
    """Return the best beams and phases found for one drop, H[0], and an upper bound."""
    L, power_dbm = regime.rf_chains, regime.power_dbm
    band = as_band(normalise(H, power_dbm).channels, 4)  # (1, F, K, N, M)
    found = lenslib.solve(H, "optimal", L, power_dbm, seed=SEED, first_drop=drop, gap=GAP)
    rate, bound = found.sum_rate[0], found.upper_bound[0]
    proof = Proof(found.beams[0], found.phases[0], rate, bound, rounds=0, nodes=0)
    if not found.converged[0]:
        rival = search_further(H, regime, drop)
        effort = default_effort(band.shape[1:], L)
        proof = _prove_again(band, Design(rival.beams, rival.phases), proof, GAP, effort)
    peak = climb(band, proof.beams[None], proof.phases[None], tolerance=LEVELLED)
    return peak.beams[0], peak.phases[0], proof.upper_bound


def make_row(name: str, regime: Regime, drop: int) -> dict[str, Any]:
    """Solve one drop, and return its entries in both files."""
    with threadpool_limits(1):
        H = regime.scenario.draw(1, SEED, drop)
        so = lenslib.solve(H, "so", regime.rf_chains, regime.power_dbm)
        beams, phases, bound = best_design(H, regime, drop)
    # Turning all of a user's phases together changes nothing, so each user's first angle is 0.
    angles = np.angle(phases / phases[:, :1]).round(ANGLE_DECIMALS)
    # The table gives the rate of the design as it is printed.
    rate = lenslib.sum_rate(H, beams[None], np.exp(1j * angles)[None], regime.power_dbm)[0]
    if rate > bound:
        raise RuntimeError(
            f"on drop {drop} of {name!r} a design has {rate}, above the bound {bound}"
        )
    return {
        "regime": name,
        "drop": drop,
        "so": rounded(so.sum_rate[0], ROUND_FLOOR),
        "best": rounded(rate, ROUND_FLOOR),
        "bound": rounded(bound, ROUND_CEILING),
        "proved": int(bound <= rate * (1 + GAP)),
        "beams": " ".join(map(str, np.sort(beams))),
        "angles": " ".join(f"{angle:z.{ANGLE_DECIMALS}f}" for angle in angles.flat),
    }


def make_rows(names: list[str], most_drops: int | None, workers: int) -> pd.DataFrame:
    """Solve these regimes' drops, or the first few of each."""
    tasks = [
        joblib.delayed(make_row)(name, regime, drop)
        for name, regime in REGIMES.items()
        if name in names
        for drop in range(regime.drops)[:most_drops]
    ]
    rows = joblib.Parallel(workers or -1)(tasks)
    return pd.DataFrame(rows).set_index(["regime", "drop"])


def with_other_regimes(rows: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Return these rows among the file's own for any other regime, which keep their text."""
    made = rows.index.unique("regime")
    if len(made) == len(REGIMES):
        return rows
    published = pd.read_csv(path, dtype=str).set_index(["regime", "drop"])
    parts = {name: (rows if name in made else published).loc[name] for name in REGIMES}
    return pd.concat(parts, names=["regime"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--regimes", nargs="+", choices=REGIMES, default=list(REGIMES), help="make only these again"
    )
    parser.add_argument(
        "--drops", type=int, help="print this many rows of each regime, and write no file"
    )
    parser.add_argument("--workers", type=int, default=0, help="processes; 0 uses every core")
    options = parser.parse_args()
    try:
        most_drops = None if options.drops is None else whole("drops", options.drops)
        rows = make_rows(options.regimes, most_drops, whole("workers", options.workers, least=0))
    except lenslib.InputError as error:
        parser.error(str(error))
    if most_drops:
        print(rows[RATE_COLUMNS].to_csv(lineterminator="\n"), end="")
        return
    for path, columns in ((TABLE, RATE_COLUMNS), (DESIGNS, DESIGN_COLUMNS)):
        table = with_other_regimes(rows[columns], path)
        with writing(path, replace=True) as file:
            file.write(table.to_csv(lineterminator="\n").encode())
        print(f"Wrote {path}")


if __name__ == "__main__":
    main()
