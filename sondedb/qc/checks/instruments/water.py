"""Checks of column water from microwave radiometers and GNSS.

A doubtful value is bad if it is grossly wrong, or if an independent line of evidence agrees. Otherwise it is suspect.
"""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
import pandas as pd

from sondedb.numerics.ragged import pick
from sondedb.numerics.types import Bools, Floats
from sondedb.observations.batch import Batch
from sondedb.observations.judgement import WHOLE_RECORD, Severity
from sondedb.observations.kinds import WATER
from sondedb.qc.check import Evidence, Findings, check
from sondedb.qc.checks.instruments.water_corroboration import Corroboration
from sondedb.qc.checks.instruments.water_departures import LEAST_MM, PER_HOUR_MM, departures
from sondedb.qc.streams import epoch_seconds
from sondedb.qc.tools import instruments as tools
from sondedb.qc.tools.ranges import Range, flag_outside
from sondedb.qc.water_record import WaterRecord, named_streams

MOST_ERROR_MM = 5.0
"""By default, a sample with a larger stated error is doubted. An empirical choice."""
_SECONDS_PER_MINUTE = 60
_ZENITH_TO_HORIZON_DEG = 90

# Empirical choices, wide enough for any real sky: they catch fill values and failed retrievals.
_MOST_LIQUID_MM = 10
_COLDEST_SKY_K = 100
_WARMEST_SKY_K = 330

_DAYS_THAT_COVER_A_YEAR = 300
"""With samples on this many days of the calendar, a record has seen its wet season. An empirical choice."""
_WET_DAY_QUANTILE = 0.99
"""Of the daily medians. It stands for the wettest days, and unlike the maximum is not set by one faulty day."""
_GROSSLY_WETTER_MM = 30
"""Above the wettest days. An empirical choice, which leaves room for a tropical cyclone far from the tropics."""


def _has_water(samples: Batch) -> Bools:
    """Which samples give water vapour or liquid water."""
    return np.isfinite(samples.numbers("pw_mm")) | np.isfinite(samples.numbers("liquid_water_mm"))


def _is_radiometer(samples: Batch) -> Bools:
    return np.asarray(samples.texts("instrument") != "gnss")


@check(version=1, source="sondedb; 1 mm of liquid is usual for ARM's radiometers (unverified)", kind=WATER)
def water_rain(
    evidence: Evidence,
    *,
    liquid_mm: Annotated[float, "mm: liquid water beyond which it is taken to rain"] = 1.0,
    drying_minutes: Annotated[float, "minutes: how long after rain the window may still be wet"] = 10.0,
) -> Findings:
    """A radiometer measured through rain or a wet window (bad), or soon after (suspect). GNSS sees through rain."""
    samples = evidence.batch
    is_radiometer = _is_radiometer(samples)
    rain = samples.numbers("rain")
    liquid_water_mm = samples.numbers("liquid_water_mm")
    is_wet = is_radiometer & ((rain > 0) | (liquid_water_mm > liquid_mm))
    dry_minutes = _minutes_since_wet(samples, is_wet)

    findings = Findings(samples, tested=is_radiometer & np.isfinite(np.fmax(rain, liquid_water_mm)))
    for row in np.flatnonzero(is_radiometer & _has_water(samples) & (dry_minutes <= drying_minutes)):
        if dry_minutes[row] > 0:
            message = "The window may still be wet from rain."
            findings.flag_record(
                row, WHOLE_RECORD, Severity.SUSPECT, message, value=dry_minutes[row], threshold=drying_minutes
            )
        elif liquid_water_mm[row] > liquid_mm:
            message = f"Liquid water of {liquid_water_mm[row]:.2f} mm means rain or a wet window."
            findings.flag_record(
                row, WHOLE_RECORD, Severity.BAD, message, value=liquid_water_mm[row], threshold=liquid_mm
            )
        else:
            findings.flag_record(row, WHOLE_RECORD, Severity.BAD, "It rained, or the radiometer's window was wet.")
    return findings


def _minutes_since_wet(samples: Batch, is_wet: Bools) -> Floats:
    """For each sample, the time since the latest wet one of any stream. It is NaN before the first.

    RPG reports water vapour and liquid in separate samples, so rain in one counts for all at that moment.
    """
    times_s = epoch_seconds(samples)
    wet_times_s = np.sort(times_s[is_wet])
    latest_wet = np.searchsorted(wet_times_s, times_s, side="right") - 1
    return (times_s - pick(wet_times_s, latest_wet)) / _SECONDS_PER_MINUTE


@check(version=1, source="the file's own flags", kind=WATER)
def water_source_qc(evidence: Evidence) -> Findings:
    """The source's own checks failed the sample (bad) or doubt it (suspect)."""
    return tools.flag_source_qc(evidence.batch, _has_water(evidence.batch))


@check(version=1, source="sondedb", kind=WATER)
def water_range(
    evidence: Evidence,
    *,
    most_mm: Annotated[float, "mm: highest believable column water"] = 100.0,
    least_liquid_mm: Annotated[float, "mm: how far below zero a retrieval's error can take liquid water"] = -0.1,
) -> Findings:
    """Column water, liquid water or the infrared sky temperature is outside what the atmosphere can have."""
    ranges = [
        Range("pw_mm", "Column water", "mm", low=0, high=most_mm),
        Range("liquid_water_mm", "Liquid water", "mm", low=least_liquid_mm, high=_MOST_LIQUID_MM),
        Range("sky_temperature_k", "A sky temperature", "K", low=_COLDEST_SKY_K, high=_WARMEST_SKY_K),
    ]
    return flag_outside(tools.untested(evidence.batch), ranges)


@check(version=2, source="sondedb", kind=WATER)
def water_spike(
    evidence: Evidence,
    *,
    least_mm: Annotated[float, "mm: smallest departure that is suspect; twice the limit is bad"] = LEAST_MM,
    per_hour_mm: Annotated[float, "mm: added to it for each hour between samples"] = PER_HOUR_MM,
) -> Findings:
    """Column water stands out from the samples of its stream around it: a spike, a dropout, or a plateau of up to
    five days. It is bad if gross, or if another stream, the season's range or its stated error also tells against it.
    """
    samples = evidence.batch
    pw_mm = samples.numbers("pw_mm")
    departure = departures(samples, evidence.water, least_mm, per_hour_mm)
    corroboration = Corroboration(samples, evidence.water, is_faulty=departure.is_gross)

    findings = Findings(samples, tested=np.isfinite(departure.size_mm))
    for row in np.flatnonzero(departure.stands_out).tolist():
        size_mm = departure.size_mm[row]
        direction = np.sign(size_mm)
        side = "above" if size_mm > 0 else "below"
        finding = f"Column water of {pw_mm[row]:.1f} mm is {abs(size_mm):.1f} mm {side} the samples around it"
        if corroboration.is_confirmed(row, size_mm):
            severity, message = Severity.SUSPECT, f"{finding}, but another instrument agrees with it."
        else:
            lines = [
                corroboration.other_stream(row, direction),
                corroboration.season(row, direction),
                corroboration.stated_error(row),
            ]
            severity, message = _verdict(finding, lines, is_gross=departure.is_gross[row])
        findings.flag_record(row, "pw_mm", severity, message, value=abs(size_mm), threshold=departure.limit_mm[row])
    return findings


@check(version=2, source="sondedb", kind=WATER)
def water_extreme(
    evidence: Evidence,
    *,
    ratio: Annotated[float, "how many times the daily median that only one day in 100 exceeds"] = 1.5,
) -> Findings:
    """Column water is far above anything else in a record that covers the year (bad if gross or corroborated), or is
    both far outside the season's range and contradicted by another stream (bad).
    """
    samples = evidence.batch
    pw_mm = samples.numbers("pw_mm")
    wettest_mm = _wettest_days_mm(samples, evidence.water)
    is_extreme = pw_mm > ratio * wettest_mm
    corroboration = Corroboration(samples, evidence.water, is_faulty=is_extreme)
    beyond_season_mm = corroboration.beyond_season_mm

    findings = Findings(samples, tested=np.isfinite(wettest_mm) | np.isfinite(beyond_season_mm))
    for row in np.flatnonzero(is_extreme).tolist():
        finding = f"Column water of {pw_mm[row]:.1f} mm is far above the wettest days on record here"
        excess_mm = pw_mm[row] - wettest_mm[row]
        if corroboration.is_confirmed(row, excess_mm):
            severity, message = Severity.SUSPECT, f"{finding}, but another instrument agrees with it."
        else:
            lines = [corroboration.other_stream(row, direction=1), corroboration.stated_error(row)]
            severity, message = _verdict(finding, lines, is_gross=excess_mm > _GROSSLY_WETTER_MM)
        limit_mm = round(ratio * wettest_mm[row])
        findings.flag_record(row, "pw_mm", severity, message, value=pw_mm[row], threshold=limit_mm)

    # Real surges and dry spells leave the season's range too, so that alone is not even suspect.
    for row in np.flatnonzero(~is_extreme & (np.abs(beyond_season_mm) > 0)).tolist():
        direction = np.sign(beyond_season_mm[row])
        contradiction = corroboration.other_stream(row, direction)
        if contradiction:
            finding = f"Column water is {pw_mm[row]:.1f} mm, while {corroboration.season(row, direction)}"
            severity, message = _verdict(finding, [contradiction])
            limit_mm = round(pw_mm[row] - beyond_season_mm[row])
            findings.flag_record(row, "pw_mm", severity, message, value=pw_mm[row], threshold=limit_mm)
    return findings


def _wettest_days_mm(samples: Batch, record: WaterRecord) -> Floats:
    """For each sample, the `_WET_DAY_QUANTILE` of its stream's daily medians. NaN unless the stream covers the year."""
    wettest_mm = np.full(len(samples), np.nan)
    for name, rows in named_streams(samples):
        daily_median_mm = record.days_of_stream[name]["median"]
        if pd.DatetimeIndex(daily_median_mm.index).day_of_year.nunique() >= _DAYS_THAT_COVER_A_YEAR:
            wettest_mm[rows] = daily_median_mm.quantile(_WET_DAY_QUANTILE)
    return wettest_mm


@check(version=2, source="sondedb", kind=WATER)
def water_uncertainty(
    evidence: Evidence, *, most_mm: Annotated[float, "mm: largest stated error that is not suspect"] = MOST_ERROR_MM
) -> Findings:
    """The source states an error so large that the sample says little. It is bad if another stream contradicts it."""
    samples = evidence.batch
    error_mm = np.where(np.isfinite(samples.numbers("pw_mm")), samples.numbers("pw_error_mm"), np.nan)
    is_uncertain = error_mm > most_mm
    corroboration = Corroboration(samples, evidence.water, is_faulty=is_uncertain)

    findings = Findings(samples, tested=np.isfinite(error_mm))
    for row in np.flatnonzero(is_uncertain).tolist():
        finding = f"Its stated error is {error_mm[row]:.1f} mm"
        severity, message = _verdict(finding, [corroboration.other_stream(row, direction=0)])
        findings.flag_record(row, "pw_mm", severity, message, value=error_mm[row], threshold=most_mm)
    return findings


def _verdict(finding: str, lines: Sequence[str], *, is_gross: bool = False) -> tuple[Severity, str]:
    """The severity of a finding, and a message that lists the other lines of evidence. An empty line has none."""
    agreeing = [line for line in lines if line]
    severity = Severity.BAD if is_gross or agreeing else Severity.SUSPECT
    return severity, "; ".join([finding, *agreeing]) + "."


@check(version=1, source="sondedb", kind=WATER)
def water_pointing(
    evidence: Evidence, *, off_zenith_deg: Annotated[float, "degrees: how far from the zenith it may look"] = 10.0
) -> Findings:
    """A radiometer looked along a slant path (suspect), or at the ground or its own target (bad)."""
    samples = evidence.batch
    applies = _is_radiometer(samples) & _has_water(samples)
    elevation_deg = np.where(applies, samples.numbers("view_elevation_deg"), np.nan)
    view_zenith_deg = np.abs(elevation_deg - _ZENITH_TO_HORIZON_DEG)
    findings = Findings(samples, tested=np.isfinite(view_zenith_deg))
    for row in np.flatnonzero(view_zenith_deg > off_zenith_deg):
        angle_deg = view_zenith_deg[row]
        severity = Severity.BAD if angle_deg >= _ZENITH_TO_HORIZON_DEG else Severity.SUSPECT
        message = f"It looked {angle_deg:.0f}° from the zenith, so that it may not be the vertical column."
        findings.flag_record(row, WHOLE_RECORD, severity, message, value=angle_deg, threshold=off_zenith_deg)
    return findings
