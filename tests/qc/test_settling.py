"""A run that spares a station's settled soundings must leave what a run without any checkpoint leaves."""

import shutil
import sqlite3
from contextlib import closing
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from sondedb import Archive
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import SOUNDING
from sondedb.qc import passes, settling
from sondedb.qc.clouds import classes
from sondedb.store import Database
from tests import samples

TIMES = samples.launch_times(90)
SETTLED, LOADED = 60, 70
BACK_FILLED = (20, 21)
ALL = LOADED - len(BACK_FILLED)


def launch(number, *, warmer_k=0.0, like=None):
    levels = samples.profile(number if like is None else like)
    levels["t"] += warmer_k
    if number % 7 == 3:
        levels["t"][samples.PRESSURES == 500] += 12 + number / 10
    return samples.wyoming(TIMES[number], levels)


def reports(*numbers, sky="OVC010"):
    lines = [samples.asos(TIMES[number] - timedelta(minutes=30), sky) for number in numbers]
    return samples.ASOS_HEADER + "".join(lines)


@pytest.fixture(autouse=True, scope="module")
def _short_records_settle():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(settling, "STEP", 20)
        patch.setattr(settling, "LEAST_SETTLED", 40)
        yield


def fill(archive):
    numbers = [number for number in range(LOADED) if number not in BACK_FILLED]
    old, new = ("".join(map(launch, part)) for part in (numbers[:-1], numbers[-1:]))
    archive.load(samples.files(old=old, new=new, clouds=reports(5, 30, 68)))
    archive.qc()
    archive.classify()


@pytest.fixture(scope="module")
def _checked_file(_short_records_settle, tmp_path_factory):
    path = tmp_path_factory.mktemp("settled") / "archive.sqlite"
    with Archive(path) as archive:
        fill(archive)
    return path


@pytest.fixture
def archive(_checked_file, tmp_path):
    with Archive(shutil.copy(_checked_file, tmp_path / "settled.sqlite")) as archive:
        yield archive


def execute(archive, statement):
    with closing(Database(archive.location)) as database, database.write() as connection:
        connection.exec_driver_sql(statement)


@pytest.fixture
def judge(monkeypatch):
    """Runs both jobs, and then again from nothing. Returns how many soundings the first check went through."""
    counts = []
    summarise = passes.summarise
    monkeypatch.setattr(
        passes, "summarise", lambda batch, *traces: counts.append(len(batch)) or summarise(batch, *traces)
    )

    def judge(archive, **options):
        counts.clear()
        assert archive.qc(**options)["run"] is not None
        checked = sum(counts)
        archive.classify()
        before = results(archive)
        execute(archive, "DELETE FROM checkpoint")
        execute(archive, "UPDATE run_station SET inputs_hash = ''")
        for again in (archive.qc(**options), archive.classify()):
            assert again["run"] is not None and (again["added"], again["ended"]) == (0, 0)
        assert results(archive) == before
        return checked

    return judge


def results(archive):
    tables = ["flag", "check_coverage", "classification", "verdict"]
    return [archive.sql(f"SELECT * FROM {table} ORDER BY 1").to_csv() for table in tables]


def flagged(archive, number):
    flags = archive.sql("SELECT time, check_name FROM sounding_flag JOIN sounding_summary ON id = sounding_id")
    return set(flags.loc[pd.to_datetime(flags["time"]) == TIMES[number], "check_name"])


def load_id(archive, name):
    return int(archive.sql(f"SELECT id FROM source_file WHERE name = '{name}'")["id"][0])


@pytest.mark.parametrize(("count", "expected"), [(0, [0]), (46, [46]), (47, [40, 7]), (66, [40, 26]), (67, [60, 7])])
def test_soundings_settle_in_steps_once_they_are_over_three_days_old(count, expected):
    soundings = Batch.series(SOUNDING, {"time": np.array(TIMES[:count], "datetime64[s]")})
    assert [len(period) for period in settling.periods(soundings)] == expected


def test_a_new_day_with_its_reports_is_judged_with_the_recent_soundings_only(location, judge):
    with Archive(location) as archive:
        fill(archive)
        archive.load(samples.files(day=launch(70, warmer_k=25) + launch(71), more=reports(70, 71)))
        assert judge(archive) == ALL + 2 - SETTLED
        assert flagged(archive, 70) and flagged(archive, 10)


def test_a_new_day_is_classified_with_the_recent_soundings_only(archive, monkeypatch):
    counts = []
    dayparts = classes.dayparts
    monkeypatch.setattr(classes, "dayparts", lambda *given: counts.append(len(given[0])) or dayparts(*given))
    archive.load(samples.files(day=launch(70)))
    assert archive.classify()["added"] == 1
    assert counts == [ALL + 1 - SETTLED]


def test_all_are_judged_when_more_settle(archive, judge):
    archive.load(samples.files(days="".join(map(launch, range(70, 90)))))
    assert judge(archive) == ALL + 20


@pytest.mark.parametrize(
    ("files", "count"),
    [
        ({"day": "".join(map(launch, BACK_FILLED))}, LOADED),
        ({"report": reports(12, sky="FEW020")}, ALL),
        ({"neighbour": samples.wyoming(TIMES[62] + timedelta(hours=6))}, ALL + 1),
    ],
    ids=["a back-filled day", "an old report", "a launch within reach of the settled"],
)
def test_all_are_judged_when_the_past_changes(archive, judge, files, count):
    archive.load(samples.files(**files))
    assert judge(archive) == count


def test_a_retraction_ends_what_was_found(archive, judge):
    archive.load(samples.files(day=launch(70, warmer_k=25), more=reports(70, sky="OVC900")))
    archive.qc()
    archive.classify()
    for name in ("day", "more"):
        archive.retract(load_id(archive, name), reason="a test")
        assert judge(archive) == ALL - SETTLED


def test_a_new_sounding_can_show_a_settled_one_to_be_the_copy(archive, judge):
    misfiled = samples.profile(70)
    misfiled["t"] += 15
    archive.load(samples.files(misfiled=samples.wyoming(TIMES[20], misfiled)))
    archive.qc()
    warm_spell = "".join(launch(number, warmer_k=15) for number in range(70, 73))
    archive.load(samples.files(spell=warm_spell))
    judge(archive)
    assert "copied_sounding" in flagged(archive, 20)

    archive.retract(load_id(archive, "spell"), reason="a test")
    judge(archive)
    assert "copied_sounding" not in flagged(archive, 20)


def test_a_review_of_a_sounding_lasts_and_one_of_a_report_reaches_the_settled(archive, judge):
    sounding_id = int(archive.soundings()["id"][10])
    archive.review(sounding_id, "accept", reason="a test")
    archive.load(samples.files(day=launch(70)))
    assert judge(archive) == ALL + 1 - SETTLED
    assert archive.soundings()["status"][10] == "good"

    archive.review(1, "reject", kind="cloud", reason="a test")
    assert judge(archive) == ALL + 1
    assert archive.soundings()["cloud_class"][5] == "unknown"


def test_other_rules_other_software_or_damage_void_a_checkpoint(archive, judge, rules, monkeypatch):
    with closing(sqlite3.connect(archive.location)) as connection, connection:
        summary = bytearray(connection.execute("SELECT summary FROM checkpoint WHERE job = 'qc'").fetchone()[0])
        summary[1000] ^= 1
        connection.execute("UPDATE checkpoint SET summary = ? WHERE job = 'qc'", [summary])
    archive.load(samples.files(one=launch(70)))
    assert judge(archive) == ALL + 1

    monkeypatch.setattr(settling, "__version__", "99")
    archive.load(samples.files(two=launch(71)))
    assert judge(archive) == ALL + 2
    assert judge(archive, rules=rules("[checks.gap]\nwidest_hpa = 40")) == ALL + 2
