"""The archive's heights are geopotential. A file may give geometric altitude, as GPS measures it."""

import numpy as np

from sondedb.numerics.types import Floats
from sondedb.physics import earth, thermo

_DEFAULT_LATITUDE_DEG = 45.0
"""There normal gravity is nearly the standard one. Elsewhere it differs from that by up to 0.3 %."""


def geopotential_m(altitude_m: Floats, latitude_deg: Floats) -> Floats:
    """From altitude above the sea, with the normal gravity of GRS 80 at the latitude, or at 45° where that is NaN."""
    latitude = np.radians(np.nan_to_num(latitude_deg, nan=_DEFAULT_LATITUDE_DEG))
    gravity = 9.780327 * (1 + 0.0053024 * np.sin(latitude) ** 2 - 0.0000058 * np.sin(2 * latitude) ** 2)
    radius_m = 1000 * earth.RADIUS_KM
    return np.asarray(gravity / thermo.GRAVITY * altitude_m * radius_m / (radius_m + np.abs(altitude_m)))
