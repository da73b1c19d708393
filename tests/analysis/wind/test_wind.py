import numpy as np
import pytest
from metpy import calc
from metpy.units import units
from scipy import stats

from sondedb.analysis.wind.generators import eofs_of, richardson_number
from sondedb.analysis.wind.hypotheses import dependence
from sondedb.analysis.wind.scaling import WindParameters, scaled
from sondedb.figures.exhibits import for_product
from sondedb.physics.wind import KNOT_MS
from sondedb.results.datasets import open_dataset
from tests.analysis import record


def scale(*ascents):
    return scaled(record.batch(*ascents), WindParameters())


def test_the_scales_are_the_jet_and_the_temperature_minimum():
    found = scale(record.ascent(290.0, jet_ms=40, jet_m=10000, jet_from=180, tropopause_m=14000))
    np.testing.assert_allclose(found.scales[0], [10000, 0, 40, 14000, 91, 290], atol=1e-3)
    np.testing.assert_allclose(found.temperature[0, [0, 50, 100]], [0, -0.5, -1], atol=1e-9)


def test_similar_winds_of_any_size_and_direction_scale_to_one_shape():
    wind = scale(record.ascent(jet_ms=30, jet_m=9000, jet_from=10), record.ascent(jet_ms=60, jet_m=12000)).wind
    np.testing.assert_allclose(wind[0], wind[1], atol=1e-9)
    np.testing.assert_allclose(wind[0, [0, 100, 121 + 50]], [0.1, 1, 0], atol=1e-9)


def test_a_faster_wind_in_the_stratosphere_is_not_the_jet():
    levels = record.ascent(jet_m=11000)
    levels["kt"][-1] = 200
    assert scale(levels).scales[0, 0] == 11000


def test_fifty_knots_is_weak_and_a_wind_that_ends_early_is_neither():
    ended = record.ascent()
    ended["kt"][15:] = np.nan
    found = scale(*(record.ascent(jet_ms=knots * 0.514444) for knots in (0, 50, 51)), ended)
    assert found.strong.tolist() == [False, False, True, False]
    assert found.searched.tolist() == [True, True, True, False]


def test_the_strong_share_and_the_mean_jet_are_those_of_the_record(station):
    summary = station.product("s-wind")["summary"]
    assert summary["strong_fraction"] == pytest.approx(0.75, abs=0.04)
    assert summary["mean_jet_from_deg"] == pytest.approx(240, abs=3)


def test_the_error_at_k_is_that_of_a_reconstruction_from_2k_wind_functions(station):
    data = station.product_data("s-wind")
    soundings = scaled(open_dataset(station._database, "s").soundings(), WindParameters())
    strong = soundings.take(soundings.fault == "")
    wind, scales = strong.wind, strong.scales
    eofs = eofs_of(data.sel(group="all"), "wind")
    errors = (wind - eofs.reconstruct(eofs.project(wind)[:, :6])) * np.hypot(scales[:, 1:2], scales[:, 2:3])
    assert data["wind_rms_error"].sel(modes=3).item() == pytest.approx(np.sqrt((errors**2).sum(axis=1).mean() / 121))


def test_the_axis_of_the_errors_does_not_run_down_to_rounding(station):
    data = station.product_data("s-wind")
    data["wind_group_rms_error"] = data["wind_group_rms_error"].where(data["modes"] < 4, 1e-14)
    exhibits = for_product("wind", data, station.product("s-wind")["summary"], "all")
    (figure,) = (exhibit.content for exhibit in exhibits if exhibit.title == "Error by number of modes")
    assert np.isfinite(np.array(figure.data[0].y, dtype=float)).sum() == 4


def test_a_thinned_cloud_of_jets_says_so(station, monkeypatch):
    data = station.product_data("s-wind")
    monkeypatch.setattr("sondedb.figures.products.wind._MOST_POINTS", data["strength"].size)
    exhibits = for_product("wind", data, station.product("s-wind")["summary"], "all")
    assert sum("one sounding in 3" in exhibit.caption for exhibit in exhibits) == 2


def test_the_test_of_independence_is_pearsons_with_bonferronis_correction():
    first, second = np.random.default_rng(0).normal(size=(2, 4000, 3))
    second[:, 2] += 0.04 * first[:, 1]
    expected = stats.pearsonr(first[:, 1], second[:, 2])
    test = dependence(first, second)
    assert (test.first_column, test.second_column) == (1, 2)
    assert test.correlation == pytest.approx(expected.statistic)
    assert test.independence_p == pytest.approx(9 * expected.pvalue, rel=0.02)


def test_a_uniform_scale_fails_as_normal_and_like_years_overlap(station):
    model = station.product_data("s-wind").sel(group="all")
    assert model["normality_p"].sel(quantity="jet_height") < 0.001
    assert model["wind_yearly_overlap"].min() > 0.7


@pytest.mark.parametrize("method", ["joint", "paper"])
def test_synthetic_jets_blow_from_the_side_of_the_real_ones(station, method):
    drawn = station.synthesize("s-wind", 2000, seed=1, method=method).sel(height=9000)
    u, v = (drawn[name].mean().item() * units("m/s") for name in ("eastward_wind", "northward_wind"))
    assert calc.wind_direction(u, v).m == pytest.approx(240, abs=4)


def test_joint_jets_are_all_strong_and_end_where_the_model_does(station):
    drawn = station.synthesize("s-wind", 2000, seed=1)
    assert np.hypot(drawn["jet_eastward_wind"], drawn["jet_northward_wind"]).min() > 50 * KNOT_MS
    above = (drawn["height"] / drawn["jet_height"]).T.values
    missing = np.isnan(drawn["eastward_wind"].values)
    assert missing[above > 1.201].all() and not missing[above < 1.199].any()
    np.testing.assert_allclose(drawn["temperature"][:, 0], drawn["surface_temperature"], rtol=1e-6)


def test_joint_lapse_rates_stay_within_those_observed(station):
    drawn = station.synthesize("s-wind", 2000, seed=1)["temperature"]
    assert 6.5 < (-4 * drawn.diff("height")).max() < 10.5  # the record has 6.5 K/km, and noise of 0.2 K per level


def test_the_richardson_number_is_metpys():
    heights = np.arange(0.0, 5001, 250)
    kelvin, u, v = 290 - 6.5e-3 * heights, 3e-3 * heights, 1e-3 * heights
    theta = calc.potential_temperature(
        1000 * (kelvin / 290) ** (9.80665 / 287.047 / 6.5e-3) * units.hPa, kelvin * units.K
    )
    expected = calc.gradient_richardson_number(heights * units.m, theta, u * units("m/s"), v * units("m/s"))
    np.testing.assert_allclose(richardson_number(heights, kelvin, u, v), expected.m, rtol=1e-3)
