from datetime import datetime

import numpy as np
import pytest

from sondedb.observations.kinds import LevelCode
from tests.etl.readers.contract import Sample, read

NAMES = "Time Press Temp Dewpt RH Ucmp Vcmp spd dir Wcmp Lon Lat Ele Azi Alt Qp Qt Qrh Qu Qv QdZ"
UNITS = "sec mb C C % m/s m/s m/s deg m/s deg deg deg deg m code code code code code code"
LEVELS = (
    "0.0 999.0 10.0 5.0 71.0 0.0 3.0 3.0 180.0 999.0 -97.500 35.000 999.0 999.0 110.0 1.0 1.0 1.0 1.0 1.0 9.0",
    "60.0 965.0 40.0 3.0 70.0 9999.0 9999.0 999.0 999.0 5.0 9999.0 999.0 999.0 999.0 99999.0 1.0 3.0 2.0 9.0 9.0 1.0",
)


def esc(kind="Sounding/Ascending", site="KXYZ Testfield, OK / 72999", nominal="2020, 03, 01, 00:00:00"):
    header = {
        "Data Type": kind,
        "Project ID": "TEST",
        "Release Site Type/Site ID": site,
        "Release Location (lon,lat,alt)": "097 30.00'W, 35 00.00'N, -97.500, 35.000, 110.0",
        "UTC Release Time (y,m,d,h,m,s)": "2020, 02, 29, 23:15:07",
        "Radiosonde Serial Number": "R1234567",
        "Radiosonde Type": "Vaisala RS41",
    }
    lines = [f"{label + ':':35}{value}" for label, value in header.items()] + ["/"] * 4
    lines.append(f"Nominal Release Time (y,m,d,h,m,s):{nominal}")
    lines += [" ".join(f"{cell:>8}" for cell in row.split()) for row in (NAMES, UNITS, "-------- " * 21, *LEVELS)]
    return "\n".join(lines) + "\n"


def sample():
    return Sample("day.cls", esc() + esc(site="Otherfield / 72998"), 2, open_ended=True)


def test_the_header():
    found = read(esc())
    record = found.batch.records.iloc[0]
    assert (record.station, record.serial, record.sonde_type) == ("72999", "R1234567", "Vaisala RS41")
    assert (record.time, record.launch_time) == (datetime(2020, 3, 1), datetime(2020, 2, 29, 23, 15, 7))
    assert found.sites[0].aliases == ("KXYZ",)


@pytest.mark.parametrize("code", ["-999.0", "99999.0"])
def test_a_code_in_place_of_the_elevation(code):
    assert read(esc().replace("35.000, 110.0", f"35.000, {code}")).sites[0].elevation_m is None


def test_the_serial_and_the_sonde_on_one_line():
    joined = esc().replace("Radiosonde Serial Number: ", "Sonde Id/Sonde Type: ").replace("R1234567", "0612/RS92-SGP")
    record = read(joined.replace("Radiosonde Type:", "Operator:")).batch.records.iloc[0]
    assert (record.serial, record.sonde_type) == ("0612", "RS92-SGP")


def test_the_older_names_of_class():
    older = esc().replace("  spd", " Wspd").replace("Qrh", " Qh").replace("3.0      2.0", "3.0      3.0")
    batch = read(older).batch
    assert batch["wind_speed_ms"][0] == 3
    assert batch["level_code"][1] == LevelCode.FAILED_TEMPERATURE | LevelCode.FAILED_HUMIDITY


def test_each_column_has_its_own_missing_code():
    batch = read(esc()).batch
    assert batch["pressure_hpa"].tolist() == [999, 965]
    assert np.isnan([batch[name][1] for name in ("height_m", "wind_speed_ms", "level_latitude")]).all()


def test_a_value_that_the_file_calls_bad_is_kept_and_marked():
    batch = read(esc()).batch
    assert (batch["temperature_k"][1], batch["level_code"][1]) == pytest.approx(
        (313.15, int(LevelCode.FAILED_TEMPERATURE))
    )


def test_a_dropsonde_has_no_station_position_or_nominal_time():
    found = read(esc("Dropsonde/Descending", "N99ZZ", "2020, 02, 29, 23:15:07"))
    assert (found.batch.records.platform[0], found.sites[0].mobile) == ("aircraft", True)
    assert np.isnat(found.batch.times("nominal_time")[0])


def test_real_file(data):
    batch = read(data / "formats/eol_esc/SMN_GTSBUFR_20190104.cls.gz").batch
    assert batch.texts("station").tolist() == ["87623", "87418", "87344", "87155"]
    second = [989.1, 198, 293.15, 284.65, 58.1, 1.7, 291, 2, -36.593, -64.28]
    assert batch.levels(0).iloc[1].tolist()[:10] == pytest.approx(second)


def test_the_users_time_overrides_a_release_time_that_cannot_be_read():
    text = sample().data.decode()
    one = "Data Type:" + text.split("Data Type:")[1]
    lines = one.split("\n")
    lines[4] = lines[4].partition(":")[0] + ": at dawn"
    assert read("\n".join(lines)).refusals[0].reason.endswith("give --time")
    assert str(read("\n".join(lines), time="2020-06-15T11:05").batch.times("launch_time")[0]) == "2020-06-15T11:05:00"
