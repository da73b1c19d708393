from datetime import datetime

import numpy as np
import pytest

from tests.etl.readers.contract import Sample, read

NEW = """\
    254      0      1      MAR    2020
      1  99999   6999  50.10S128.25E   110   2315
      2  99999  99999  99999      9  99999      3
      3          EDZZ                   79     ms
      9  10020    110    100     50    200     30
      6  99999   3000  99999  99999    240    120
      4   8500   1440     15    -35  99999  99999
      7   2500  10300   -560  99999    260    415
      5     70  32767   -480  99999  99999  99999
"""
ORIGINAL = """\
    254     12     31      DEC    1985
      1  23999  72999  32.12 110.93    788  32767
      2  32767  32767  32767      6  32767      0
      3           XYZ                32767     kt
      9    925    788     55    -20    140     10
      4    850   1480     70  32767  32767  32767
"""


def sample():
    return Sample("raobs.fsl", NEW + ORIGINAL, 2)


def test_the_header():
    found = read(NEW)
    record = found.batch.records.iloc[0]
    assert (record.station, record.latitude, record.longitude, record.elevation_m) == ("06999", -50.1, 128.25, 110)
    assert (record.time, record.launch_time) == (datetime(2020, 3, 1), datetime(2020, 2, 29, 23, 15))
    assert "EDZZ" in found.sites[0].aliases


def test_a_wind_with_only_a_height_goes_to_that_height():
    batch = read(NEW).batch
    assert batch["height_m"].tolist() == [110, 1440, 3000, 10300, 32767]
    np.testing.assert_equal(batch["pressure_hpa"], [1002, 850, np.nan, 250, 7])
    assert batch["level_code"].tolist() == [1, 0, 0, 2, 0]


def test_the_original_form_has_whole_hpa_and_western_longitudes():
    batch = read(ORIGINAL).batch
    assert (batch["pressure_hpa"].tolist(), batch.records.longitude[0]) == ([925, 850], -110.93)
    assert batch["wind_speed_ms"] == pytest.approx([5.1444, np.nan], abs=1e-4, nan_ok=True)


@pytest.mark.parametrize("numbers", ["99999  72999", "23999  99999"])
def test_a_station_without_a_number_does_not_make_the_original_form_the_new(numbers):
    batch = read(ORIGINAL.replace("23999  72999", numbers)).batch
    assert batch["pressure_hpa"].tolist() == [925, 850]


def test_a_lost_line_refuses_its_sounding_only():
    found = read(NEW.replace("      4   8500   1440     15    -35  99999  99999\n", "") + ORIGINAL)
    assert (len(found.digests), found.refused) == (1, [(3, "the sounding announces 9 lines, but has 8")])


def test_real_file(data):
    batch = read(data / "formats/fsl/UA_FULL_DEC21.FSL").batch
    assert (len(batch), batch.records.station[0], batch.records.launch_time[1]) == (
        30,
        "87576",
        datetime(2021, 12, 2, 11, 34),
    )
    assert batch.levels(0).iloc[0].tolist() == pytest.approx([1014, 20, 291.55, 288.05, 2.1, 120, 1])
