"""The hodograph."""

import numpy as np
import pandas as pd
import pytest

from sondedb.figures.observations.skew_t import hodograph


def test_a_wind_without_a_height_is_placed_by_its_pressure():
    profile = pd.DataFrame(
        {
            "pressure_hpa": [1000.0, 950.0, 500.0],
            "height_m": [0.0, np.nan, 5500.0],
            "wind_speed_ms": [5.0, 10.0, 20.0],
            "wind_direction_deg": 270.0,
        }
    )
    (lowest_km,) = hodograph(profile, profile).select_traces({"name": "0–1"})
    assert list(lowest_km.customdata) == pytest.approx([0, 0.407], abs=1e-3)  # 5.5 km × ln(1000/950) / ln 2
