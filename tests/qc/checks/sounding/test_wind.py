"""Winds against each other. Real jets are spared, and their faulty look-alikes are not."""

from functools import partial

import numpy as np
import pytest

from sondedb.observations.batch import Batch
from sondedb.observations.kinds import SOUNDING
from sondedb.qc.check import Evidence
from sondedb.qc.checks.sounding.wind import direction_spike, stuck_wind, wind_shear
from sondedb.qc.tools import doubted_winds
from tests.qc.ascents import DENSE, SPARSE, Ascent, flags, record, said
from tests.qc.checks.sounding.cases import DIRECTION, SPEED, TD, T, Z, bad_flags, masked_layers, proposal


@pytest.mark.parametrize("level", [1000, 500, 20])
def test_a_wind_spike(level):
    assert said(Ascent().add(SPEED, 40, level)) == [("wind_spike", "bad", "wind", level, level)]


def test_a_wind_spike_in_a_pilot_balloon_ascent():
    pilot = Ascent().add(SPEED, 40, 500)
    for name in (T, TD, "pressure_hpa"):
        del pilot[name]
    (flag,) = flags(pilot).itertuples()
    assert (flag.check_name, flag.first_level, flag.last_level) == ("wind_spike", 22, 22)
    assert f"at {pilot[Z][22]:.0f} m" in flag.message


def test_a_smooth_jet_of_100_ms_is_spared():
    ascent = Ascent()
    ascent[SPEED] = 100 * np.exp(-(np.log(DENSE / 250) ** 2) / 0.5)
    assert said(ascent) == []


def test_a_sharp_jet_is_believed_if_the_neighbours_have_it():
    ascents = record(20, SPARSE)
    ascents[10].add(SPEED, 38, 250)
    assert bad_flags(ascents) == [(10, "wind_spike", 250, 250)]
    for row in (8, 9, 11, 12):
        ascents[row].add(SPEED, 20 if row in (8, 12) else 30, 250)
    assert bad_flags(ascents) == []


@pytest.mark.parametrize(("at_ground", "expected"), [(28, []), (5, [("wind", 975, 975)])])
def test_a_katabatic_jet_blows_at_the_ground_too(at_ground, expected):
    ascent = Ascent(np.array([1000.0, 975, 940, *SPARSE[2:]])).put(SPEED, at_ground, 1000).put(SPEED, 48, 975)
    assert masked_layers(ascent) == expected


def test_a_block_of_fast_winds_is_masked_from_shear_to_shear():
    ascent = Ascent().add(SPEED, 51, 700, 550)
    assert said(ascent) == [("wind_shear", "bad", "wind", 700, 550)]


def test_the_top_of_a_katabatic_gale_is_not_masked():
    assert masked_layers(Ascent().put(SPEED, 50, 1000, 950)) == []


def test_a_turned_wind_warns_and_proposes_the_digit():
    ascent = Ascent().put(SPEED, 9.0, 725, 675).put(DIRECTION, 270.0, 725, 675).put(DIRECTION, 70.0, 700)
    assert said(ascent) == [("direction_spike", "suspect", "wind", 700, 700)]
    assert proposal(ascent) == (DIRECTION, 700, 270)


def test_a_wind_through_north_is_no_spike():
    ascent = Ascent()
    ascent[DIRECTION] = np.resize([358.0, 2, 360, 0], len(DENSE))
    assert said(ascent) == []


def test_a_stuck_wind():
    stuck = Ascent().put(SPEED, 10.0, 800, 500).put(DIRECTION, 270.0, 800, 500)
    assert said(stuck) == [("stuck_wind", "suspect", "wind", 800, 500)]


def _flagged_levels(check, speed_ms, direction_deg):
    """What one check says of winds that are 25 hPa apart, as (first level, last level)."""
    pressure_hpa = 1000 - 25.0 * np.arange(len(direction_deg))
    speeds_ms = np.full(len(direction_deg), speed_ms)
    sounding = {"pressure_hpa": pressure_hpa, SPEED: speeds_ms, DIRECTION: np.mod(direction_deg, 360.0)}
    findings = check(Evidence(Batch.from_rows(SOUNDING, [sounding])))
    return [(flag.first_level, flag.last_level) for flag in findings.flags]


COMPASS = range(0, 360, 5)


def test_a_turn_of_exactly_the_limit_counts_from_every_direction():
    for usual in COMPASS:
        assert _flagged_levels(direction_spike, 7.0, [usual, usual + 90, usual]) == [(1, 1)]
        assert _flagged_levels(direction_spike, 7.0, [usual, usual + 180, usual + 45]) == []


def test_a_smaller_turn_can_be_asked_for():
    # Two winds of 8 m/s that are 45° apart differ by only 2 * 8 * sin(22.5°) = 6.1 m/s.
    assert _flagged_levels(partial(direction_spike, turn_deg=45.0), 8.0, [270, 315, 270]) == [(1, 1)]


def test_a_steady_wind_of_exactly_3_ms_is_light_from_every_direction():
    for usual in COMPASS:
        assert _flagged_levels(stuck_wind, 3.0, [usual] * 10) == []


def test_of_two_equally_fast_sides_of_a_jump_the_upper_is_blamed_from_every_direction():
    for usual in COMPASS:
        assert _flagged_levels(wind_shear, 30.0, [usual] * 3 + [usual + 150] * 3) == [(3, 5)]


def test_a_turned_top_wind_is_no_lull_from_any_direction():
    for usual in COMPASS:
        ascent = (
            Ascent(SPARSE).put(SPEED, 30.0, 30, 20).put(DIRECTION, usual, 30).put(DIRECTION, (usual + 150) % 360, 20)
        )
        doubts = doubted_winds.of_levels(Evidence(Batch.from_rows(SOUNDING, [ascent])))
        assert doubts.error[-1] == pytest.approx(2 * 30 * np.sin(np.radians(75)), abs=0.001)


def test_winds_without_pressures_are_not_tested_for_sticking():
    pilot = Ascent().put(SPEED, 10.0, 800, 500).put(DIRECTION, 270.0, 800, 500)
    del pilot["pressure_hpa"]
    assert not stuck_wind(Evidence(Batch.from_rows(SOUNDING, [pilot]))).tested.any()
