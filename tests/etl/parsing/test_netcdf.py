"""What all the netCDF readers share, tried through the radiometer's."""

import os
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import numpy as np
import pytest

from sondedb.errors import FileRefused
from sondedb.etl import readers
from sondedb.etl.parsing import unusable
from sondedb.etl.parsing.netcdf import library, opened
from sondedb.etl.parsing.netcdf import times as netcdf_times
from sondedb.etl.sources import Source, find
from tests.etl.readers import made
from tests.etl.readers.contract import read
from tests.etl.readers.made import same, times

FORMATS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]


def radiometer(vap=(1.0, 2.0, 3.0), described="cm", others=None, **layout):
    variables = {"vap": ("time", vap, described), "liq": ("time", np.zeros(len(vap)), "cm")}
    return made.arm(20 * np.arange(len(vap)), variables | (others or {}), **layout)


def water(content, **options):
    return read(content, **options).batch.numbers("pw_mm")


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("unlimited", ["time", None])
def test_every_format_is_read_whole_and_refused_when_its_last_byte_is_missing(format, unlimited):
    content = radiometer(format=format, unlimited=unlimited)
    same(water(content), [10, 20, 30])
    with pytest.raises(FileRefused, match=f"cut short: it has {len(content) - 1:,} of its {len(content):,} bytes"):
        read(content[:-1])


def test_packed_values_are_unpacked():
    packed = {"units": "cm", "scale_factor": 0.01, "add_offset": 10.0, "_FillValue": np.int16(-1)}
    same(water(radiometer(np.int16([-999, -1, -750]), packed)), [0.1, None, 25])


def test_unsigned_values_do_not_turn_negative():
    packed = {"units": "mm", "scale_factor": 0.25, "_Unsigned": "true", "_FillValue": np.int8(-1)}
    same(water(radiometer(np.int8([100, -56, -1]), packed)), [25, 50, None])


@pytest.mark.parametrize("fill", [-9999, -999, -9999.9, 9.96921e36, 1e20, np.inf])
def test_undeclared_fill_values_are_missing(fill):
    same(water(radiometer(np.float32([1, fill]))), [10, None])


def test_a_value_beyond_its_valid_range_is_kept_for_the_checks():
    same(water(radiometer([12.0], {"units": "cm", "valid_max": 10.0})), [120])


def test_unit_may_stand_for_units():
    same(water(radiometer([25.0], {"unit": "kg m**-2"})), [25])


def test_a_32_bit_value_is_stored_as_it_was_written():
    assert water(radiometer(np.float32([2.37]))).tolist() == [23.7]


def test_an_unknown_unit_is_refused_with_the_option_that_supplies_it():
    content = radiometer([25.0], "furlongs")
    with pytest.raises(FileRefused, match=r"vap.*furlongs.*--unit vap=UNIT"):
        read(content)
    same(water(content, units={"VAP": "mm"}), [25])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2019-04-02 22:00:02 0:00", (2019, 4, 2, 22, 0, 2)),
        ("1970-1-1 0:00:00 0:00", (1970, 1, 1)),
        ("2010-10-26T12:00:00+00:00", (2010, 10, 26, 12)),
        ("1992-10-8 15:15:42 -6:00", (1992, 10, 8, 21, 15, 42)),
        ("2020-01-01 05:30 +0530", (2020, 1, 1)),
        ("2017-07-11T22:50:42.5Z", (2017, 7, 11, 22, 50, 42, 500000)),
        ("2.1.2001, 00:00:00", (2001, 1, 2)),
        ("2020-01-01 1130", (2020, 1, 1, 11, 30)),
        ("2020-01-01T113015Z", (2020, 1, 1, 11, 30, 15)),
        ("2020-01-01 +0100", (2019, 12, 31, 23)),
        ("1582-10-04", (1582, 10, 14)),  # the last Julian day
    ],
)
def test_the_origin_of_a_time_unit(text, expected):
    assert netcdf_times.moment(text) == datetime(*expected, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    "text", ["2019-02-30", "2019-07-01 25:00", "2019-07-01 11 30", "midnight", "2019-07-01 00:00 EST", ""]
)
def test_an_origin_that_is_no_time_is_not_guessed(text):
    assert np.isnan(netcdf_times.moment(text))


def test_base_time_counts_where_the_offset_names_the_wrong_origin():
    late = {"base_time": ("", made.JULY_FIRST + 79202, "seconds since 1970-1-1 0:00:00 0:00")}
    assert times(read(radiometer([1.0], others=late)).batch) == ["2019-07-01T22:00:02"]


def test_time_counts_in_a_file_whose_offsets_a_tool_has_moved():
    moved = {
        "time_offset": ("time", [0.0], "minutes since 2019-07-01 04:00:00"),
        "time": ("time", [0.0], "minutes since 2019-07-01 04:00:00"),
    }
    assert times(read(radiometer([1.0], others=moved)).batch) == ["2019-07-01T04:00:00"]


def test_a_model_calendar_is_refused():
    clock = {"base_time": None, "time": ("time", [0.0], {"units": "days since 2019-07-01", "calendar": "360_day"})}
    with pytest.raises(FileRefused, match="calendar 360_day"):
        read(radiometer([1.0], others=clock))


def test_a_sample_with_no_time_or_no_value_is_refused_by_its_number():
    gaps = {"time_offset": ("time", [0, np.nan, 40]), "liq": ("time", [0, 0, -9999.0], "cm")}
    loaded = read(radiometer([1, 2, -9999.0], others=gaps))
    assert sorted(loaded.refused) == [(2, "the record is unusable: it has no time"), (3, "all its values are missing")]


def test_variables_on_other_dimensions_are_refused():
    with pytest.raises(FileRefused, match="liq does not lie on the dimensions of vap"):
        read(radiometer(others={"liq": ("other", [0.0, 0.0], "cm")}))


def test_detecting_and_reading_open_a_file_once(monkeypatch):
    calls, header = [], library.header
    monkeypatch.setattr(library, "header", lambda source: calls.append(source) or header(source))
    read(radiometer())
    assert len(calls) == 1


def test_text_files_start_no_process_and_import_no_library():
    script = """if True:
        import sys
        from sondedb.etl import readers, sources
        from sondedb.etl.parsing.netcdf import library
        assert not any(reader.detect(sources.Source.of_bytes("a", b"words")) for reader in readers.READERS.values())
        assert not library._child.cache_info().currsize and not {"netCDF4", "pyproj", "xarray"} & set(sys.modules)
    """
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_a_file_that_stalls_the_library_is_refused_and_the_next_is_read(monkeypatch):
    content = radiometer()
    library._child(os.getpid()).stop()
    with monkeypatch.context() as patch:
        patch.setattr(library, "PATIENCE_S", 1e-4)
        with pytest.raises(FileRefused, match="crashed or stalled"):
            read(content)
    same(water(content), [10, 20, 30])


def test_threads_do_not_read_each_others_files():
    contents = [radiometer([float(number)]) for number in range(1, 9)]
    with ThreadPoolExecutor(4) as pool:
        same(np.concatenate(list(pool.map(water, contents))), range(10, 90, 10))


def test_a_garbled_hdf5_file_is_refused_or_read():
    content, refused = radiometer(format="NETCDF4"), 0
    for seed in range(4):
        chance, garbled = random.Random(seed), bytearray(content)
        for _ in range(20):
            garbled[chance.randrange(48, 2000)] = chance.randrange(256)
        try:
            read(bytes(garbled))
        except FileRefused:
            refused += 1
    assert refused
    same(water(content), [10, 20, 30])


def test_a_text_file_is_not_opened_as_netcdf():
    with pytest.raises(FileRefused, match="not a netCDF file"):
        opened(Source.of_bytes("a.nc", b"<html>Not found</html>"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: made.netcdf({"water_counts_high": ("bins", [1, 2])}), "raw photon counts"),
        (lambda: made.netcdf({"omega": ("lev", [1.0]), "div": ("lev", [1.0])}), "a finished analysis"),
        (lambda: made.netcdf({}, {"sondedb_method": "eof"}), r"export of a product \(eof\)"),
        (lambda: made.netcdf({"salinity": ("depth", [35.0])}, {"title": "CTD"}), r"\(CTD\).*variables are: salinity"),
        (lambda: bytes(7) + b"\x04" + bytes(196) + b"GVARRAW ", "McIDAS AREA"),
        (lambda: b"GRIB\0\0\0\x02" + bytes(8), "GRIB: convert"),
    ],
)
def test_a_file_that_cannot_be_used_is_refused_for_what_it_is(content, cause):
    with pytest.raises(FileRefused, match=cause):
        read(content())


def test_nothing_is_said_of_a_file_that_is_not_known():
    assert unusable.cause(Source.of_bytes("a.txt", b"GRIB files are in the other folder")) is None


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("formats/not_usable/*.ara", "McIDAS AREA"),
        ("formats/not_usable/sgprl*", "raw photon counts"),
        ("arrays/varanal/sgp*.cdf", "finished analysis"),
        ("arrays/varanal/twp*.cdf", "finished analysis"),
        ("arrays/eurec4a_halo/*Level_4*", "circle product"),
    ],
)
def test_real_files_that_cannot_be_used(data, pattern, cause):
    with pytest.raises(FileRefused, match=cause):
        readers.detect(*find(data.glob(pattern)))
