"""Whether a file's scale fits the transmit power and the noise."""

import numpy as np
from numpy.typing import ArrayLike

from lenslib.core.checks import one_of
from lenslib.core.errors import warn
from lenslib.files.spelling import option
from lenslib.model.problem import Channels, normalise

PLAUSIBLE_SNR_DB = (-30.0, 100.0)
UNIT_DBM = {"mW": 0.0, "W": 30.0}


def noise_dbm_after_division(unit: str) -> float:
    """Return the `noise_dbm` for a channel H/σ, where σ² was in `unit`, "mW" or "W"."""
    return UNIT_DBM[one_of("noise unit", unit, UNIT_DBM)]


def warn_of_absurd_snr(H: Channels, power_dbm: ArrayLike = 10, noise_dbm: float = -100) -> None:
    """Warn if the median user's received energy over the noise is outside -30 to 100 dB.

    The arguments are as in `lenslib.solve`. Users with a zero channel do not count.
    """
    # The lens is unitary, so the energy is the same without it.
    snr_db = normalise(H, power_dbm, noise_dbm, beamspace=True).snr_db
    heard = snr_db[np.isfinite(snr_db)]
    low, high = PLAUSIBLE_SNR_DB
    if not heard.size:
        warn("every channel is zero, so every rate is too")
    elif not low <= (median := np.median(heard)) <= high:
        remedy = f"check {option('power_dbm')}, {option('noise_dbm')} and that H holds amplitudes"
        if median > high:
            remedy = "if the channel has no path loss or is already divided by the noise, use "
            remedy += f"{option('noise_dbm', 0)}, or {option('noise_dbm', 30)} for a noise in W"
        cause = f"the median user's SNR is {median:.0f} dB, which is implausible"
        warn(f"{cause}; {remedy}")
