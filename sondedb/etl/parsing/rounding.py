"""Numbers that were stored as 32-bit floats, without the digits that they never had."""

import numpy as np

from sondedb.numerics.types import Floats


def tidy(values: Floats) -> Floats:
    """Rounded to the seven digits that a 32-bit float holds, so that 97.9 does not become 97.9000015."""
    scale = 10.0 ** (6 - np.floor(np.log10(np.fmax(np.abs(values), 1e-3))))
    return np.asarray(np.round(values * scale) / scale)
