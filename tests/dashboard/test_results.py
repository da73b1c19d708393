"""The Datasets, Provenance, Soundings and Overview pages."""

import html

import pandas as pd
import pytest

from sondedb import Archive
from sondedb.dashboard import widgets
from sondedb.dashboard.pages.provenance import graph
from tests import samples
from tests.dashboard.driving import button, labelled, linked, page_text, rerun, said, shown_sounding


def figures(app):
    return {metric.label: metric.value for metric in app.metric}


def test_the_counts_follow_the_selection_and_freezing_stores_it(open_page, curated):
    app = open_page(curated, "datasets", view="new")
    assert (figures(app)["Members"], figures(app)["Left out"]) == ("79", "1")
    rerun(labelled(app.multiselect, "Hours (UTC)").select(12))
    assert (figures(app)["Members"], figures(app)["Left out"]) == ("40", "0")
    labelled(app.text_input, "Name").set_value("noon")
    rerun(button(app, "Freeze").click())
    assert linked(app, "dataset") == "noon@1"
    with Archive(curated) as archive:
        assert archive.dataset("noon")["selection"] == {"hours": [12]}


def test_versions_are_compared_and_the_stale_product_says_why(open_page, curated):
    with Archive(curated) as archive:
        archive.review(5, "reject", reason="iced")
        archive.create_dataset("w", station="10999")
    app = open_page(curated, "datasets", view="compare")
    assert figures(app) == {"Added": "0", "Removed": "1", "Changed": "0"}
    assert app.dataframe[0].value["reason"].tolist() == ["Rejected by tester: iced"]
    assert "w@1 would lose sounding 5" in page_text(open_page(curated, "provenance", view="what-is-stale"))


def test_a_product_is_reproduced_even_when_read_only(open_page, curated):
    app = open_page(curated, "provenance", read_only=True, of="w-eof")
    assert linked(app, "of") == "w-eof@1"
    assert "w-eof@1 reproduces" in said(rerun(button(app, "Reproduce").click()).success)


def test_a_link_to_a_missing_product_says_what_is_shown_instead(open_page, curated):
    assert said(open_page(curated, "provenance", of="gone@3").warning).startswith("The link names gone@3")


def test_the_graph_folds_many_files_and_quotes_their_names():
    files = [{"kind": "file", "name": f'a"{n}\\', "hash": str(n), "records": 10, "inputs": []} for n in range(9)]
    text = graph({"kind": "dataset", "name": "w@1", "hash": "h", "records": 90, "inputs": files})
    assert text.count("->") == 5
    assert r'label="a\"0\\\nfile, 10 records"' in text
    assert r"5 more files\nlisted below, 50 records" in text


def test_a_launch_is_found_by_its_day(open_page, curated):
    app = open_page(curated, "soundings")
    rerun(labelled(app.date_input, "From").set_value(samples.launch_times(15)[-1].date()))
    assert shown_sounding(app) == 15


def test_retracting_a_file_withdraws_its_records(open_page, curated):
    with Archive(curated) as archive:
        app = open_page(curated, "overview", view="loads")
        labelled(app.selectbox, "File to retract").select(int(archive.loads().set_index("name")["id"]["metars"]))
        labelled(app.text_input, "Why").set_value("another airport")
        rerun(button(app, "Retract").click())
        assert archive.status()["cloud_classes"] == {"unknown": 80}


def test_the_history_says_why_a_file_was_refused(open_page, lite):
    (file,) = lite.load({"<b>.txt": b"no observation"}).itertuples()
    notes = "".join(node.proto.body for node in open_page(lite.location, "overview", view="loads").get("html"))
    assert html.escape(file.message) in notes
    assert "&lt;b&gt;.txt" in notes


def test_a_downloaded_table_is_text_to_a_spreadsheet(monkeypatch):
    offered = []
    monkeypatch.setattr(widgets.st, "download_button", lambda label, content, *_, **__: offered.append(content()))
    widgets.download_table("Download", "a.csv", pd.DataFrame({"reason": ["=1+1"]}))
    assert offered == [b"reason\n'=1+1\n"]


def test_unchecked_soundings_can_be_checked_from_the_overview(open_page, lite):
    lite.load(samples.files(one=samples.wyoming()))
    rerun(button(open_page(lite.location, "overview"), "Run the checks").click())
    assert lite.status()["statuses"] == {"good": 1}


@pytest.mark.parametrize(
    ("path", "view"),
    [
        ("overview", "loads"),
        ("overview", "add-files"),
        ("soundings", "time-height-section"),
        ("datasets", "new"),
        ("datasets", "compare"),
        ("provenance", "exhibits"),
        ("provenance", "what-is-stale"),
    ],
)
def test_the_other_views_draw_with_a_single_sounding(open_page, single, path, view):
    assert said(open_page(single, path, view=view).error) == ""
