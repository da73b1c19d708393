"""What a level without temperature or humidity takes from the rest of the column."""

import numpy as np
import pytest

from tests.analysis.objective import arrays
from tests.analysis.objective.arrays import GRID, LEVELS, POINTWISE


@pytest.mark.parametrize("column", ["mixing_ratio [g/kg]", "temperature [K]"])
def test_heights_and_heating_are_known_under_a_gap(lite, column):
    soundings = arrays.soundings(hours=(0, 3, 6), kelvin=lambda x, y, pressure, hours: 280 + 0 * pressure)
    soundings["mixing_ratio [g/kg]"] = 2.0
    soundings.loc[soundings["pressure [hPa]"] <= 300, column] = np.nan
    arrays.load(lite, soundings)
    settings = {"grid": GRID | {"step_hours": 3}, "interpolation": POINTWISE, "constraints": ["mass"]}
    made = lite.analyze({"dataset": "array", **settings})
    data = lite.product_data(made["name"])

    # The hypsometric equation, in a column of one virtual temperature.
    virtual_k = 280 * (1 + 0.002 / 0.622) / 1.002
    height_m = np.where(LEVELS > 300, 100 + 287.047 * virtual_k / 9.80665 * np.log(1000 / LEVELS), np.nan)
    np.testing.assert_allclose(data["z"][1], height_m, atol=0.5)
    np.testing.assert_allclose(data["s"][1], 280 + 9.80665 * height_m / 1004.7, atol=0.1)
    np.testing.assert_array_equal(np.isfinite(data["q1"][1]), LEVELS > 300)
    assert "(first 300 hPa on 2020-06-01T00:00:00): z, s and q1 are missing there and above" in str(made)
