from sondedb.observations.directory import Listed
from tests.etl.readers.contract import Sample, read
from tests.written import ISD_HEADER, igra_row, isd_row


def sample():
    return Sample("igra2-station-list.txt", igra_row() + igra_row("GMM00010998", name="NEXT DOOR"), 2)


def rows(text):
    found = [row for row in read(text).sites if isinstance(row, Listed)]
    return [(r.identifier, r.wmo, r.call_sign, r.name, r.latitude, r.longitude, r.elevation_m) for r in found]


def test_igra_rows():
    text = igra_row() + igra_row("ZZV0000DBBH", (-98.8888, -998.8888, -998.8), "A SHIP")
    assert rows(text + igra_row("USI0000KZZZ", (-1.5, -2.5, -999.9), "FIELD")) == [
        ("GMM00010999", "10999", None, "TESTFIELD SONDE", 50, 8, 111),
        ("ZZV0000DBBH", None, None, "A SHIP", None, None, None),
        ("USI0000KZZZ", None, "KZZZ", "FIELD", -1.5, -2.5, None),
    ]


def test_an_elevation_of_9999_is_unknown():
    (row,) = rows("GHCN_ID,LATITUDE,LONGITUDE,ELEVATION\nXXU00000001,50.5,8.25,9999.0\n")
    assert row[-3:] == (50.5, 8.25, None)


def test_isd_rows_below_their_notes():
    text = (
        "Integrated Surface Database Station History\n\n" + ISD_HEADER + isd_row() + isd_row("007018", "", (0, 0, 7018))
    )
    assert rows(text) == [
        ("109990-99999", "10999", "EDZZ", "TESTFIELD AIRPORT", 50.05, 8.05, 120),
        ("007018-99999", None, None, "TESTFIELD AIRPORT", None, None, None),
    ]


def test_isd_s_csv_after_a_spreadsheet():
    header = "USAF;WBAN;STATION NAME;CTRY;STATE;ICAO;LAT;LON;ELEV(M);BEGIN;END\n"
    assert rows(header + "38080;99999;CAPE;UK;;;50,2;-5,3;88;19730101;20210601\n") == [
        ("038080-99999", "03808", None, "CAPE", 50.2, -5.3, 88)
    ]


def test_ghcnh_s_list_as_text():
    rows = [("XXM00010999", "10999"), ("XXU55-00001", "")]
    found = read("".join(f"{code}  50.5000    8.2500  110.0    {'TEST FIELD':39}{wmo:5} XX\n" for code, wmo in rows))
    assert [site.all_aliases for site in found.sites] == [["10999", "XXM00010999"], ["XXU55-00001"]]
    assert (found.sites[1].name, found.sites[1].longitude, found.refusals) == ("TEST FIELD", 8.25, [])


def test_ghcnh_s_list_gives_a_position_and_aliases():
    header = "GHCN_ID,LATITUDE,LONGITUDE,ELEVATION,STATE,NAME,GSN,(US)HCN_(US)CRN,WMO_ID,ICAO,ISO_CODE\n"
    found = read(header + "XXU00000001,50.5,8.25,-999.9,,TEST FIELD,,,10999,EDZZ,XX\nXXU,1\n")
    (site,) = found.sites
    assert site.all_aliases == ["10999", "EDZZ", "XXU00000001"]
    assert (site.name, site.latitude, site.longitude, site.elevation_m) == ("TEST FIELD", 50.5, 8.25, None)
    assert [line for line, _ in found.refused] == [3]
