import re
import textwrap
from datetime import datetime

import numpy as np
import pytest

from sondedb.errors import FileRefused
from tests import samples
from tests.etl.readers.contract import Sample, read

RULE = "-" * 77
THIRTEEN = f"""\
10999 EDZZ Testfield Observations at 12Z 29 Feb 2020
{RULE}
   PRES   HGHT   TEMP   DWPT   FRPT   RELH   RELI   MIXR   DRCT   SKNT   THTA   THTE   THTV
    hPa     m      C      C      C      %      %    g/kg    deg   knot     K      K      K
{RULE}
 1000.0     20
  990.0    110   -5.0   -8.0   -7.1     79     83   2.12    200     10  268.9  275.0  269.3
  500.0   5300  -35.0                                       260     50  290.3         290.3
"""
NEWER = f"""\
<!DOCTYPE html>
<HTML><BODY>
<H1>Observations for Station 10999 at 12 UTC 29 Feb 2020</H1>
<H3>TESTFIELD, GERMANY</H3>
<PRE>
{RULE}
   PRES   HGHT   TEMP   DWPT   RELH   MIXR   DRCT   SPED   THTA   THTE   THTV
    hPa      m      C      C      %   g/kg    deg    m/s      K      K      K
{RULE}
  990.0    110   -5.0   -8.0     79   2.12    200    5.1  268.9  275.0  269.3
  500.0   5300  -35.0                         260   25.7  290.3
</PRE>
<H3>Sounding Indices</H3>
<TABLE>
<TR><TD>SLAT</TD><TD>Station Latitude</TD><TD style="text-align: right;">50.01</TD><TD>degrees_north</TD></TR>
<TR><TD>SLON</TD><TD>Station Longitude</TD><TD style="text-align: right;">-8.25</TD><TD>degrees_east</TD></TR>
<TR>
<TD>SELV</TD>
<TD>Station Elevation</TD>
<TD>110</TD>
</TR>
</TABLE></BODY></HTML>
"""


def sample():
    return Sample("10999.txt", samples.wyoming_record(2), 2, open_ended=True)


def test_the_station_information():
    (site,) = read(samples.wyoming()).sites
    assert (site.all_aliases, site.name, site.latitude, site.elevation_m) == (["10999", "EDZZ"], "Testfield", 50, 110)


@pytest.mark.parametrize("change", [str.upper, str.lower, lambda text: textwrap.indent(text, " ")])
@pytest.mark.parametrize("text", [samples.wyoming_record(2), NEWER], ids=["text", "page"])
def test_another_letter_case_or_an_indent_gives_the_same_soundings(text, change):
    assert read(change(text)).digests == read(text).digests


@pytest.mark.parametrize("text", [samples.wyoming(), NEWER], ids=["text", "page"])
def test_a_position_that_is_cut_short_is_not_used(text):
    cut = re.search(r"(?s)ongitude.*?\d", text).end()
    assert np.isnan(read(text[:cut]).batch.numbers("longitude")).all()


def test_thirteen_columns_with_blanks():
    batch = read(THIRTEEN).batch
    np.testing.assert_equal([batch["rh_pct"], batch["wind_direction_deg"]], [[np.nan, 79, np.nan], [np.nan, 200, 260]])
    assert batch["wind_speed_ms"][2] == pytest.approx(50 * 1852 / 3600)


def test_the_newer_page_has_metres_a_second_and_the_position_among_its_indices():
    found = read(NEWER)
    assert (found.refused, found.batch["wind_speed_ms"].tolist()) == ([], pytest.approx([5.1, 25.7]))
    (site,) = found.sites
    assert (site.identifier, site.name, site.time) == ("10999", "TESTFIELD, GERMANY", datetime(2020, 2, 29, 12))
    assert (site.latitude, site.longitude, site.elevation_m) == (50.01, -8.25, 110)


def test_the_older_html_gives_the_same_as_its_text():
    title, rest = samples.wyoming().split("\n\n", 1)
    rest = rest.replace(
        "Station information and sounding indices", "</PRE><H3>Station information and sounding indices</H3><PRE>"
    )
    page = f"<HTML>\n<TITLE>Wyoming - Radiosonde Data</TITLE>\n<H2>{title}</H2>\n<PRE>\n{rest}</PRE>\n</HTML>\n"
    assert read(page).digests == read(samples.wyoming()).digests


def test_text_copied_from_a_browser_has_no_break_spaces():
    assert read(THIRTEEN.replace(" ", "\N{NO-BREAK SPACE}")).digests == read(THIRTEEN).digests


def test_layouts_may_be_mixed_in_one_file():
    found = read(samples.wyoming() + THIRTEEN + "\n" + samples.wyoming(datetime(2020, 3, 1)))
    assert (found.refused, found.batch.ragged.lengths.tolist()) == ([], [21, 3, 21])


def test_a_table_without_a_title_needs_options():
    table = THIRTEEN.split("\n", 1)[1]
    assert "--time" in read(table).refused[0][1]
    assert "--station" in read(table, time="2020-02-29T12").refused[0][1]
    assert read(table, time="2020-02-29T12", station="10999").digests == read(THIRTEEN).digests


@pytest.mark.parametrize(
    ("good", "bad", "line", "cause"),
    [
        ("  -35.0", "  -3o.0", 8, "TEMP in columns 15-21"),
        ("  500.0   5300", " 500.0   5300", 8, "not a number"),
        ("knot", " bft", 4, "the unit 'bft'"),
        ("29 Feb", "30 Feb", 1, "no such date"),
    ],
)
def test_a_damaged_sounding_is_refused_at_its_line(good, bad, line, cause):
    found = read(THIRTEEN.replace(good, bad) + "\n" + samples.wyoming())
    assert (len(found.digests), found.refusals[0].line) == (1, line)
    assert cause in found.refusals[0].reason


def test_a_download_that_ends_inside_a_table_loses_that_sounding():
    for text in (samples.wyoming_record(2)[:-900].rpartition("\n")[0], NEWER[: NEWER.index("  500.0")]):
        assert "ends inside" in read(text).refused[0][1]


def test_a_page_for_a_month_without_soundings_is_empty(lite):
    page = "University of Wyoming - Radiosonde Data\n\nDescription of the data columns or sounding indices.\n"
    assert lite.load(samples.files(month=page))["state"].tolist() == ["empty"]


def test_the_server_s_apology_is_refused_with_its_words():
    with pytest.raises(FileRefused, match="Unable to retrieve the data for XYZ"):
        read("Unable to retrieve the data for XYZ at 2020-01-01 01:00:00.\n")


def test_real_files(data):
    page = read(data / "formats/wyoming/oun_uwyo.html").batch
    assert page.levels(0).iloc[1].tolist() == pytest.approx([966, 345, 276.75, 271.95, 71, 55, 2 * 1852 / 3600])
    manaus = read(data / "formats/wyoming/2026010100.txt").batch.records
    assert (manaus.station[0], manaus.time[0]) == ("82332", datetime(2026, 1, 1))
    assert manaus.pw_mm[0] == pytest.approx(60.54, rel=0.02)  # the service's own figure


@pytest.mark.parametrize(("written", "elevation_m"), [("-9999.0", np.nan), ("9999.0", np.nan), ("-390.0", -390)])
def test_a_code_is_no_elevation(written, elevation_m):
    batch = read(NEWER.replace("<TD>110</TD>", f"<TD>{written}</TD>")).batch
    np.testing.assert_equal(batch.numbers("elevation_m"), [elevation_m])
