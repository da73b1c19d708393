"""A sounding against other observations and local knowledge."""

import numpy as np

from sondedb.observations.kinds import CLOUD, WATER
from tests.qc.ascents import Ascent, flags, said
from tests.qc.checks.sounding.cases import TD, T, reports


def test_humidity_against_the_cloud_report():
    dry, moist = Ascent(), Ascent()
    moist.put(TD, moist[T][moist.layer(900, 700)], 900, 700)
    overcast = reports(CLOUD, dry, sky=["reported"], cover_min_oktas=8, cover_max_oktas=8, base_m=600)
    cloudless = reports(CLOUD, dry, sky=["reported"], cover_min_oktas=0, cover_max_oktas=0)
    warning = [("cloud_humidity", "suspect", "humidity", 1000, 20)]
    assert said(dry, nearby=overcast) == said(moist, nearby=cloudless) == warning
    assert said(dry, nearby=cloudless) == said(moist, nearby=overcast) == []
    assert said(moist, nearby=reports(CLOUD, dry, sky=["cavok"], cover_max_oktas=0)) == []


def test_column_water_against_a_radiometer():
    ascent = Ascent() | {"pw_mm": 10.0}
    assert said(ascent, nearby=reports(WATER, ascent, pw_mm=[12.0, 25.0])) == []
    flag = flags(ascent, nearby=reports(WATER, ascent, pw_mm=[20.0, 25.0])).iloc[0]
    assert tuple(flag[["check_name", "severity", "value", "threshold"]]) == ("column_water", "suspect", 10, 6)


def test_a_sonde_is_not_blamed_for_a_doubtful_sample():
    ascent = Ascent() | {"pw_mm": 20.0}
    times = np.datetime64(ascent["time"]) + np.arange(-3, 4) * np.timedelta64(40, "m") + np.timedelta64(-5, "m")
    dropout = reports(WATER, ascent, time=times, pw_mm=[20.0, 20, 9, 9, 20, 20, 20])
    assert said(ascent, nearby=dropout, rules="[checks.column_water]\nminutes = 5") == []
    assert said(ascent, nearby=reports(WATER, ascent, pw_mm=[9.0], pw_error_mm=8.0)) == []


def test_the_site_rule_is_off_until_a_site_asks_for_it():
    easterly, rule = Ascent().warm(-12, 1000, 900).put("wind_direction_deg", 90, 1000, 0), "[checks.inversion_wind]\n"
    assert said(easterly) == []
    assert said(easterly, rules=f"{rule}enabled = true") == [("inversion_wind", "suspect", "temperature", 1000, 600)]
    assert said(easterly, rules=f"{rule}enabled = true\nfrom_deg = [350, 100]") == []


def under_inversion(direction_deg, speed_ms, sector):
    ascent = Ascent().warm(-12, 1000, 900).put("wind_direction_deg", direction_deg, 1000, 0)
    ascent = ascent.put("wind_speed_ms", speed_ms, 1000, 0)
    rules = f"[checks.inversion_wind]\nenabled = true\nfrom_deg = {sector}"
    return [flag for flag in said(ascent, rules=rules) if flag[0] == "inversion_wind"]


def test_a_calm_is_no_wind_from_the_north():
    assert under_inversion(0, 0, [225, 315]) == []
    assert under_inversion(0, 5, [225, 315]) != []


def test_a_sector_may_be_the_whole_circle_or_one_direction():
    assert under_inversion(90, 10, [0, 360]) == []
    assert under_inversion(90, 10, [-180, 180]) == []
    assert under_inversion(90, 10, [270, 270]) != []


def test_a_sector_includes_its_ends():
    for direction_deg in (225, 315, 230, 310):
        assert under_inversion(direction_deg, 7.7, [direction_deg, direction_deg + 20]) == []
        assert under_inversion(direction_deg, 7.7, [direction_deg - 20, direction_deg]) == []
