from datetime import datetime, timedelta

import numpy as np
import pytest

from tests import samples
from tests.etl.readers.contract import Sample, read
from tests.samples import ASOS_HEADER

NOON = datetime(2020, 1, 5, 12, 30)
LINE = samples.asos(NOON, "FEW020 BKN250")


def table(*skies):
    return ASOS_HEADER + "".join(samples.asos(NOON + timedelta(hours=hour), sky) for hour, sky in enumerate(skies))


def sample():
    return Sample("EDZZ.csv", table("FEW020 BKN250", "CAVOK", "OVC005"), 3, open_ended=True)


def test_a_line_decoded_by_eye():
    batch = read(ASOS_HEADER + LINE).batch
    report = batch.records.iloc[0]
    assert (report.station, report.time, report.latitude, report.longitude) == ("EDZZ", NOON, 50.01, 8.01)
    assert (report.cover_min_oktas, report.cover_max_oktas, report.base_m) == (5, 7, 609.6)
    assert (report.temperature_k, report.dewpoint_k) == (288.15, 278.15)
    assert batch["layer_base_m"] == pytest.approx([609.6, 7620])


def test_some_states_show_only_in_the_metar():
    batch = read(table("CAVOK", "NCD", "VV002", "SKC", "", "TEMPO CAVOK", "COR NSC")).batch
    assert batch.texts("sky").tolist() == ["cavok", "ncd", "obscured", "reported", "missing", "missing", "nsc"]
    assert np.flatnonzero(batch.numbers("correction") == 1).tolist() == [6]


def test_a_download_of_the_metar_alone_is_decoded():
    text = "station,valid,metar\nEDZZ,2020-01-05 12:30,EDZZ 051230Z 25008KT SCT030 15/05 Q1013\n"
    report = read(text).batch.records.iloc[0]
    assert (report.cover_min_oktas, report.base_m, report.temperature_k) == (3, 914.4, 288.15)


def test_local_times_need_their_zone():
    local = ASOS_HEADER + LINE.replace("2020-01-05 12:30", "2020-01-05 05:30")
    assert read("#DEBUG: Time Zone     -> America/Phoenix\n" + local).batch.times().tolist() == [NOON]
    assert "download the file with times in UTC" in read(local).refused[0][1]


def test_the_hour_that_comes_twice_when_the_clocks_go_back():
    """In Chicago on 2020-11-01, 01:53 was 06:53 UTC and then 07:53 UTC."""
    head = "#DEBUG: Time Zone     -> America/Chicago\nstation,valid,skyc1,metar\n"
    rows = [f"ORD,2020-11-01 01:53,CLR,{metar}\n" for metar in ("KORD 010653Z CLR", "KORD 010753Z CLR", "M")]
    found = read(head + "".join(rows))
    assert found.batch.times().tolist() == [datetime(2020, 11, 1, 6, 53), datetime(2020, 11, 1, 7, 53)]
    assert [(line, "the clocks change" in cause) for line, cause in found.refused] == [(5, True)]


def test_one_metar_with_the_wrong_hour_does_not_make_the_times_local():
    text = table("CAVOK", "CAVOK", "CAVOK", "CAVOK").replace("051330Z", "051230Z")
    assert read(text).refused == []
    assert [line for line, _ in read(text.replace("051430Z", "051330Z")).refused] == [3, 4]


@pytest.mark.parametrize("spelling", ["1/5/2020 12:30", "05/01/2020 12:30", "05.01.2020 12:30:00", "1/5/2020 12:30 PM"])
def test_the_metar_settles_a_spreadsheet_s_date(spelling):
    assert read(ASOS_HEADER + LINE.replace("2020-01-05 12:30", spelling)).batch.times().tolist() == [NOON]


def test_an_ambiguous_date_is_refused():
    assert "cannot be told" in read("station,valid,skyc1\nEDZZ,1/5/2020 12:30,CLR\n").refused[0][1]


def test_semicolons_and_decimal_commas_give_the_same_records():
    text = table("FEW020 BKN250", "CAVOK")
    assert read(text.replace(",", ";").replace(".", ",")).digests == read(text).digests


def test_a_damaged_line_is_refused_alone():
    damaged = [LINE.replace("59.00", "5q.00"), LINE.replace(",FEW,", ",FEM,"), LINE.replace("EDZZ,", "M,"), "EDZZ,1\n"]
    found = read(ASOS_HEADER + LINE + "".join(damaged))
    assert len(found.batch) == 1
    assert sorted(found.refused) == [
        (3, "tmpf is '5q.00', which is not a number"),
        (4, "skyc1 is 'FEM', which is not a sky condition"),
        (5, "the station is missing"),
        (6, "the line has 2 cells, but there are 15 columns"),
    ]


def test_letter_case_changes_no_sky():
    text = table("FEW020 BKN250", "CAVOK", "COR NSC")
    assert read(text.lower()).digests == read(text).digests


@pytest.mark.parametrize("amount", ["///", "M", ""])
def test_a_base_without_an_amount_is_a_layer(amount):
    """As the group ///020 is in a METAR."""
    batch = read(ASOS_HEADER + LINE.replace(",FEW,", f",{amount},").replace("FEW020", "///020")).batch
    np.testing.assert_allclose(batch["layer_base_m"], [2000 * 0.3048, 25000 * 0.3048])
    np.testing.assert_equal(batch["layer_min_oktas"], [np.nan, 5])
    assert batch.numbers("base_m")[0] == pytest.approx(2000 * 0.3048)
