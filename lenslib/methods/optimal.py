"""The search's design, with a bound that says how far from the optimum it can be."""

from lenslib import limits
from lenslib.arrays import Array, Generators
from lenslib.bound import bound_batch
from lenslib.checks import real, whole
from lenslib.methods.search import search
from lenslib.rates import band_capacity, received
from lenslib.solution import Design


def optimal(
    channels: Array, rf_chains: int, rngs: Generators, *, gap: float = 1e-6, effort: int = 20
) -> Design:
    """Return the best design found; `converged` says that it is within `gap` of the optimum."""
    real("gap", gap, above=0, below=1)
    whole("effort", effort, least=0, most=limits.MAX_EFFORT)
    found = search(channels, rf_chains, rngs)
    rate = band_capacity(received(channels, found.beams, found.phases))
    bound = bound_batch(channels, rf_chains, effort)
    return found._replace(converged=bound <= rate * (1 + gap), upper_bound=bound)
