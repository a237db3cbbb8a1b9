"""The interference-aware baseline of Section V: random phases, beams chosen for zero forcing."""

from lenslib.core.arrays import Array, Generators
from lenslib.core.solution import Design
from lenslib.paper.so import so
from lenslib.selection.rules import interference_aware

__all__ = ["ia", "interference_aware"]


def ia(channels: Array, rf_chains: int, rngs: Generators) -> Design:
    """The paper's baseline IA: random phases, and beams by the interference-aware rule.

    A user keeps its strongest beam if no one shares it, and the other beams are chosen for zero
    forcing. It is `so` with `phases="random"` and `selection="ia"`.

    Parameters
    ----------
    channels
        Normalised channels, (drops, [F,] K, N, M). `solve` supplies this and the next two.
    rf_chains
        L, the number of beams to choose.
    rngs
        A random generator for each drop.

    Returns
    -------
    Design
        `converged` is always true, since nothing iterates.

    References
    ----------
    C. Ouyang, H. Xu, X. Zang and H. Yang, "Lens antenna arrays-assisted mmWave MU-MIMO uplink
    transmission", manuscript, Section V.

    Gao, Dai, Chen, Wang and Zhang, "Near-optimal beam selection for beamspace mmWave massive MIMO",
    IEEE Commun. Lett. 20(5), 2016, for the rule. Cited second-hand.
    """
    return so(channels, rf_chains, rngs, phases="random", selection="ia")
