"""What `check_outputs.py --perturb` appends to its copy of lenslib/model/lens.py."""

from typing import Any

import numpy as np

from lenslib.core.arrays import Array
from lenslib.model.lens import to_beamspace as _exact_to_beamspace


def to_beamspace(H: Array, *args: Any, **options: Any) -> Array:
    """Change each entry in its last digits, as another CPU might, and then apply the lens."""
    # The noise is a function of the entry, so that results stay independent of chunks and workers.
    mantissas, _ = np.frexp(np.abs(H))
    noise = np.exp(1e6j * (np.angle(H) + mantissas))
    return _exact_to_beamspace(H * (1 + 1e-13 * noise), *args, **options)
