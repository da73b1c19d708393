"""Audits and reviews of the records of other instruments, and all that follows from them."""

from datetime import datetime

import pytest

from sondedb import Archive, SondeError
from sondedb.observations.kinds import KINDS, WATER
from sondedb.qc import usable
from sondedb.store import records
from tests import samples
from tests.archives import execute

TIMES = samples.launch_times(6)
WILD = 3
"""The id of the sample of 150 mm."""


def water(times=TIMES, instrument="gnss", pw_mm=None):
    pw_mm = pw_mm or [150 if number == WILD else 20 for number in range(1, len(times) + 1)]
    rows = [f"GPS1,{time:%Y-%m-%dT%H:%M},50.02,8.0,{instrument},{mm}\n" for time, mm in zip(times, pw_mm, strict=True)]
    return "station,time,latitude,longitude,instrument,pw [mm]\n" + "".join(rows)


def fill(archive):
    skies = samples.ASOS_HEADER + "".join(samples.asos(time, "OVC010") for time in TIMES)
    archive.load(samples.files(sondes=samples.wyoming_record(len(TIMES)), gps=water(), skies=skies))
    archive.qc()
    archive.classify()
    return archive


def usable_pw_mm(archive):
    with archive._database.read() as connection:
        return usable.read(connection, WATER, records.Scope()).records["pw_mm"].fillna(-1).tolist()


def test_a_flagged_record_is_listed_shown_and_accepted(cli, archive, location):
    fill(archive)
    (listed,) = cli(location, "audit", "--instrument", "gnss", "--status", "partial", "--json").json
    assert (listed["id"], listed["status"], listed["line"]) == (WILD, "partial", WILD + 1)
    assert cli(location, "audit", "--instrument", "mwr", "--json").json == []
    assert "--kind water" in cli(location, "audit").err
    shown = cli(location, "audit", WILD, "--kind", "water").out
    assert "water_range" in shown and "gnss,150" in shown

    assert "is now good" in cli(location, "review", WILD, "accept", "--kind", "water", "--reason", "real").out
    assert usable_pw_mm(archive) == [20, 20, 150, 20, 20, 20]
    assert archive.audit(WILD)["reviews"].empty  # the sounding with the same id
    assert f"water record {WILD}" in cli(location, "reviews", "list").out
    assert archive.overturns(kind="water").set_index("check")["overturned"]["water_range"] == 1
    cli(location, "reviews", "undo", 1)
    assert usable_pw_mm(archive) == [20, 20, -1, 20, 20, 20]
    assert archive.verify()["problems"] == []


def test_a_record_that_is_loaded_in_the_second_of_a_check_is_unchecked(lite, monkeypatch):
    monkeypatch.setattr("sondedb.store.rows.now", lambda: datetime(2024, 1, 1))
    fill(lite).load(samples.files(later=water(samples.launch_times(7)[6:], pw_mm=[150])))
    assert [lite.audit_record("water", record_id)["status"] for record_id in (6, 7)] == ["good", "unchecked"]
    lite.qc()
    assert lite.audit_record("water", 7)["status"] == "partial"


def test_the_latest_review_overrides_also_for_one_variable_of_a_rejected_record(lite):
    fill(lite).review(1, "reject", reason="x", kind="water")
    assert lite.audit_record("water", 1)["reason"] == "Rejected by tester: x"
    assert usable_pw_mm(lite)[0] == -1
    lite.review(1, "accept", reason="y", kind="water", variable="pw_mm")
    assert (lite.audit_record("water", 1)["status"], usable_pw_mm(lite)[0]) == ("partial", 20)


def test_a_period_reaches_later_loads_of_its_instrument_and_kind_alone(cli, lite):
    period = ["--from", "2020-01-03", "--to", "2020-12", "--reason", "antenna"]
    ran = cli(fill(lite).location, "reviews", "period", "GPS1", "reject", "--instrument", "gnss", *period)
    assert "2 column water samples" in ran.out
    later = samples.launch_times(8)[6:]
    lite.load(samples.files(more=water(later[:1], "gnss", [21]), radiometer=water(later[1:], "mwr", [22])))
    assert usable_pw_mm(lite) == [20, 20, -1, 20, -1, -1, -1, 22]
    lite.review_period("EDZZ", "2020", "2020", "reject", reason="x", kind="cloud")
    lite.qc()
    assert "rejected" not in lite.count_soundings()


def test_a_review_survives_a_recheck_and_a_reload(lite):
    fill(lite).review(2, "reject", reason="x", kind="water")
    lite.retract("gps", reason="haste")
    with pytest.raises(SondeError, match="retracted"):
        lite.review(1, "reject", reason="x", kind="water")
    lite.load(samples.files(again=water() + "\n"))
    lite.qc()
    assert usable_pw_mm(lite) == [20, -1, -1, 20, 20, 20]


def test_a_product_goes_stale_and_still_reproduces(archive, tmp_path):
    fill(archive).create_dataset("d")
    before = archive.compare("d", "column")
    archive.review(WILD, "reject", reason="as the check says", kind="water", variable="pw_mm")
    assert not archive.product(before)["stale"]
    archive.review(1, "reject", reason="loose cable", kind="water")
    assert archive.product(before)["stale"] and archive.reproduce(before)["reproduced"]
    after = archive.compare("d", "column")
    assert (before["n"], after["n"]) == (5, 4)
    assert not archive.product(after)["stale"] and archive.reproduce(after)["reproduced"]
    archive.report("d", tmp_path / "d.html")
    assert "loose cable" in (tmp_path / "d.html").read_text()


def test_the_checks_of_soundings_and_the_classes_become_due_and_follow(lite):
    fill(lite)
    assert "column_water" in lite.audit(1)["tested"] and lite.audit(1)["cloud_class"] == "overcast"
    review_ids = [lite.review(1, "reject", reason="x", kind=kind)[0] for kind in ("water", "cloud")]
    assert lite.qc()["run"] and lite.classify()["run"]
    assert "column_water" in lite.audit(1)["untested"] and lite.audit(1)["cloud_class"] == "unknown"
    assert lite.qc()["run"] is None
    lite.undo_review(review_ids)
    lite.recheck()
    assert "column_water" in lite.audit(1)["tested"] and lite.audit(1)["cloud_class"] == "overcast"


def test_a_row_is_never_taken_for_another_kinds(lite):
    queue = fill(lite).audit_queue(kind="water", status="partial")
    with pytest.raises(SondeError, match="of the kind 'water'"):
        lite.audit(queue.iloc[0])
    lite.review(queue, "accept", reason="x")
    assert lite.reviews()[["kind", "record_id"]].to_numpy().tolist() == [["water", WILD]]


def test_a_copy_keeps_reviews_and_draws(lite, new_location):
    fill(lite).sample_flags(1, kind="water", check="water_range")
    lite.review(WILD, "accept", reason="x", kind="water")
    target = new_location("postgresql")
    lite.copy(target)
    with Archive(target) as copied:
        assert usable_pw_mm(copied)[WILD - 1] == 150
        assert copied.drawn_flags(kind="water")["outcome"].tolist() == ["false"]
        assert copied.verify()["problems"] == []


def test_verify_finds_a_review_that_could_not_take_effect(lite):
    fill(lite).review(1, "reject", reason="x", kind="water", variable="pw_mm")
    execute(lite.location, "UPDATE review SET variable = 'pw'", unguarded=True)
    assert lite.verify()["problems"] == ["review 1: column water samples have no variable 'pw'"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_kind_without_records_has_empty_tables(lite, kind):
    for table in (lite.audit_queue, lite.overturns, lite.false_flags, lite.drawn_flags):
        assert table(kind=kind).empty
    assert lite.sample_flags(3, kind=kind).empty


@pytest.mark.parametrize(
    ("arguments", "code", "complaint"),
    [
        ("audit --kind radar", 2, "choose from sounding, cloud"),
        ("audit --kind cloud --instrument gnss", 2, "not told apart"),
        ("audit --kind water --instrument gps", 2, "choose from gnss"),
        ("audit --kind water --daypart day", 2, "only soundings"),
        ("audit --kind water --check wind_spike", 2, "water_range"),
        ("audit 99999999999 --kind water", 1, "no water record"),
        ("review 1 repair --kind water --reason x", 2, "only soundings are repaired"),
        ("review 1 reject --kind water --layer 500 --reason x", 2, "by layer"),
        ("review 1 reject --kind water --variable humidity --reason x", 2, "pw_mm"),
        ("review 1 reject --instrument mwr --reason x", 2, "not from the instrument"),
    ],
)
def test_wrong_requests_are_explained(cli, lite, arguments, code, complaint):
    assert complaint in cli(fill(lite).location, *arguments.split(), code=code).err
    assert lite.reviews().empty
