import numpy as np
import pytest

from sondedb.errors import FileRefused
from tests.etl.readers import made, test_arm_sonde, test_gruan
from tests.etl.readers.contract import Sample, read
from tests.etl.readers.made import same, times

PROFILE = {"featureType": "profile", "station": "10393"}
HOURS = {"time": ("profile", [0, 12], "hours since 2019-07-01")}
TABLE = np.array([[290.0, 270, 250], [295, 272, np.nan]])


def named(standard_name, units):
    return {"standard_name": standard_name, "units": units}


def levels(dimensions, pressure_pa, temperature):
    return {
        "var1": (dimensions, pressure_pa, named("air_pressure", "Pa")),
        "var2": (dimensions, temperature, named("air_temperature", "K")),
    }


def single(attributes=PROFILE, **others):
    variables = levels("z", [1e5, 7e4], [293.15, 273.15]) | {"time": ("", 6, "hours since 2019-07-01")}
    return made.netcdf(variables | others, attributes)


PRESSURES = np.array([[1e5, 7e4, 5e4], [1e5, 7e4, np.nan]])
LAYOUTS = {
    "table": levels("profile level", PRESSURES, TABLE),
    "turned": levels("level profile", PRESSURES.T, TABLE.T),
    "contiguous": levels("obs", PRESSURES.ravel()[:5], TABLE.ravel()[:5])
    | {"row_size": ("profile", [3, 2], {"sample_dimension": "obs"})},
    "indexed": levels("obs", PRESSURES.T.ravel()[:5], TABLE.T.ravel()[:5])
    | {"parent": ("obs", [0, 1, 0, 1, 0], {"instance_dimension": "profile"})},
}


def sample():
    return Sample("profiles.nc", made.netcdf(HOURS | LAYOUTS["contiguous"], PROFILE), 2)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_soundings(layout):
    batch = read(made.netcdf(HOURS | LAYOUTS[layout], PROFILE)).batch
    assert (times(batch), batch.ragged.lengths.tolist()) == (["2019-07-01T00:00:00", "2019-07-01T12:00:00"], [3, 2])
    same([batch["pressure_hpa"], batch["temperature_k"]], [[1000, 700, 500, 1000, 700], [290, 270, 250, 295, 272]])


def test_shared_levels_and_a_station_for_each_row():
    variables = {
        "plev": ("plev", [1000.0, 700, 500], named("air_pressure", "hPa")),
        "ta": ("profile plev", TABLE, "K"),
        "station": ("profile letters", np.array([list("10393"), list("06610")], "S1")),
    }
    batch = read(made.netcdf(HOURS | variables, {"featureType": "profile"})).batch
    assert batch.texts("station").tolist() == ["10393", "06610"]
    same(batch["pressure_hpa"], [1000, 700, 500] * 2)


def test_counts_that_do_not_add_up_are_refused():
    wrong = {"row_size": ("profile", [3, 3], {"sample_dimension": "obs"})}
    with pytest.raises(FileRefused, match="row_size does not add up"):
        read(made.netcdf(HOURS | LAYOUTS["contiguous"] | wrong, PROFILE))


def test_components_and_mixing_ratio_are_turned_into_the_archives_forms():
    batch = read(single(u=("z", [10.0, 0], "m s-1"), v=("z", [0.0, -5], "m s-1"), mr=("z", [0.007727, 0], "1"))).batch
    same([batch["wind_speed_ms"], batch["wind_direction_deg"]], [[10, 5], [270, 0]])
    same(batch["dewpoint_k"], [283.15, None], within=0.05)  # 12.27 hPa saturates at 10 °C


def test_geometric_altitude_becomes_geopotential_height():
    # In the US Standard Atmosphere, whose gravity is that of 45.5 N, 20,000 m is 19,937 gpm.
    batch = read(single(alt=("z", [0.0, 20000], named("altitude", "m")), lat=("", 45.54), lon=("", 0.0))).batch
    same(batch["height_m"], [0, 19937], within=1)


def test_a_file_with_no_time_needs_the_option():
    with pytest.raises(FileRefused, match="--time"):
        read(single(time=None))
    assert times(read(single(time=None), time="2019-07-01T12:00").batch) == ["2019-07-01T12:00:00"]


def test_a_variable_with_no_unit_needs_the_option():
    content = single(rh=("z", [0.5, 0.2]))
    with pytest.raises(FileRefused, match="--unit rh=UNIT"):
        read(content)
    same(read(content, units={"rh": "fraction"}).batch["rh_pct"], [50, 20])


def test_a_series_on_the_ground_is_not_taken_for_a_sounding():
    with pytest.raises(FileRefused, match="a series at one level"):
        read(made.netcdf(levels("time", [99000.0, 99100], [280.0, 281])))


def test_a_descent_is_not_given_the_ground_at_its_top():
    clock = {"time": ("z", [600, 0], "seconds since 2019-07-01"), "height": ("z", [1000.0, 3000], "m")}
    assert np.isnan(read(single(**clock)).batch.numbers("elevation_m")[0])


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (("46.81 degrees", "6.94 degrees", "491 meters"), (46.81, 6.94, 491)),
        (("46.81 degrees_south", "6.94W", "-12 m a.s.l."), (-46.81, -6.94, -12)),
        (("50°54'36'' North", "6°24.6' West", "1000 ft"), (50.91, -6.41, 304.8)),
        (("46,81 N", "-6 30 00", "0.491 km"), (46.81, -6.5, 491)),
    ],
)
def test_a_position_in_words(written, expected):
    batch = read(single(PROFILE | dict(zip(("latitude", "longitude", "elevation"), written, strict=True)))).batch
    same([batch.numbers(name)[0] for name in ("latitude", "longitude", "elevation_m")], expected)


@pytest.mark.parametrize("unit", ["m AGL", "meters above ground level"])
def test_a_unit_may_say_that_heights_are_above_the_ground(unit):
    """At 45 N and 1.5 km, geopotential height is 0.4 m less than altitude."""
    batch = read(single(PROFILE | {"elevation": 500.0}, height=("z", [0.0, 1000], unit))).batch
    same(batch["height_m"], [500, 1499.6], within=0.1)


def test_the_export_of_a_dataset_loads_again(lite, tmp_path):
    originals = [test_arm_sonde.sample(), test_gruan.sample()]
    for original in originals:
        (tmp_path / original.name).write_bytes(original.content)
    lite.load([tmp_path / original.name for original in originals])
    lite.create_dataset("both")
    lite.export("both", tmp_path / "both.nc")
    again = read(tmp_path / "both.nc").batch
    assert sorted(again.texts("station")) == ["74646", "GRUAN-LIN"]
    for original in (read(original.content).batch for original in originals):
        copy = again.take(again.times() == original.times()[0])
        assert all(times(copy, name) == times(original, name) for name in ("launch_time", "nominal_time"))
        for name in original.arrays:
            same(copy[name], original[name])


def test_a_real_ascent_from_barbados(data):
    batch = read(next((data / "formats/cf_sonde").iterdir())).batch
    assert [batch.texts(name)[0] for name in ("station", "sonde_type", "serial")] == ["BCO", "RS41-SGP", "R4630814"]
    assert (times(batch, "launch_time"), batch.ragged.size) == (["2020-01-26T22:44:55"], 5274)
    first = ("pressure_hpa", "height_m", "temperature_k", "rh_pct", "wind_direction_deg", "elapsed_s")
    same([batch[name][0] for name in first], [1011.7155, 24.93962, 299.25, 74, 119, 0])
