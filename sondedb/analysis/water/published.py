"""The published estimators: the five oceanic domains of Lipton et al. (1983), and the power law of Smith (1966)."""

import numpy as np

from sondedb.numerics.statistics import ratio
from sondedb.numerics.types import Floats, Ints, Times
from sondedb.physics.thermo import GRAVITY

LEVELS_HPA = np.array([1000.0, 850, 700, 500, 400, 300])
DOMAINS = ("tropical", "mid-latitude summer", "mid-latitude winter", "polar summer", "polar winter")

# Tables 1 to 3, from the ground up. The program listing's 0.982 for polar summer is a misprint of Table 2's 0.582.
_A = np.array([680.2, 508.1, 325.9, 255.7, 137.8])
_B = np.array([42.50, 41.90, 36.08, 49.67, 38.34])
EIGENVECTORS = np.array(
    [
        [0.775, 0.545, 0.302, 0.099, 0.038, 0.011],
        [0.763, 0.573, 0.285, 0.083, 0.031, 0.009],
        [0.828, 0.540, 0.127, 0.073, 0.036, 0.005],
        [0.582, 0.670, 0.433, 0.148, 0.059, 0.003],
        [0.813, 0.525, 0.244, 0.053, 0.013, 0.000],
    ]
)
MEANS_G_KG = np.array(
    [
        [13.91, 9.08, 3.96, 1.45, 0.63, 0.22],
        [10.47, 6.30, 3.18, 1.17, 0.59, 0.19],
        [6.97, 4.03, 1.77, 0.87, 0.47, 0.15],
        [4.39, 3.04, 1.91, 0.76, 0.36, 0.09],
        [2.56, 1.75, 0.97, 0.33, 0.13, 0.02],
    ]
)
_PER_MM = 19.62
"""Twice the listing's gravity, because Table 1's a and b are twice the sums of eq. 7."""
MEAN_PW_MM = _A / _PER_MM


def day_of_year(times: Times) -> Ints:
    return np.asarray(times.astype("datetime64[D]") - times.astype("datetime64[Y]"), np.int64) + 1


def domain(latitude: Floats, day_of_year: Ints) -> Ints:
    """The place in `DOMAINS`. Summer is days 121 to 304 in the north, and the rest of the year in the south."""
    winter = ((day_of_year < 121) | (day_of_year > 304)) ^ (latitude < 0)
    return np.select([np.abs(latitude) <= 30, np.abs(latitude) <= 60], [0, 1 + winter], 3 + winter)


def lipton(pw_mm: Floats, domains: Ints) -> Floats:
    """Eqs. 8 and 3, as (sample, level) in g/kg. In very dry air they go below zero."""
    coefficient = (_PER_MM * pw_mm - _A[domains]) / _B[domains]
    return np.asarray(MEANS_G_KG[domains] + coefficient[:, None] * EIGENVECTORS[domains])


def smith(pw_mm: Floats, exponent: Floats | float, surface_hpa: Floats | float, levels_hpa: Floats) -> Floats:
    """Eq. 1, w = w0 (p / p0)^exponent, with the w0 that gives the column its water: (exponent + 1) g PW / p0."""
    water, power, base = (np.reshape(values, (-1, 1)) for values in (pw_mm, exponent, surface_hpa))
    return np.asarray(10 * GRAVITY * water * (power + 1) / base * (levels_hpa / base) ** power)


def smith_exponent(pw_mm: Floats, surface_g_kg: Floats, surface_hpa: Floats | float) -> Floats:
    """The exponent that joins a surface mixing ratio to a column, but never one that moistens with height."""
    return np.maximum(ratio(surface_g_kg * surface_hpa, 10 * GRAVITY * pw_mm, 1.0) - 1, 0.0)
