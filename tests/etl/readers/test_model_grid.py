import numpy as np
import pytest

from sondedb.errors import FileRefused
from sondedb.etl.readers import model_grid
from tests.etl.readers import made
from tests.etl.readers.contract import Sample, read
from tests.etl.readers.made import same, times

GRID = "time level latitude longitude"
COUNT = np.arange(8.0).reshape(1, 2, 2, 2)


def model(**others):
    variables = {
        "time": ("time", [6], "hours since 2019-07-01"),
        "level": ("level", [500, 850], "millibars"),
        "latitude": ("latitude", [37.0, 36.0], "degrees_north"),
        "longitude": ("longitude", [262.0, 263.0], "degrees_east"),
        "t": (GRID, 260 + COUNT, "K"),
        "z": (GRID, 9.80665 * np.where(COUNT < 4, 5800, 1500), "m**2 s**-2"),
        "q": (GRID, COUNT / 1000, "kg kg**-1"),
    }
    return made.netcdf(variables | others)


def sample():
    return Sample("era5.nc", model(), 4)


def test_each_column_is_a_record_from_the_ground_up():
    loaded = read(model(), "era5.nc")
    batch, second = loaded.batch, loaded.batch.take([1])
    assert (loaded.sites[0].identifier, loaded.sites[0].mobile, times(batch)[0]) == (
        "MODEL-ERA5",
        True,
        "2019-07-01T06:00:00",
    )
    same([batch.numbers("latitude"), batch.numbers("longitude")], [[37, 37, 36, 36], [-98, -97, -98, -97]])
    names = ("pressure_hpa", "temperature_k", "height_m", "specific_humidity_g_kg")
    same([second[name] for name in names], [[850, 500], [265, 261], [1500, 5800], [5, 1]])


def test_a_field_on_fewer_levels_in_another_order():
    wind = {"plev": ("plev", [85000.0], "Pa"), "u": ("time longitude latitude plev", COUNT[:, 0, :, :, None], "m/s")}
    same(read(model(**wind)).batch["wind_u_ms"], [0, None, 2, None, 1, None, 3, None])


@pytest.mark.parametrize(("name", "vapour_hpa", "phase"), [("gfs.nc", 0.1284, "ice"), ("other.nc", 0.1891, "water")])
def test_relative_humidity_follows_the_models_own_saturation(name, vapour_hpa, phase):
    # Saturation at -40 °C, from Murphy and Koop (2005).
    loaded = read(model(q=None, t=(GRID, 0 * COUNT + 233.15, "K"), r=(GRID, 0 * COUNT + 100, "%")), name)
    assert loaded.batch["specific_humidity_g_kg"][1] == pytest.approx(622 * vapour_hpa / 500, rel=0.01)
    assert f"taken over {phase}" in loaded.notices[0]


def test_a_forecast_holds_for_its_valid_time():
    assert times(read(model(valid_time=("time", [18], "hours since 2019-07-01"))).batch)[0] == "2019-07-01T18:00:00"


def test_a_model_with_vertical_motion_is_not_taken_for_a_finished_analysis():
    assert len(read(model(omega=(GRID, COUNT, "Pa/s"), div=(GRID, COUNT, "1/s"))).batch) == 4


def test_an_ensemble_is_refused():
    members = {"time": ("time", [0, 6], "hours since 2019-07-01"), "t": (f"number {GRID}", np.ones((2,) * 5), "K")}
    with pytest.raises(FileRefused, match="keep one member"):
        read(model(z=None, q=None, **members))


def test_a_grid_beyond_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(model_grid, "MOST_COLUMNS", 3)
    with pytest.raises(FileRefused, match="4 columns, more than 3: cut out"):
        read(model())


@pytest.mark.parametrize(
    ("file", "columns", "time", "place", "ground"),
    [
        ("GFS_test.nc", 46 * 101, "2010-10-26T12:00:00", [20, -50], [1000, 299.2, 109.051, -5.89]),
        ("testdata_NCEP-R2.nc", 5 * 33 * 41, "2005-08-09T00:00:00", [-80, 0], [1000, 242, 102, -9.6]),
    ],
)
def test_the_last_column_of_real_files(data, file, columns, time, place, ground):
    batch = read(data / "formats/model_grid" / file).batch
    last = batch.take([-1])
    assert (len(batch), times(last)) == (columns, [time])
    same([last.numbers(name)[0] for name in ("latitude", "longitude")], place)
    same([last[name][0] for name in ("pressure_hpa", "temperature_k", "height_m", "wind_u_ms")], ground)
    assert 0 < last["specific_humidity_g_kg"][0] < 20


def clock(hours, standard_name=None):
    attributes = {"units": "hours since 2019-07-01"}
    if standard_name:
        attributes["standard_name"] = standard_name
    return "time", [hours], attributes


@pytest.mark.parametrize(
    "variables",
    [
        {"time": clock(6, "forecast_reference_time"), "step": ("", 12, "hours")},
        {"time": clock(6, "forecast_reference_time"), "lead_time": ("time", [720], "minutes")},
        {"time": None, "reftime": clock(6), "ahead": ("", 0.5, {"units": "days", "standard_name": "forecast_period"})},
        {"time": clock(18, "time"), "reftime": clock(6), "forecast_period": ("", 12, "hours")},
        {"time": clock(6, "forecast_reference_time"), "valid_time": clock(18), "step": ("", 12, "hours")},
        {"time": clock(6, "forecast_reference_time"), "validity": clock(18, "time")},
        {"time": clock(18), "reftime": clock(6), "step": ("", 12, "hours")},
        {"time": clock(18), "step": ("", 0, "hours")},
        {
            "time": None,
            "initial_time0_hours": clock(6, "time"),
            "t": (GRID, 260 + COUNT, {"units": "K", "forecast_time": 12, "forecast_time_units": "hours"}),
        },
    ],
)
def test_the_valid_time_is_the_start_plus_the_lead(variables):
    """As CF defines forecast_reference_time and forecast_period."""
    assert set(times(read(model(**variables)).batch)) == {"2019-07-01T18:00:00"}


def test_each_lead_of_one_forecast_has_its_own_time():
    temperature = ("time step level latitude longitude", np.full((1, 2, 2, 2, 2), 260.0), "K")
    batch = read(model(z=None, q=None, t=temperature, step=("step", [3, 24], "hours"))).batch
    assert times(batch) == 4 * ["2019-07-01T09:00:00"] + 4 * ["2019-07-02T06:00:00"]


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"step": ("", 12, "hours")}, "does not say whether time is the forecast's start"),
        ({"time": clock(6, "forecast_reference_time"), "step": ("", 12, "")}, "lead step has no unit of time"),
    ],
)
def test_a_lead_that_leaves_the_valid_time_open_is_refused(variables, cause):
    with pytest.raises(FileRefused, match=cause):
        read(model(**variables))


def test_fields_that_repeat_for_one_time_and_place_are_refused():
    temperature = ("time ahead level latitude longitude", np.full((1, 2, 2, 2, 2), 260.0), "K")
    with pytest.raises(FileRefused, match="vary along ahead, which is neither their time nor their place"):
        read(model(z=None, q=None, t=temperature, ahead=("ahead", [3, 24], "hours")))
