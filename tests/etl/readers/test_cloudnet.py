import pytest

from sondedb.errors import FileRefused
from tests.etl.readers import made
from tests.etl.readers.contract import Sample, read
from tests.etl.readers.made import same, times


def cloudnet(kind="mwr", **others):
    variables = {
        "time": ("time", [0.5, 1.0, 1.5], "hours since 2019-07-01 00:00:00 +00:00"),
        "iwv": ("time", [20.0, 21, 35], "kg m-2"),
        "lwp": ("time", [10.0, 50, 900], "g m-2"),
        "zenith_angle": ("time", [0.0, 0, 60], "degree"),
    }
    described = {"cloudnet_file_type": kind, "location": "Jülich", "year": "2019", "month": "07", "day": "01"}
    return made.netcdf(variables | others, described)


def sample():
    return Sample("20190701_juelich_hatpro.nc", cloudnet(), 3)


def test_samples_with_rpgs_flags():
    batch = read(cloudnet(quality_flag=("time", [2, 4, 7]))).batch
    assert (batch.texts("station")[0], times(batch)[0]) == ("Jülich", "2019-07-01T00:30:00")
    names = ("pw_mm", "liquid_water_mm", "view_elevation_deg", "rain", "source_qc")
    same(
        [batch.numbers(name) for name in names], [[20, 21, 35], [0.01, 0.05, 0.9], [90, 90, 30], [0, 0, 1], [0, -1, 1]]
    )


def test_the_flags_of_the_single_pointing_product():
    batch = read(cloudnet("mwr-single", iwv_quality_flag=("time", [0, 32, 8]))).batch
    same([batch.numbers("rain"), batch.numbers("source_qc")], [[0, 1, 0], [0, 0, 1]])


def test_hours_since_midnight_take_the_files_date():
    batch = read(cloudnet(time=("time", [0.5, 1.0, 23.0], "hours since midnight"))).batch
    assert times(batch)[2] == "2019-07-01T23:00:00"


def test_a_position_in_the_attributes():
    place = {"station_latitude": "50°54'36'' North", "station_longitude": "6.41°East", "station_altitude": "111 meters"}
    variables = {"time": ("time", [0.5], "hours since 2019-07-01"), "iwv": ("time", [20.0], "kg m-2")}
    batch = read(made.netcdf(variables, place | {"cloudnet_file_type": "mwr"})).batch
    same([batch.numbers(name)[0] for name in ("latitude", "longitude", "elevation_m")], [50.91, 6.41, 111])


def test_local_time_is_refused():
    with pytest.raises(FileRefused, match="times are local"):
        read(cloudnet(time_reference=("", 0)))


def test_a_real_day_from_bucharest(data):
    loaded = read(data / "formats/mwr_cloudnet/20201022_bucharest_hatpro.nc")
    batch = loaded.batch
    assert (len(batch), times(batch.take([-1])), loaded.sites[0].latitude) == (64718, ["2020-10-22T23:59:59"], 44.348)
    same([batch.numbers(name)[0] for name in ("pw_mm", "liquid_water_mm")], [10.424081, -0.0040283], within=1e-6)


def test_a_real_file_of_rpgs_software(data):
    loaded = read(data / "formats/mwr_cloudnet/palaiseau_hatpro.nc")
    (site,) = loaded.sites
    assert (site.latitude, site.longitude, site.elevation_m) == (48.713, 2.208, 158)
    assert times(loaded.batch)[0] == "2021-10-07T00:05:53"
    same(loaded.batch.numbers("liquid_water_mm")[0], 0.00085367, within=1e-8)
