"""Completing a sounding's levels for display."""

import numpy as np

from sondedb.analysis.inspection.surroundings import completed
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import SOUNDING


def test_heights_listed_after_the_pressure_levels_get_a_pressure_and_keep_their_rows():
    ascent = {
        "pressure_hpa": [1000, 700, 500, np.nan, np.nan, np.nan],
        "height_m": [0, 3000, 5600, 1500, 4300, 9000],
    }
    levels = completed(Batch.from_rows(SOUNDING, [ascent, ascent]))
    # With ln p linear in height, halfway is the geometric mean. Nothing is extrapolated above the top.
    expected_hpa = [1000, 700, 500, np.sqrt(1000 * 700), np.sqrt(700 * 500), np.nan]
    np.testing.assert_allclose(levels["pressure_hpa"], 2 * expected_hpa, rtol=1e-6)
    np.testing.assert_array_equal(levels["height_m"], 2 * ascent["height_m"])
