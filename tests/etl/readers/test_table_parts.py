"""A long table is read in parts, and gives what it would give whole."""

from datetime import datetime, timedelta

import pytest

from sondedb.errors import FileRefused
from sondedb.etl.readers.table import gathering, parts
from tests.etl.readers.contract import read

START = datetime(2020, 1, 10)
LEVELS = "station;time;latitude;longitude;pressure [hPa];temperature [C]\n"
SERIES = "station;time;latitude;longitude;pw [mm];cloud cover [oktas]\n"
PRESSURES = (1000, 850, 700, 500, 300)


def level(launch, pressure, station="A", seconds=0, stamp="%Y-%m-%d %H:%M:%S"):
    time = START + timedelta(hours=12 * launch, seconds=seconds)
    return f"{station};{time:{stamp}};{50 + launch / 1000};8;{pressure};{pressure / 20 - 40:.2f}\n"


def soundings(**how):
    return [level(launch, pressure, **how) for launch in range(24) for pressure in PRESSURES]


def damaged(rows, old, new):
    return [row.replace(old, new) if number % 17 == 0 else row for number, row in enumerate(rows, 1)]


def ship():
    """It lies in port for the whole of the first part."""
    return [f"S;{START + timedelta(hours=hour)};{max(hour, 50) / 2};8;2{hour % 9}.5;3\n" for hour in range(120)]


IN_PARTS = {
    "soundings": [LEVELS, *soundings()],
    "a title and units": ["Elevation: 110 m\nstation;time;lat;lon;pressure;temperature\n;;;;hPa;C\n", *soundings()],
    "damaged values": [LEVELS, *damaged(soundings(), ";8;", ";8;x")],
    "lost times": [LEVELS, *damaged(soundings(), "2020-", "")],
    "footnotes": [LEVELS, *damaged(soundings(), "\n", "\nsee the log\n")],
    "joined files": [LEVELS, *soundings(), LEVELS, *soundings(station="B")],
    "two stations in turn": [LEVELS, *(level(n, p, name) for n in range(12) for p in PRESSURES for name in "AB")],
    "a time at each level": [LEVELS, *(level(n, p, seconds=1000 - p) for n in range(24) for p in PRESSURES)],
    "a ship's series of two kinds": [SERIES, *ship()],
}
ONLY_WHOLE = {
    "sorted by level": [LEVELS, *(level(n, p) for p in PRESSURES for n in range(24))],
    "a late level": [LEVELS, *soundings(), level(0, 200)],
    "days that come before the 13th": [
        LEVELS,
        *(level(n - 18, p, stamp="%d/%m/%Y %H:%M") for n in range(30) for p in PRESSURES),
    ],
    "a decimal comma that shows late": [
        SERIES,
        *(f"S;{START + timedelta(hours=n)};50;8;1,250;3\n" for n in range(99)),
        "S;2021-01-01;50;8;2,5;3\n",
    ],
}


def described(text):
    found = read(text, format="table")
    records = sorted(
        (batch.kind.name, *record)
        for batch in found.batches
        for record in batch.records[["line", "last_line", "station", "digest"]].to_numpy().tolist()
    )
    assert records
    return records, sorted(found.refused), set(found.notices), {site.identifier: site for site in found.sites}


@pytest.mark.parametrize("name", [*IN_PARTS, *ONLY_WHOLE])
def test_in_parts_equals_at_once(name, monkeypatch):
    text = "".join((IN_PARTS | ONLY_WHOLE)[name])
    at_once = described(text)

    rows_gathered = []
    require_table = gathering._require_table
    monkeypatch.setattr(gathering, "_require_table", lambda *a: rows_gathered.append(len(a[0])) or require_table(*a))
    monkeypatch.setattr(parts, "CELLS_AT_ONCE", 6 * 50)
    assert described(text) == at_once
    assert (max(rows_gathered) <= 50) == (name in IN_PARTS)


def test_a_missing_unit_is_asked_for_after_the_first_part(monkeypatch):
    monkeypatch.setattr(parts, "CELLS_AT_ONCE", 6 * 50)
    another_table = "station;time;pw [mm]\n"
    with pytest.raises(FileRefused, match="no unit is stated for temperature"):
        read("".join([LEVELS.replace(" [C]", ""), *soundings(), another_table]))
