"""From files to a homogenised dataset, at a made-up station whose first sonde read 1.5 K warm by day and 20 % dry."""

import json
import shutil
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from sondedb import Archive
from sondedb.analysis.climatology.adjustment_errors import AdjustmentErrors
from sondedb.analysis.homogenization import references, series
from sondedb.analysis.homogenization.settings import HomogenizationParameters
from sondedb.cli.app import app
from sondedb.errors import SondeError
from sondedb.figures.exhibits import for_product
from sondedb.observations.batch import Batch
from sondedb.observations.kinds import BACKGROUND
from sondedb.physics import thermo
from sondedb.results.datasets import open_dataset
from sondedb.results.inputs import Inputs
from sondedb.store import Database
from tests import samples

CHANGE = datetime(2012, 7, 1)
TIMES = [datetime(2010, 1, 1) + timedelta(days=5 * step, hours=hour) for step in range(365) for hour in (0, 12)]
WARM_K, DRY = 1.5, 0.8


def vapour_hpa(celsius):
    return thermo.saturation_vapour_pressure_hpa(celsius + 273.15)


@pytest.fixture(scope="module")
def _record(tmp_path_factory):
    random = np.random.default_rng(0)
    own, neighbour, water = [], [], []
    for number, time in enumerate(TIMES):
        true = samples.profile(number // 2)
        measured = true | {"t": true["t"] + random.normal(0, 0.3, len(true["t"]))}
        if time < CHANGE:
            measured["t"] += WARM_K * (time.hour == 12)
            measured["td"] = thermo.dewpoint_k(DRY * vapour_hpa(true["td"])) - 273.15
        own.append(samples.wyoming(time, measured, position=(20.0, 8.0, 110.0)))
        neighbour.append(samples.wyoming(time, true, station="10998", call_sign="EDZY", position=(21.0, 9.0, 110.0)))
        water_mm = -np.trapezoid(0.622 * vapour_hpa(true["td"]) / true["p"], true["p"]) * 100 / 9.81
        water.append(water_mm * random.normal(1, 0.02))
    path = tmp_path_factory.mktemp("homogenization") / "record.sqlite"
    with Archive(path) as archive:
        archive.load(samples.files(own="".join(own), neighbour="".join(neighbour)))
        archive.load(pd.DataFrame({"time": TIMES, "pw_mm": water})[100:], station="10999")
        archive.create_dataset("raw", station="10999")
    return path


@pytest.fixture
def archive(_record, tmp_path, monkeypatch):
    monkeypatch.setattr(series, "FEWEST_LAUNCHES", 5)  # the record has six a month, to keep it small
    with Archive(shutil.copy(_record, tmp_path)) as opened:
        yield opened


def soundings(archive, name):
    database = Database(archive.location)
    try:
        return open_dataset(database, name).soundings()
    finally:
        database.close()


def is_near_the_change(row):
    return abs(pd.Timestamp(row["time"]) - CHANGE) <= timedelta(days=15)


def test_column_water_finds_the_change_and_launches_before_the_reference_are_adjusted_too(archive):
    made = archive.homogenize("raw", "column", name="even")
    [found] = made["breaks"]
    assert is_near_the_change(found) and (found["variable"], found["source"]) == ("humidity", "found")
    raw, even = soundings(archive, "raw"), soundings(archive, "even")
    factor = even.numbers("pw_mm") / raw.numbers("pw_mm")
    assert factor[:360] == pytest.approx(1 / DRY, rel=0.02)
    assert (factor[370:] == 1).all() and (even["temperature_k"] == raw["temperature_k"]).all()
    water_trends = [row for row in made["trends"] if row["quantity"] == "precipitable_water"]
    assert [row["hour"] for row in water_trends] == [0, 12]
    for row in water_trends:
        assert row["across_a_break"] == "raw"
        assert row["raw"] > row["raw_error"] and abs(row["adjusted"]) < row["adjusted_error"]
    assert archive.reproduce(made["product"])["reproduced"]
    assert not archive.homogenize("raw", "column", name="even")["new"]
    assert (archive.corrections("even")["left_unchanged"].isna()).sum() == made["adjusted"]


@pytest.mark.parametrize("reference", ["night", "station:10998"])
def test_a_bias_by_day_is_taken_from_the_day_launches(archive, reference):
    made = archive.homogenize("raw", reference, name="even")
    assert [is_near_the_change(row) for row in made["breaks"]] == [True]
    change_k = (soundings(archive, "even")["temperature_k"] - soundings(archive, "raw")["temperature_k"]).reshape(
        730, -1
    )
    assert change_k[1:360:2, 1:] == pytest.approx(-WARM_K, abs=0.15)
    assert not change_k[:, 0].any()
    assert change_k[0:360:2] == pytest.approx(0, abs=0.15)
    titles = [item.title for item in for_product("homogenization", archive.product_data(made["product"]), made)]
    assert {"Breaks", "Difference from the reference", "Adjustments"} <= set(titles)


def test_layers_chain_with_each_other_and_with_corrections(archive):
    archive.correct("raw", "column", name="scaled")
    assert "already scaled to column water" in archive.homogenize("scaled", "column", name="circular")["warnings"][0]
    archive.homogenize("scaled", "night", name="cooled", breaks=CHANGE)
    archive.homogenize("cooled", "station:10998", name="both", variable="humidity", breaks="2012-07")
    archive.correct("both", "column", name="last")
    methods = [layer["method"] for layer in archive.dataset("last")["correction"]]
    assert methods == ["column", "homogenization", "homogenization", "column"]
    assert (soundings(archive, "last")["height_m"] == soundings(archive, "cooled")["height_m"]).all()


def test_the_history_declares_a_break_and_self_carries_its_caveat(archive):
    archive.add_event("10999", "2012-07-01", "sonde", note="new sonde")
    result = CliRunner().invoke(
        app, ["--db", str(archive.location), "homogenize", "raw", "--name", "even", "--reference", "self", "--json"]
    )
    made = json.loads(result.stdout)
    assert [(row["time"][:10], row["source"]) for row in made["breaks"]] == [("2012-07-01", "declared")]
    assert any("can remove real trend" in warning for warning in made["warnings"])


def test_a_break_that_is_left_unadjusted_counts_against_both_trends(archive):
    archive.add_event("10999", "2011-01-01", "site", note="moved")
    archive.add_event("10999", "2014-01-01", "other", note="a new roof")
    made = archive.homogenize("raw", "column", name="even", breaks=CHANGE)
    assert {row["across_a_break"] for row in made["trends"]} == {"both"}
    [warning] = [warning for warning in made["warnings"] if "is not adjusted" in warning]
    assert "change of site" in warning
    assert {"precipitable_water", "wind_speed"} <= set(made["break_search"])


def test_a_background_is_taken_from_the_nearest_model_column(archive, monkeypatch):
    column = {"time": TIMES[3], "latitude": 20.5, "longitude": 8.0, "station_id": 99, "digest": "a"}
    levels = {"pressure_hpa": [850, 700, 500], "temperature_k": [280, 270, 250]}
    monkeypatch.setattr(Inputs, "observations", lambda *_, **__: Batch.from_rows(BACKGROUND, [column | levels]))
    database = Database(archive.location)
    inputs = Inputs(database, "raw")
    raw = references.Gridded.of_dataset(inputs.dataset, "temperature")
    pairs = references.pair(inputs, raw, HomogenizationParameters(reference="background"))
    database.close()
    assert np.flatnonzero(pairs.is_paired).tolist() == [3]
    assert pairs.reference[3, 2:5] == pytest.approx([280, 270, 250])


@pytest.mark.parametrize(
    ("reference", "settings", "message"),
    [
        ("column", {"breaks": "2010-10-01"}, "too little overlap"),
        ("night", {"breaks": "2030"}, "outside the record"),
        ("column", {"variable": "temperature"}, "says nothing of temperature"),
        ("background", {}, "a model column"),
        ("station:10999", {}, "is the station of"),
        ("station:10998", {"breaks": "2030"}, "outside the record"),
        ("station:10998", {"breaks": ["2012-07-01", "2012-07-20"]}, "too little overlap"),
        ("moon", {}, "choose column, night"),
    ],
)
def test_what_cannot_be_adjusted_is_refused_and_no_dataset_is_made(archive, reference, settings, message):
    with pytest.raises(SondeError, match=message):
        archive.homogenize("raw", reference, name="even", **settings)
    assert archive.datasets()["name"].tolist() == ["raw"]


def test_the_error_of_a_temperature_adjustment_is_in_the_trend_of_relative_humidity(archive):
    archive.homogenize("raw", "station:10998", name="even", variable="temperature", breaks=CHANGE)
    database = Database(archive.location)
    try:
        errors = AdjustmentErrors.of(open_dataset(database, "even"))
    finally:
        database.close()
    months = np.arange("2010-01", "2015-01", dtype="datetime64[M]")
    error_k = errors.of_trend("temperature", months, hour=12, pressure_hpa=700)
    error_pct = errors.of_trend("relative_humidity", months, hour=12, pressure_hpa=700, mean=50)

    levels = samples.profile()
    celsius = np.interp(-700, -levels["p"], levels["t"])
    fall_per_k = np.log(vapour_hpa(celsius + 0.5) / vapour_hpa(celsius - 0.5))  # of ln RH, at a fixed vapour pressure
    assert error_k > 0
    assert error_pct == pytest.approx(50 * fall_per_k * error_k, rel=0.03)
