"""The temperature at the ground. Real inversions are spared, and their faulty look-alikes are not."""

import numpy as np
import pytest

from sondedb.observations.batch import Batch
from sondedb.observations.kinds import CLOUD, SOUNDING, LevelCode
from sondedb.qc.check import Evidence
from sondedb.qc.checks.sounding.surface import enclosure
from tests.qc.ascents import SPARSE, Ascent, flags, record, said
from tests.qc.checks.sounding.cases import SPEED, bad_flags, masked_layers, plateau, reports


@pytest.mark.parametrize("change", [-15, 15])
def test_a_wrong_surface_temperature_needs_no_record(change):
    assert said(Ascent().warm(change, 1000, 1000)) == [("surface_temperature", "bad", "temperature", 1000, 1000)]


def test_a_plateau_inversion_needs_no_record_to_be_believed():
    assert masked_layers(plateau([676, 640, *SPARSE[4:]], 22)) == []


def test_an_inversion_is_judged_by_the_stations_own_habits():
    ascents = record()
    assert bad_flags([ascents[0].warm(-14, 1000, 1000)]) == [(0, "surface_temperature", 1000, 1000)]
    for ascent in ascents[1:]:
        ascent.warm(-12 - ascent["id"] % 5, 1000, 1000)
    assert bad_flags(ascents) == []


@pytest.mark.parametrize(("speed", "expected"), [(15, []), (1, [("temperature", 1000)])])
def test_a_gale_may_sweep_the_usual_inversion_away(speed, expected):
    ascents = [ascent.warm(-18, 1000, 1000) for ascent in record()]
    ascents[40].warm(18, 1000, 1000).put(SPEED, speed, 1000)
    assert [flag[:2] for flag in masked_layers(*ascents)] == expected


def test_a_sonde_that_is_still_warm_from_its_enclosure():
    ascent = Ascent().warm(np.array([7.0, 3.5]), 1000, 995)
    assert said(ascent) == [("enclosure", "suspect", "temperature", 1000, 995)]


@pytest.mark.parametrize(("reported", "expected"), [([288.0], []), ([280.0, 287.0], []), ([280.0], ["suspect"])])
def test_the_surface_against_the_weather_reports(reported, expected):
    ascent = Ascent()
    flagged = flags(ascent, nearby=reports(CLOUD, ascent, temperature_k=reported, sky="missing"))
    assert list(flagged["severity"]) == expected


def test_a_report_and_the_next_level_together_condemn_the_surface():
    ascent = Ascent().warm(-10, 1000, 1000)
    nearby = reports(CLOUD, ascent, temperature_k=[288.0], sky="missing")
    assert said(ascent, nearby=nearby) == [("surface_report", "bad", "temperature", 1000, 1000)]


@pytest.mark.parametrize(
    ("underground_k", "surface_k", "expected"), [(20, 0, []), (0, 7, [("suspect", 1, 1)])], ids=["spared", "found"]
)
def test_the_enclosure_is_judged_from_the_surface_and_not_from_a_level_under_it(underground_k, surface_k, expected):
    ascent = (
        Ascent(np.array([1000.0, 985, 980, 975, 950, 925])).warm(underground_k, 1000, 1000).warm(surface_k, 985, 985)
    )
    ascent["level_code"] = np.where(ascent["pressure_hpa"] == 985, LevelCode.SURFACE, 0)
    findings = enclosure(Evidence(Batch.from_rows(SOUNDING, [ascent])))
    assert [(flag.severity, flag.first_level, flag.last_level) for flag in findings.flags] == expected
