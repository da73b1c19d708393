"""Time-height sections."""

import numpy as np
import pytest

from sondedb.analysis.inspection import sections
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import SOUNDING


def test_winds_by_height_that_are_listed_after_the_pressure_levels_are_in_a_section():
    ascent = {
        "pressure_hpa": [1000, 700, np.nan],
        "height_m": [0, 3000, 1000],
        "wind_speed_ms": [2, 8, 20],
        "masks": None,
        "repairs": None,
    }
    (speed_ms,) = sections._on_heights(Batch.from_rows(SOUNDING, [ascent]), "wind_speed_ms")
    at_height = dict(zip(sections.HEIGHTS_M, speed_ms, strict=True))
    assert at_height[1000] == pytest.approx(20)
    assert at_height[2000] == pytest.approx((20 + 8) / 2)
