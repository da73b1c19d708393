"""The words that the report puts to a product's numbers."""

import numpy as np
import pytest
import xarray as xr

from sondedb.analysis.climatology import known_breaks
from sondedb.analysis.climatology.known_breaks import Event, Place
from sondedb.report import findings
from sondedb.report.findings import climate, humidity, trends
from sondedb.report.findings.finding import compass, number


def trend(per_decade, error, hour):
    return trends.Trend(per_decade, error, f" at {hour} UTC", 120, "2001-01", "2010-12", spans_a_break=False)


@pytest.mark.parametrize(
    ("midnight", "noon", "words"),
    [
        (0.5, 0.4, "a warming"),
        (-0.5, -0.4, "a cooling"),
        (0.3, -0.2, "no clear change"),
        (0.5, 0.1, "a warming at 00 UTC and no clear change at 12 UTC"),
    ],
)
def test_a_trend_is_a_change_only_where_its_interval_leaves_out_zero(midnight, noon, words):
    by_hour = [trend(midnight, 0.3, "00"), trend(noon, 0.3, "12")]
    assert trends.verdict(trends.SUBJECTS["temperature"], by_hour) == words


@pytest.mark.parametrize(
    ("other", "bias", "error", "words"),
    [
        ("column", -1.0, 0.2, "the sondes are drier"),
        ("lidar", 1.0, 0.2, "the sondes are moister"),
        ("satellite", 1.0, 0.2, "the sondes are drier"),  # a warmer brightness temperature is drier air
        ("column", -1.0, 0.6, "no clear bias"),
        ("column", -1.0, None, "is \N{MINUS SIGN}1.00 u. The RMS"),
    ],
)
def test_a_bias_is_put_in_words_by_its_sign_and_its_error(other, bias, error, words):
    summary = {"with": other, "quantity": "q", "unit": "u", "n": 9, "effective_n": 5, "mean": 20, "rms": 2, "also": {}}
    (finding,) = findings.of_product("comparison", xr.Dataset(), summary | {"bias": bias, "standard_error": error})
    assert words in finding.statement
    assert finding.support.startswith("9 pairs, worth 5 independent ones")


def test_numbers_have_no_negative_zero_and_north_lies_on_both_sides_of_zero():
    assert [number(-0.04), number(1234.56, signed=True)] == ["0.0", "+1,234.6"]
    assert [compass(350), compass(10), compass(226)] == ["north, 350°", "north, 10°", "south-west, 226°"]


@pytest.mark.parametrize(
    ("per_decade", "words"), [(0.5, "may be the instruments' doing"), (0.1, "could hide a change")]
)
def test_a_break_casts_doubt_on_a_change_and_on_its_absence(per_decade, words):
    across = trend(per_decade, 0.3, "00")._replace(spans_a_break=True)
    assert words in trends._finding(trends.SUBJECTS["temperature"], "", [across], []).statement


def test_homogenising_is_not_advised_for_a_break_in_the_wind():
    def warning(variable):
        event = Event(np.datetime64("2001-05-01"), "found", "a step", steps=(Place(variable, 700.0),))
        return known_breaks.warnings([event])[0]

    assert "`sondedb homogenize`" in warning("temperature")
    assert "Wind cannot be homogenised: take each side on its own" in warning("eastward_wind")
    assert "homogenize" not in warning("wind_speed")


def test_a_small_mean_bias_does_not_hide_the_large_ones_of_single_years():
    years = {"2011": (-1.3, 0.2), "2012": (0.1, 0.2), "2015": (0.9, 0.2), "2019": (-3.0, None)}
    by_year = {year: {"bias": bias, "standard_error": error} for year, (bias, error) in years.items()}
    summary = {"with": "column", "quantity": "q", "unit": "mm", "n": 9, "mean": 20, "rms": 2, "also": {}}
    summary |= {"bias": -0.1, "standard_error": 0.4, "breakdowns": {"period": by_year}}
    (finding,) = findings.of_product("comparison", xr.Dataset(), summary)
    assert "ranges from \N{MINUS SIGN}1.30 mm in 2011 to +0.90 mm in 2015." in finding.statement


def test_a_variable_of_part_of_the_record_names_its_years():
    months = np.array(["1940-01", "2023-07"], "datetime64[s]")
    spans = {"late": (["2005-06", ""], ["2019-04", ""]), "whole": (["1941-02", "1975-01"], ["2023-06", "2001-01"])}
    model = xr.Dataset(coords={"month": months})
    for name, (first, last) in spans.items():
        model[f"{name}_trend_first"] = ("pressure", first)
        model[f"{name}_trend_last"] = ("pressure", last)
    assert [climate.years_measured(model, name) for name in spans] == [", mostly of 2005 to 2019", ""]


def test_the_standard_error_of_vertical_velocity_is_not_called_an_error_bar():
    data = xr.Dataset({"omega": (("time", "lev"), [[1.0]])})
    summary = {"area_km2": 9e4, "omega_rms_hpa_h": 4.0, "soundings": 12, "times": 1}
    (finding,) = findings.of_product("analysis", data, summary | {"omega_error_hpa_h": 0.5, "confidence": 0.9})
    assert "4 hPa/h RMS, with a standard error of 0.5 hPa/h." in finding.statement


def test_trends_of_hours_with_different_records_give_both_spans():
    row = {"quantity": "temperature", "pressure_hpa": 500.0, "units": "K/decade", "months": 120}
    row |= {"raw": 0.5, "raw_error": 0.1, "adjusted": 0.2, "adjusted_error": 0.2}
    rows = [row | {"hour": 0, "span": "1980-01 to 2019-12"}, row | {"hour": 12, "span": "2010-01 to 2019-12"}]
    (finding,) = humidity._effect_on_trend(rows)
    assert "1980-01 to 2019-12 at 00 UTC and 2010-01 to 2019-12 at 12 UTC" in finding.support
