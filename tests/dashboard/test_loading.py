"""The pages of the group Load, and the main path from an upload to its report."""

import html
from datetime import datetime

import pytest

from sondedb import Archive
from tests import samples
from tests.dashboard.driving import button, downloaded, figures, labelled, page_text, rerun, said, upload
from tests.etl.readers import test_rpg

NO_STATION = "time,pressure [hPa],temperature [degC]\n2020-01-01 00:00,1000,10\n2020-01-01 00:00,850,2\n"


def curate(app, name=None, **files):
    if files:
        upload(app, **files)
    if name:
        labelled(app.text_input, "Dataset name").set_value(name)
    return rerun(button(app, "Curate").click())


def test_from_an_upload_through_a_verdict_to_a_current_report(open_page, location, monkeypatch):
    profiles = [samples.profile(seed) for seed in range(12)]
    profiles[10]["t"][8] = 75.0
    text = "".join(map(samples.wyoming, samples.launch_times(12), profiles))
    app = curate(open_page(location, "load"), "january", soundings=text)
    assert "Curated as january@1: 12 soundings, 2020-01-01 to 2020-01-06" in said(app.success)
    assert not app.file_uploader[0].value
    assert not app.warning  # what the fits left out is folded, below the answer
    assert "No EOF model" in said(app.expander[0].markdown)

    app = open_page(location, "audit")
    labelled(app.text_input, "Reason").set_value("iced")
    rerun(button(app, "Reject").click())

    assert "Next: bring the verdicts into the results" in page_text(app).replace("\\", "")

    app = open_page(location, "current")
    assert "january@1 would lose sounding 11" in said(app.markdown)
    assert "january@2" in said(rerun(button(app, "Make all current").click()).success)
    assert "Everything is current" in said(app.success)
    assert "Since january@1: 1 sounding removed" in said(app.markdown)

    name, report = downloaded(monkeypatch, lambda: open_page(location, "report"), "Download report")
    assert name == "january@2.html"
    assert b"Rejected by tester: iced" in report


def test_each_unusable_file_gives_its_reason_and_stays_until_it_has_what_it_lacks(open_page, empty):
    app = curate(open_page(empty, "load"), notes="no observation", **{"flight.csv": NO_STATION})
    assert len(app.error) == 2
    assert "flight.csv was refused: it does not say which station it is from: fill in “Station”" in said(app.error)
    assert "--" not in said(app.error)
    assert not app.warning
    assert len(app.file_uploader[0].value) == 2
    assert figures(open_page(empty, "load", view="loads"))["Files refused"] == "2"

    app = curate(open_page(empty, "load"), **{"flight.csv": NO_STATION})
    labelled(app.text_input, "Station").set_value("FIELD")
    assert "Curated as curated@1: 1 sounding" in said(curate(app).success)
    assert labelled(app.text_input, "Station").value == ""
    assert figures(open_page(empty, "overview"))["Files refused"] == "1"


def test_what_is_typed_for_a_refused_file_is_not_given_to_one_that_was_loaded(open_page, empty):
    app = curate(open_page(empty, "load"), good=samples.wyoming(), **{"flight.csv": NO_STATION})
    labelled(app.text_input, "Station").set_value("FIELD")
    curate(app)
    with Archive(empty) as archive:
        assert sorted(archive.soundings()["station"]) == ["10999", "FIELD"]
        assert archive.loads()["name"].tolist().count("good") == 1
    assert "Curated as curated-FIELD@1" in said(app.success)
    assert "add the station's files again on Load and curate, with the position under" in said(app.warning)


def test_a_typed_priority_is_given_to_the_files(open_page, empty):
    app = open_page(empty, "load")
    labelled(app.text_input, "Priority").set_value("-2")
    assert not curate(app, soundings=samples.wyoming()).error
    with Archive(empty) as archive:
        assert archive.loads()["priority"].tolist() == [-2]


def test_a_radiometers_file_is_loaded_and_says_that_it_makes_no_dataset(open_page, empty):
    sample = test_rpg.sample()
    app = curate(open_page(empty, "load"), **{sample.name: sample.content})
    assert "4 column water samples from JOYCE, 2019-07-01 to 2019-07-01" in said(app.info)
    assert "these files hold no soundings" in said(app.warning)
    assert not app.error
    assert button(app, "Curate")


@pytest.mark.parametrize(
    ("answer", "curated"),
    [
        ("That of these files, 2021-01-01 to 2021-01-02", "4 soundings, 2021-01-01 to 2021-01-02"),
        ("The whole record, 2020-01-01 to 2021-01-02", "5 soundings, 2020-01-01 to 2021-01-02"),
    ],
)
def test_a_second_year_under_a_new_name_asks_for_the_period(open_page, single, answer, curated):
    app = curate(open_page(single, "load"), "later", second=samples.wyoming_record(4, datetime(2021, 1, 1)))
    assert "Which period" in said(app.warning)
    rerun(labelled(app.date_input, "From").set_value(datetime(2020, 6, 1).date()))
    assert not app.success
    assert f"Curated as later@1: {curated}" in said(rerun(button(app, answer).click()).success)


def test_a_name_in_use_is_extended_by_its_own_station_and_questioned_for_another(open_page, single):
    app = curate(open_page(single, "load"), "one", second=samples.wyoming(datetime(2021, 1, 1)))
    assert "Curated as one@2: 2 soundings" in said(app.success)
    curate(app, other=samples.wyoming(station="10998", call_sign="EDZY", position=(55.0, 9.0, 110.0)))
    assert "The name one is in use: one@2 is 2 soundings (station 10999)" in said(app.warning)
    assert not app.success


def test_several_stations_get_a_dataset_each(open_page, empty):
    other = samples.wyoming(station="10998", call_sign="EDZY", position=(55.0, 9.0, 110.0))
    app = curate(open_page(empty, "load"), "net", a=samples.wyoming(), b=other)
    assert [message.split(":")[0] for message in map(said, zip(app.success))] == [
        "Curated as net-10998@1",
        "Curated as net-10999@1",
    ]


def test_retracting_a_file_withdraws_its_records(open_page, curated):
    with Archive(curated) as archive:
        app = open_page(curated, "load", view="retract-a-file")
        labelled(app.selectbox, "File to retract").select(int(archive.loads().set_index("name")["id"]["metars"]))
        labelled(app.text_input, "Reason").set_value("another airport")
        rerun(button(app, "Retract").click())
        assert archive.status()["cloud_classes"] == {"unknown": 80}


def test_the_refusals_say_why_a_file_was_refused(open_page, lite):
    lite.load({"<b>.txt": b"no observation"})
    notes = "".join(node.proto.body for node in open_page(lite.location, "load", view="refusals").get("html"))
    assert html.escape(lite.loads()["message"][0][:20]) in notes
    assert "&lt;b&gt;.txt" in notes


def test_unchecked_soundings_can_be_checked_from_the_overview(open_page, lite):
    lite.load(samples.files(one=samples.wyoming()))
    rerun(button(open_page(lite.location, "overview"), "Run the checks").click())
    assert lite.status()["statuses"] == {"good": 1}
    assert button(open_page(lite.location, "overview"), "Run the checks")  # other pages' messages send users here


def test_the_inventory_follows_its_address(open_page, curated):
    app = open_page(curated, "inventory", hours=12, end="2020-01-10")
    assert figures(app)["Launches"] == "10"
    assert labelled(app.selectbox, "By").value == "month"  # as the record is short


def test_the_monitor_opens_on_the_last_month_and_names_what_is_missing(open_page, lite):
    times = [time for time in samples.launch_times(62) if time != datetime(2020, 1, 9, 12)]
    lite.load(samples.files(january="".join(samples.wyoming(time, samples.profile(time.day)) for time in times)))
    app = open_page(lite.location, "monitor")
    assert (figures(app)["Launches due"], figures(app)["Received"]) == ("62", "61 (98.4 %)")
    assert "2020-01-09 at 12 UTC" in page_text(app)
    assert "sondedb qc" not in page_text(app)
