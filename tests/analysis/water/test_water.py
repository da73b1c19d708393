import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sondedb.analysis.water import estimators, published
from sondedb.errors import UsageError
from tests import samples
from tests.analysis import record

# The sample output of Lipton et al. (1983): latitude, day, PW in cm, and g/kg from 300 down to 1000 hPa.
SAMPLE_OUTPUT = [
    (10.44, 10, 3.53, 0.22, 0.64, 1.48, 4.05, 9.24, 14.14),
    (71.11, 159, 1.10, 0.09, 0.31, 0.64, 1.56, 2.50, 3.92),
    (63.39, 309, 1.14, 0.02, 0.16, 0.45, 1.52, 2.93, 4.38),
    (2.36, 149, 4.11, 0.25, 0.74, 1.74, 4.86, 10.70, 16.21),
    (32.28, 197, 3.39, 0.22, 0.71, 1.48, 4.25, 8.45, 13.33),
    (38.11, 349, 2.45, 0.17, 0.62, 1.18, 2.31, 6.35, 10.52),
    (28.88, 280, 2.22, 0.16, 0.41, 0.88, 2.22, 5.94, 9.45),
    (42.88, 290, 2.22, 0.17, 0.54, 1.03, 2.69, 5.31, 9.15),
    (35.24, 111, 2.22, 0.17, 0.58, 1.09, 2.16, 5.67, 9.49),
    (62.88, 280, 2.22, 0.10, 0.57, 1.30, 3.48, 5.47, 6.50),
    (62.88, 20, 2.22, 0.02, 0.23, 0.74, 2.87, 5.83, 8.87),
]


@pytest.mark.parametrize("row", SAMPLE_OUTPUT)
def test_the_sample_output_of_the_paper(station, cli, row):
    latitude, day, cm, *expected = row
    rows = cli(station.location, "retrieve", "--pw", 10 * cm, "--lat", latitude, "--day", day, "--json").json
    found = {level["pressure_hpa"]: level["mixing_ratio_g_kg"] for level in rows}
    assert [found[hpa] for hpa in (300, 400, 500, 700, 850, 1000)] == pytest.approx(expected, abs=0.01)


def test_the_domains_end_where_the_listing_does_and_the_south_has_the_other_season():
    latitude, day = np.array([30, 30.1, 60, 60.1, -45, -45, -70]), np.array([1, 120, 121, 304, 1, 200, 305])
    assert published.domain(latitude, day).tolist() == [0, 2, 1, 3, 1, 2, 3]


def test_dry_air_warns_and_is_never_negative(station, cli):
    ran = cli(station.location, "retrieve", "--pw", 2, "--lat", 0, "--day", "2020-03-01", "--json")
    assert min(level["mixing_ratio_g_kg"] for level in ran.json) == 0
    assert "negative" in ran.err


def test_the_power_law_holds_its_water_and_passes_through_the_surface(station):
    levels = np.linspace(0, 950, 2000)
    profile = published.smith(np.array([20.0]), 2.5, 950.0, levels)[0]
    assert np.trapezoid(profile / 1e3, 100 * levels) / 9.80665 == pytest.approx(20, rel=1e-5)
    assert station.retrieve(20, method="smith", surface_mixing_ratio_g_kg=7)["mixing_ratio_g_kg"][0] == pytest.approx(7)


def test_a_station_that_follows_a_power_law_gives_its_exponent_and_exact_estimates():
    levels, water = np.array([850.0, 700, 500]), np.linspace(5, 40, 50)
    surface = water * 9.80665 * 4 / 100
    profiles = np.outer(surface, (levels / 1000) ** 3)
    columns = estimators.Columns(water, profiles, surface_g_kg=surface, surface_hpa=np.full(50, 1000.0))
    model = estimators.fit(columns, levels)
    assert model["exponent"] == pytest.approx(3)
    for name in ("lipton", "smith", "smith_surface", "regression", "regression_surface"):
        np.testing.assert_allclose(estimators.estimate(model, name, levels, water, surface), profiles, rtol=1e-6)


def test_surface_humidity_moves_the_lowest_level_and_narrows_its_error(station):
    plain = station.retrieve(15, model="s-water").iloc[0]
    dry, moist = (station.retrieve(15, model="s-water", surface_dewpoint_k=k).iloc[0] for k in (275, 280))
    assert dry["mixing_ratio_g_kg"] < moist["mixing_ratio_g_kg"]
    assert 0 < moist["error_g_kg"] < plain["error_g_kg"]


@pytest.mark.parametrize("method", ["regression", "lipton", "smith"])
@pytest.mark.parametrize("water", [0, 140])
def test_outside_the_fitted_range_there_is_a_warning_and_nothing_negative(station, method, water):
    table = station.retrieve(water, model="s-water", method=method)
    assert "outside the fitted range" in table.attrs["warnings"][0]
    assert (table["mixing_ratio_g_kg"] >= 0).all()


def test_a_level_below_the_ground_is_dropped(station):
    summary = station.fit("water", "s", name="deep", levels_hpa=[1020, 850, 500])["summary"]
    assert (summary["levels_hpa"], summary["dropped_levels_hpa"]) == ([850, 500], [1020])


def test_a_stored_series_becomes_profiles(lite, cli, tmp_path):
    lite.load(samples.files(soundings=samples.wyoming(levels=record.ascent())))
    rows = "time,instrument,pw_mm,rain\n2020-04-20 00:00,mwr,22.2,0\n"
    rows += "2020-06-01 00:00,mwr,50,1\n2020-10-16 00:00,mwr,22.2,0\n"
    lite.load({"mwr.csv": rows.encode()}, station="10999")
    assert "1 of 3 samples" in cli(lite.location, "retrieve", "--station", "10999", "--out", tmp_path / "p.nc").err
    with xr.open_dataset(tmp_path / "p.nc") as file:  # at 50° N, so the paper's two mid-latitude rows
        np.testing.assert_allclose(file["mixing_ratio"].sel(pressure=1000), [9.49, 9.15], atol=0.01)
    cli(lite.location, "retrieve", "--station", "10999", "--from", "2020-10", "--out", tmp_path / "p.csv")
    assert pd.read_csv(tmp_path / "p.csv")["pressure_hpa"].tolist() == [1000, 850, 700, 500, 400, 300]


@pytest.mark.parametrize(
    ("arguments", "code", "said"),
    [
        ("--pw 20", 2, "--lat and --day"),
        ("--lat 5 --day 5", 2, "--pw"),
        ("--pw -1 --lat 5 --day 5", 2, "pw_mm"),
        ("--pw nan --lat 5 --day 5", 2, "pw_mm"),
        ("--pw 20 --lat 95 --day 5", 2, "latitude"),
        ("--pw 20 --lat 5 --day 367", 2, "day"),
        ("--pw 20 --lat 5 --day yesterday", 2, "not a time"),
        ("--pw 20 --lat 5 --day 5 --group clear", 2, "has groups"),
        ("--pw 20 --method smith", 2, "exponent"),
        ("--pw 20 --model s-eof", 1, "`fit water`"),
        ("--station 10999", 2, "--out"),
        ("--station 10999 --out p.nc --pw 20", 2, "not both"),
        ("--station 10999 --out p.nc --day 5", 2, "each sample's own day"),
        ("--station 10999 --out p.nc", 1, "no usable column water"),
    ],
)
def test_a_wrong_retrieval_is_explained(station, cli, arguments, code, said):
    assert said in cli(station.location, "retrieve", *arguments.split(), code=code).err


def test_a_series_refuses_a_day(station):
    with pytest.raises(UsageError, match="each sample's own day"):
        station.retrieve_series("10999", day=5)


@pytest.mark.parametrize("options", [[], ["--surface-pressure", "850"]])
def test_the_tables_warn_at_a_mountain_station(lite, cli, tmp_path, options):
    lite.load(samples.files(soundings=samples.wyoming(position=(50.0, 8.0, 1500.0))))
    lite.load({"gnss.csv": b"time,instrument,pw_mm\n2020-04-20 00:00,gnss,9\n"}, station="10999")
    retrieved = cli(lite.location, "retrieve", "--station", "10999", "--out", tmp_path / "p.csv", *options)
    assert "below this station" in retrieved.err


def test_the_published_tables_leave_no_archive_behind(cli, tmp_path):
    assert len(cli(tmp_path / "new.sqlite", "retrieve", "--pw", 20, "--lat", -40, "--day", 10, "--json").json) == 6
    assert not (tmp_path / "new.sqlite").exists()


def test_beyond_the_fitted_range_the_error_grows_with_the_profile(station):
    wet, wetter = (station.retrieve(water, model="s-water") for water in (70, 140))
    np.testing.assert_allclose(wetter["error_g_kg"], 2 * wet["error_g_kg"])


def test_a_setting_that_is_not_used_is_named(station):
    warnings = station.retrieve(15, model="s-water", surface_hpa=900).attrs["warnings"]
    assert warnings == ["the surface pressure plays no part in this estimate"]


def test_the_power_law_names_the_latitude_that_it_does_not_use(station):
    table = station.retrieve(15, method="smith", exponent=3, latitude=50)
    assert table.attrs["warnings"] == ["the latitude plays no part in this estimate"]
