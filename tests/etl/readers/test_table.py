"""Tables as people write them. What they may hold is in test_table_kinds."""

import re
from datetime import datetime

import numpy as np
import pytest

from sondedb.errors import FileRefused
from tests.etl.readers.contract import Sample, read

HEADER = "station,time,pressure [hPa],height [m],temperature [°C]\n"
ROWS = """\
A,2020-01-13 12:00,1000.5,110,12.5
A,2020-01-13 12:00,850,1450,-2.25
A,2020-01-13 12:00,500,5600,
A,2020-01-14 00:00,1001,110,4
A,2020-01-14 00:00,850,1440,-3
A,2020-01-14 00:00,500,5590,-25
"""
TEXT = HEADER + ROWS


def sample():
    return Sample("ascents.csv", TEXT, 2, open_ended=True)


def dated(first, second, unit=""):
    return TEXT.replace("2020-01-13 12:00", first).replace("2020-01-14 00:00", second).replace("time", f"time{unit}")


def aligned(side):
    rows = [line.split(",") for line in TEXT.splitlines()]
    return "".join("".join(f"{cell:{side}20}" for cell in row).rstrip() + "\n" for row in rows)


def test_rows_of_one_station_and_time_are_a_sounding():
    found = read(TEXT)
    assert found.batch.times("nominal_time").tolist() == [datetime(2020, 1, 13, 12), datetime(2020, 1, 14)]
    assert found.batch["temperature_k"][:3] == pytest.approx([285.65, 270.9, np.nan], nan_ok=True)
    assert (found.batch.records[["line", "last_line"]].to_numpy().tolist(), found.notices) == ([[2, 4], [5, 7]], [])


SAME = {
    "tabs": TEXT.replace(",", "\t"),
    "semicolons and decimal commas": TEXT.replace(",", ";").replace(".", ","),
    "thousands points": TEXT.replace(",", ";").replace(".", ",").replace(";1000", ";1.000").replace(";14", ";1.4"),
    "thousands commas": TEXT.replace("1000.5", '"1,000.5"').replace("1450", '"1,450"'),
    "typographic minus": TEXT.replace(",-", ",−"),
    "titles": "Ascents, winter\nExported: 2024-05-06 10:00\n\n" + TEXT,
    "comments and bare separators": HEADER + "# checked\n" + ROWS + ",,,,\n",
    "units in cells": TEXT.replace(",110,", ",110 m,").replace("12.5", "12.5°C"),
    "line break in a name": TEXT.replace("pressure [hPa]", '"pressure\n[hPa]"'),
    "datum in the unit": TEXT.replace("[m]", "(m a.s.l.)"),
    "names that mean something else": TEXT.replace("station,", "day,model,station,").replace("A,", "Mon,RS41,A,"),
    "capitals": TEXT.upper(),
    "suffixes": "Site,Valid_UTC,P_mb,HGHT (m),Air temperature in degC\n" + ROWS,
    "row of units": "station,time,pressure,height,temperature\n,UTC,[hPa],m,C\n" + ROWS,
    "reversed columns": "".join(",".join(line.split(",")[::-1]) + "\n" for line in TEXT.splitlines()),
    "sorted by level": HEADER + "".join(ROWS.splitlines(keepends=True)[row] for row in (0, 3, 1, 4, 2, 5)),
    "joined files": TEXT.replace("A,2020-01-14 00:00,1001", HEADER + "A,2020-01-14 00:00,1001"),
    "missing code": TEXT.replace("5600,", "5600,-9999"),
    "missing word": TEXT.replace("5600,", "5600,N/A"),
    "flush right": aligned(">"),
    "flush left": aligned("<"),
    "day first": dated("13/01/2020 12:00", "14/01/2020 00:00"),
    "month first": dated("1/13/2020 12:00 PM", "1/14/2020 12:00 AM"),
    "dots": dated("13.01.2020 12:00", "13.01.2020 24:00"),
    "month names": dated("13 Jan 2020 12Z", '"January 14, 2020"'),
    "digits": dated("2020011312", "20200114T000000Z"),
    "offsets": dated("2020-01-13T22:00+10:00", "2020-01-13 17:00 -0700"),
    "zone": dated("2020-01-13 23:00", "2020-01-14 11:00", " [Australia/Sydney]"),
    "stated order": dated("13/01/20 14:00", "14/01/20 02:00", " [DD/MM/YY UTC+2]"),
    "counted": dated("12", "24", " [hours since 2020-01-13]"),
    "spreadsheet days": dated("43843.5", "43844", " [excel]"),
    "date and time": dated("2020-01-13,1200", "2020-01-14,0").replace("time", "date,time"),
    "h in the clock": dated("2020-01-13 12h00", "2020-01-14 00h00"),
    "marked names and units": "# station,time,pressure,height,temperature\n# ,,hPa,m,C\n" + ROWS,
    "joined files with marks": TEXT.replace("A,2020-01-14 00:00,1001", "\ufeffA,2020-01-14 00:00,1001"),
    "hour first": dated("12Z 13 Jan 2020", "00:00 14/01/2020"),
    "weekdays": dated("Mon Jan 13 12:00:00 2020", "Tuesday 2020-Jan-14 00:00"),
    "named standard": dated("2020-01-13T12", "2020-01-14T00", " [ISO 8601]"),
    "camel case": "StationName,DateTime,PressureHPa,height_m_asl,TemperatureC\n" + ROWS,
    "name beside the identifier": TEXT.replace("station,", "station,station_id,").replace("A,", "Roof,A,"),
    "only first rows filled": re.sub(r"A,.{16}(?=,[85])", ",", TEXT),
    "parts": dated("2020,Jan,13,12", "2020,1,14,0").replace("time", "year,month,day,hour"),
}


@pytest.mark.parametrize("way", SAME)
def test_other_ways_to_write_it_give_the_same_records(way):
    found = read(SAME[way])
    assert (found.refused, found.digests) == ([], read(TEXT).digests)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (dated("01/02/2020 12:00", "02/02/2020 00:00"), "line 2: time is '01/02/2020 12:00'.*--unit time=DD/MM/YYYY"),
        (dated("13/01/20 12:00", "14/01/20 00:00"), "which number is the day"),
        (dated("13/01/2020 12:00", "01/14/2020 00:00"), "which number is the day"),
        (dated("43843.5", "43844"), "--unit time=excel"),
        (TEXT.replace("time", "time (local)"), "'local', which is not a known zone"),
        ("station;time;pw [mm]\nA;2020-01-13;1,234\n", "line 2: pw is '1,234', which may be 1.234 or 1234"),
        ("station;time;p [hPa]\nA;2020-01-13;1.000\nA;2020-01-13;850\n", "may be 1.000 or 1000"),
        (TEXT.replace(" [°C]", ""), "no unit is stated for temperature.*--unit temperature=UNIT"),
        (TEXT.replace("[hPa]", "[psi]"), "column pressure, the unit 'psi' is not one of hpa"),
        (TEXT.replace(" [hPa]", "_psi"), "column pressure_psi, the unit 'psi' is not one of hpa"),
        ("station,time,ozone [DU]\nA,2020-01-13,300\n", "names a measurement that sondedb knows"),
        (TEXT.replace("pressure", "x").replace("height", "y"), "no pressure or height parts them"),
        (TEXT.replace("height [m]", "T [K]"), "T and temperature hold the same thing"),
        (TEXT + "time,station,pw [mm]\n2020-01-13,A,5\n", "line 8 starts another table"),
        ("p [hPa],t [C]\n1000,10\n850,1\n", "give --time.*give --station"),
        ("p [hPa],t [C]\n1000,10\n850,1\n" * 2, "holds 2 tables"),
    ],
)
def test_what_cannot_be_known_is_refused_with_the_cause(text, message):
    with pytest.raises(FileRefused, match=message):
        read(text)


def test_options_supply_what_a_table_lacks():
    text = "P,Height,Temperature,Q\n1000.5,110,12.5,1\n850,1450,-2.25,1\n500,5600,,2\n"
    units = {"p": "hPa", "height": "m", "TEMPERATURE": "C", "Q": "skip"}
    assert read(text, station="A", time="2020-01-13T12", units=units).digests == read(TEXT).digests[:1]


def test_an_option_settles_the_order_of_a_date():
    found = read(dated("01/02/2020 12:00", "02/02/2020 00:00"), units={"time": "DD/MM/YYYY"})
    assert found.batch.times()[0] == np.datetime64("2020-02-01T12")


@pytest.mark.parametrize(
    ("unit", "cell", "expected"),
    [
        ("GMT DD/MM/YYYY", "01/02/2020 12:00", "2020-02-01T12"),
        ("America/Phoenix DD/MM/YYYY", "01/02/2020 12:00", "2020-02-01T19"),
        ("hh:mm DD/MM/YYYY", "12:00 01/02/2020", "2020-02-01T12"),
        ("MM/DD/YYYY hh:mm", "01/02/2020 12:00", "2020-01-02T12"),
        ("YY/MM/DD", "01/02/03 12:00", "2001-02-03T12"),
    ],
)
def test_a_zone_or_a_clock_in_the_unit_does_not_change_the_order_of_the_date(unit, cell, expected):
    found = read(f"station,time,pw [mm]\nA,{cell},5\n", units={"time": unit})
    assert found.batch.times()[0] == np.datetime64(expected)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["0", "15", "45", "100", "1215"], ["00:00", "00:15", "00:45", "01:00", "12:15"]),
        (["0", "1500", "13000", "121500"], ["00:00", "00:15", "01:30", "12:15"]),
        (["0", "6", "15"], ["00:00", "06:00", "15:00"]),
    ],
)
def test_a_clock_that_has_lost_its_leading_zeros(cells, expected):
    found = read("station,date,time,pw [mm]\n" + "".join(f"A,2020-01-13,{cell},5\n" for cell in cells))
    assert [f"{time:%H:%M}" for time in found.batch.times().tolist()] == expected


@pytest.mark.parametrize(
    ("nominal", "local", "expected"),
    [("00:00", "12:15", datetime(2020, 1, 12, 23, 15)), ("12:00", "00:15", datetime(2020, 1, 13, 11, 15))],
)
def test_a_local_launch_time_is_the_one_nearest_the_nominal_time(nominal, local, expected):
    rows = "".join(f"A,2020-01-13 {nominal},{local},{level}\n" for level in ("1000,10", "850,1"))
    found = read("station,time,launch_time [UTC+13],p [hPa],t [C]\n" + rows)
    assert found.batch.times("launch_time").tolist() == [expected]


def test_a_row_without_a_time_does_not_hide_midnight():
    found = read("station,time,pw [mm]\nA,23:50,5\nA,,6\nA,00:10,7\n", time="2020-01-13T23:50")
    assert found.batch.times().tolist() == [datetime(2020, 1, 13, 23, 50), datetime(2020, 1, 14, 0, 10)]
    assert found.refused == [(3, "the row has no valid date and time")]


def test_a_leading_zero_is_no_group_of_thousands():
    found = read("station;time;pw [mm]\nA;2020-01-13;0.5\nA;2020-01-14;0,125\n")
    assert found.batch.numbers("pw_mm").tolist() == [0.5, 0.125]


def test_lines_above_the_table_may_give_the_station_and_the_launch():
    titles = "Station: Roof\nLaunch time: 2020-01-13 11:15\nLatitude,50.5 N\nLongitude = 8°15'W\n"
    record = read(titles + "p [hPa],t [C]\n1000,10\n850,1\n").batch.records.iloc[0]
    assert (record.station, record.launch_time) == ("Roof", datetime(2020, 1, 13, 11, 15))
    assert (record.latitude, record.longitude) == (50.5, -8.25)


def test_a_line_above_the_table_may_give_the_time():
    found = read("Station: A\nTime: 2020-01-13 12:00\np [hPa],t [C]\n1000,10\n850,1\n")
    assert found.batch.times().tolist() == [datetime(2020, 1, 13, 12)]


def test_a_wmo_number_gets_its_zero_back():
    batch = read("site,WMO,time,pw [mm]\nCamborne,3808,2020-01-13,5\n").batch
    assert list(batch.texts("station")) == ["03808"]


def test_a_launch_is_on_the_day_beside_it():
    found = read("station,date,launch_time,p [hPa],t [C]\nA,2020-01-13,23:15,1000,10\nA,2020-01-13,23:15,850,1\n")
    assert found.batch.times().tolist() == found.batch.times("launch_time").tolist() == [datetime(2020, 1, 13, 23, 15)]


def test_minus_999_is_missing_in_any_unit():
    batch = read("station,time,pw [mm],lwp [g/m2]\nA,2020-01-13,5,-999\nA,2020-01-14,-9.9,-20\n").batch
    np.testing.assert_equal([batch.numbers("pw_mm"), batch.numbers("liquid_water_mm")], [[5, np.nan], [np.nan, -0.02]])


def test_nines_are_missing_only_where_they_cannot_be_a_measurement():
    found = read(HEADER + "A,2020-01-13,999.9,-999,999.9\nA,2020-01-13,260,9999,-99.9\n")
    assert found.batch["pressure_hpa"] == pytest.approx([999.9, 260])
    np.testing.assert_equal([found.batch["height_m"], found.batch["temperature_k"]], [[np.nan, 9999], [np.nan] * 2])
    assert "-999 in height is taken as missing" in found.notices


@pytest.mark.parametrize(
    ("good", "bad", "line", "cause"),
    [
        ("-2.25", "#REF!", 3, "temperature is '#REF!', which is not a number"),
        ("-2.25", "28 F", 3, "but the column is in °C"),
        ("-2.25", "-2,25", 3, "the row has 6 cells, but there are 5 columns"),
        ("13 12:00,850", "33 12:00,850", 3, "no such date"),
        ("13 12:00,1000", "13 1x:00,1000", 2, "not a time"),
    ],
)
def test_a_damaged_row_refuses_its_whole_sounding(good, bad, line, cause):
    found = read(TEXT.replace(good, bad))
    assert (found.digests, [refusal.line for refusal in found.refusals]) == (read(TEXT).digests[1:], [line])
    assert cause in found.refusals[0].reason


def test_a_row_without_its_time_spoils_the_soundings_on_both_sides():
    found = read(TEXT.replace("2020-01-13 12:00,500", ",500"))
    assert (found.digests, [refusal.line for refusal in found.refusals]) == ([], [4, 4])


@pytest.mark.parametrize("footer", ["End of data\n", "Total,,4701.5,14300,-13.75\n"])
def test_a_footer_is_refused_by_itself(footer):
    found = read(TEXT + footer)
    assert (found.digests, [refusal.line for refusal in found.refusals]) == (read(TEXT).digests, [8])


def test_columns_that_are_not_used_are_named():
    found = read("station,time,pw [mm],operator,snr [dB]\nA,2020-01-13,5,Kim,3\n")
    assert found.notices == ["columns not used: operator", "columns that column water samples do not have: snr"]


def test_values_that_a_converter_shifted_are_refused():
    rows = "1000,10,5,200,5\n850,2,-4,220,9\n" + "".join(f"{p},-55,{250 + p // 10},30,\n" for p in (200, 150, 100))
    with pytest.raises(FileRefused, match=r"line 4: td is '270'.*shifted"):
        read("p [hPa],t [C],td [C],dir [deg],speed [kt]\n" + rows)


def test_real_damaged_file(data):
    with pytest.raises(FileRefused, match=r"line 63: DWPT is '280'.*shifted"):
        read(data / "formats/damaged/72293_2013_05_0100_3112.csv.gz")


def test_real_vendor_exports(data):
    folder, where = data / "formats/plain_tables", {"time": "2017-07-12", "position": (46.81, 6.94, 491)}
    units = {"Time": "s", "Height": "m", "P": "hPa", "T": "C", "U": "%", "WS": "m/s"}
    rs92 = read(folder / "RS92.PAY_20170712T000000.txt.gz", units=units, **where).batch
    assert rs92.levels(0).iloc[7].tolist() == pytest.approx([952.3, 549, 291.5, 77, 0.7, 210, 14])
    rs41 = read(folder / "RS41-PRE2018.PAY_20170712T000000.txt.gz", **where).batch
    assert rs41["dewpoint_k"][0] == pytest.approx(287.83)
    assert rs41["height_m"][-1] == pytest.approx(30750 / (1 + 30.75 / 6371), abs=10)  # geopotential, from GPS
    gault = read(folder / "upperair.sounding.202202030100.McGill-Gault.txt.gz", **where).batch
    assert (gault["height_m"][1], gault.records.longitude[0]) == pytest.approx((491 + 13.2, -73 - 8.967 / 60))


def test_real_iowa_state_soundings(data):
    batch = read(data / "formats/plain_tables/soundings_KILX.txt").batch
    assert (len(batch), batch.ragged.lengths[0], batch.records.station[0]) == (14, 131, "KILX")
    first = read(data / "formats/plain_tables/soundings_KGRB.txt").batch.levels(0).iloc[0]
    assert first.tolist() == pytest.approx([989, 210, 284.15, 273.15, 5 * 1852 / 3600, 195])
