"""Formats of the field that sondedb knows and does not read.

They are looked for before any built-in reader is asked, as a general one would find column names or reports in several
of them and misread the rest.
"""

import re

from sondedb.etl.parsing import netcdf, text
from sondedb.etl.sources import Source

_AS_TABLE = "save the levels as a plain table, with the units in the column names"
_AMES_LAYOUTS = "(1001|1010|1020|2010|2110|2160|2310|3010|4010)"
"""The file format indices, which follow the count of header lines."""

_BINARY = {
    rb".{4}(\0\0\0\x04|\x04\0\0\0).{196}(GVAR|GOES|VISR|MSAT|MSG[ T]|GMS[ 5X]|ABIN|AAA |PRD )": (
        "it is a McIDAS AREA image, whose counts need McIDAS's own calibration and navigation to become brightness "
        "temperatures at known places: get the scene as GINI or as ABI netCDF"
    ),
    rb".{0,80}GRIB...[\x01\x02]": "it is GRIB: convert the fields on pressure levels to netCDF",
    rb".{0,8}BUFR.{0,20000}BYTCNT {20}": (
        "it is NCEP's PREPBUFR, or other BUFR with NCEP's own tables, which only NCEP's library decodes: "
        "get the same launches from IGRA, or as WMO BUFR or TEMP"
    ),
    rb"\x0e\x03\x13\x01": "it is HDF4, for which there is no reader: convert it to netCDF",
    rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1": (
        "it is an old Excel workbook (.xls), or another old Office file: save it as .xlsx or CSV"
    ),
    rb"GEMPAK DATA MANAGEMENT FILE": f"it is a GEMPAK file: list it with GEMPAK or MetPy, and {_AS_TABLE}",
    rb"PAR1": "it is Parquet: read it with pandas, and give the DataFrame to Archive.load",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|%PDF": "it is a picture or a document, not a file of observations",
}
"""Each is matched at the start of the file."""

_TEXT_AT_START = {
    rf"\s*\d{{1,4}} *, *{_AMES_LAYOUTS} *(, *V\w+ *)?,*$": (
        f"it is an ICARTT file, whose header scales its columns: get the campaign's netCDF, or {_AS_TABLE}"
    ),
    rf"\s*(.{{1,200}}\n)? *\d{{1,4}}[ \t]+{_AMES_LAYOUTS}[ \t]*(\{{.*|;.*)?\n[^\n]*[a-z]": (
        f"it is a NASA Ames file, whose header scales its columns: get the data as netCDF, or {_AS_TABLE}"
    ),
    r"\W*RAOB/CSV": f"it is the RAOB program's CSV, whose units are set in its header: {_AS_TABLE}",
    r"\s*#\d{5}(1[89]|20)\d{8}[ \d]{8}\n[123][012][ \d-]{5}\d": (
        "it is IGRA version 1: get the station's -data file of version 2, as `sondedb fetch igra` does"
    ),
    r".{160}FM-\d\d .{300}": (
        "it is WRF's LITTLE_R, made from other reports for assimilation: load those reports instead"
    ),
    r"\W?STATION\W.{0,400}\WHourlyDryBulbTemperature\W": (
        "it is NOAA's Local Climatological Data, which is in local time: get the same reports from GHCNh"
    ),
    r".{60}RINEX VERSION / TYPE": (
        "it is RINEX, a GNSS receiver's raw record: load the water vapour that a processing centre derives from it"
    ),
}
"""Each is matched at the start of the file."""

_TEXT_NEAR_TOP = {
    r"\n *(SNPARM *= *\w+;|STID *=.{0,40}STNM *=.{0,40}TIME *=)": (
        "it is a BUFKIT file or a listing by GEMPAK. BUFKIT's profiles are a model's forecasts, not observations: load "
        "the model's fields as netCDF, and observed soundings from IGRA or Wyoming"
    ),
    r"\n\W?AVAPS-[TD]\d\d\W": (
        "it is an AVAPS D-file, a dropsonde's raw record from before its launch on: "
        "process it with NCAR's ASPEN, and load the netCDF, .eol or CSV file that it writes"
    ),
    r"\n\d+m\d\ds\d{3}: [\[#]": (
        "it is a Windsond session log (.sounding), the raw radio traffic: "
        "open it in Windsond's software, and export the flight as CSV or for SHARPpy"
    ),
    r"\n#CONTENT\W*\n\W*Class\W+Category\W+Level": (
        f"it is WOUDC's extended CSV, which holds several tables: take SHADOZ's copy of the flight, or {_AS_TABLE}"
    ),
    r"<(SynchronizedSoundingData|Soundings|Radiosondes|RawPtu|PtuResults)\b": (
        "it is part of a Vaisala MW41 archive (.mwx): open that in MW41, and export an EDT report or BUFR"
    ),
    r"\nCOST-716 +V": (
        "it is E-GVAP's COST-716 format, for which there is no reader: get the water vapour as BUFR or SINEX_TRO"
    ),
    r"\n *Level +Press +Alt +Pottp\b": (
        f"it is NOAA GML's 100 m averages of an ozonesonde (.l100): take SHADOZ's copy of the flight, or {_AS_TABLE}"
    ),
}
"""Each is searched for, with a line feed put before the first line. Starting with a fixed character, and not with `^`,
makes a search ten times faster."""
_TOP_CHARACTERS = 2**14

_MADIS_VARIABLES = ("staticIds", "invTime", "prevRecord")
"""The index that MADIS and AWIPS keep in each of their files."""


def cause(source: Source) -> str | None:
    """The format's name and what to do, or None if the file is in none of these formats."""
    if netcdf.is_netcdf(source):
        if set(_MADIS_VARIABLES) <= set(netcdf.opened(source).variables):
            return (
                "it is a MADIS file, which keeps each kind of level and report in arrays of its own: "
                "get the same soundings from IGRA or as FSL, and surface reports from GHCNh or as METAR"
            )
        return None
    for signature, reason in _BINARY.items():
        if re.match(signature, source.head, re.DOTALL):
            return reason
    start = text.head(source)
    for pattern, reason in _TEXT_AT_START.items():
        if re.match(pattern, start, re.MULTILINE | re.IGNORECASE):
            return reason
    top = "\n" + start[:_TOP_CHARACTERS]
    for pattern, reason in _TEXT_NEAR_TOP.items():
        if re.search(pattern, top, re.IGNORECASE):
            return reason
    return None
