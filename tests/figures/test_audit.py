"""The figure in which a flagged sounding is judged."""

import numpy as np
import pandas as pd

from sondedb.figures.observations.audit import flagged_profile


def test_winds_that_are_listed_after_the_pressure_levels_are_drawn_in_their_places():
    profile = pd.DataFrame(
        {
            "pressure_hpa": [1000.0, 850, 700, 925, 775],
            "height_m": [100.0, 1500, 3100, 780, 2280],
            "temperature_k": [300.0, 291, 283, np.nan, np.nan],
            "dewpoint_k": np.nan,
            "rh_pct": np.nan,
            "wind_speed_ms": [2.0, 6, 10, 4, 8],
            "wind_direction_deg": 90.0,
        }
    )
    flags = pd.DataFrame(columns=["review", "severity", "variable", "first_level", "last_level"])
    envelope = pd.DataFrame(columns=["variable", "pressure_hpa"])
    figure = flagged_profile(profile, flags, None, envelope, pd.DataFrame(columns=["time"]))

    (speed,) = [trace for trace in figure.data if trace.xaxis == "x3"]
    assert list(zip(speed.y, speed.x, strict=True)) == [(700, 10), (775, 8), (850, 6), (925, 4), (1000, 2)]
