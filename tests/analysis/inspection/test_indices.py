"""Indices against MetPy's own functions for them, and the reasons for those that are missing."""

import metpy.calc as reference
import numpy as np
import pytest
from metpy.units import units

from sondedb.analysis.inspection.indices import Ascent
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import SOUNDING

LEVELS = {
    "pressure_hpa": np.array([1000.0, 925, 850, 700, 500, 400, 300, 200]),
    "height_m": np.array([100.0, 790, 1520, 3160, 5870, 7570, 9650, 12380]),
    "temperature_k": np.array([303.0, 297, 292, 282, 264, 252, 237, 218]),
    "dewpoint_k": np.array([295.0, 292, 287, 273, 250, 238, 222, 203]),
    "wind_speed_ms": np.array([3.0, 4, 4, 4, 4, 4, 4, 4]),
    "wind_direction_deg": np.array([180.0, 270, 270, 270, 270, 270, 270, 270]),
}


def indices(keep=slice(None)):
    row = {name: values[keep] for name, values in LEVELS.items()} | {"elevation_m": 100.0}
    return Ascent(Batch.from_rows(SOUNDING, [row])).indices().set_index("index")


def test_indices_agree_with_metpy():
    pressure = LEVELS["pressure_hpa"] * units.hPa
    temperature = LEVELS["temperature_k"] * units.K
    dewpoint = LEVELS["dewpoint_k"] * units.K
    parcel = reference.parcel_profile(pressure, temperature[0], dewpoint[0])
    value = indices()["value"]
    assert value["K index"] == pytest.approx(reference.k_index(pressure, temperature, dewpoint).m_as("degC"))
    assert value["total totals"] == pytest.approx(reference.total_totals_index(pressure, temperature, dewpoint).m)
    assert value["lifted index"] == pytest.approx(reference.lifted_index(pressure, temperature, parcel).m.item())
    assert value["CAPE"] == pytest.approx(reference.cape_cin(pressure, temperature, dewpoint, parcel)[0].m)


def test_shear_is_a_difference_of_vectors():
    assert indices().loc["wind shear, 0–6 km", "value"] == pytest.approx(5.0)


@pytest.mark.parametrize(
    ("keep", "note"),
    [
        (slice(2, None), "no pressure, temperature and humidity at the ground"),
        (slice(2), "fewer than three levels"),
        (slice(6), "temperature ends below 300 hPa"),
        ([0, 1, 2, 5, 6, 7], "temperature has a wide gap"),
    ],
)
def test_cape_is_missing_with_a_reason(keep, note):
    cape = indices(keep).loc["CAPE"]
    assert np.isnan(cape["value"])
    assert cape["note"] == note


def test_a_sounding_that_ends_within_the_buoyant_layer_says_so():
    """By MetPy, the parcel is several kelvin warmer than the air at 300 hPa."""
    parcel = reference.parcel_profile(LEVELS["pressure_hpa"][:7] * units.hPa, 303 * units.K, 295 * units.K)
    assert parcel[-1].m_as("K") > LEVELS["temperature_k"][6] + 2
    cut_short = indices(slice(7))
    assert cut_short.loc["EL", "note"] == "above the last temperature, at 300 hPa"
    assert cut_short.loc["CAPE", "caveat"] == "the parcel is still buoyant where the sounding ends"
