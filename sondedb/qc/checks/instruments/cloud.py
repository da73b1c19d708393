"""Checks of cloud reports."""

from typing import Annotated

import numpy as np

from sondedb.numerics.types import Bools
from sondedb.observations.batch import Batch
from sondedb.observations.judgement import Severity
from sondedb.observations.kinds import CLOUD
from sondedb.qc.check import Check, Evidence, Findings, check
from sondedb.qc.tools import instruments as tools
from sondedb.qc.tools.ranges import FULL_CIRCLE_DEG, Range, flag_outside

# Empirical choices, a little beyond the world's extremes at the ground.
_DEWPOINT_BELOW_COLDEST_K = 10
"""The lowest believable dew point is this far below the lowest believable temperature."""
_HIGHEST_DEWPOINT_K = 310.15
"""37 °C."""
_LOWEST_STATION_PRESSURE_HPA = 450
"""Leaves room for stations on high mountains."""
_LOWEST_SEA_LEVEL_PRESSURE_HPA = 850
"""Leaves room for the eye of a tropical cyclone."""
_HIGHEST_PRESSURE_HPA = 1100

_ROUNDING_K = 1e-6
"""A difference of exactly the slack in °C must not exceed it by the rounding of the change to kelvin."""


@check(version=1, source="WMO Manual on Codes for cloud bases; the world's extremes, widened", kind=CLOUD)
def cloud_range(
    evidence: Evidence,
    *,
    highest_base_m: Annotated[float, "m: highest believable cloud base"] = 21_000.0,
    coldest_k: Annotated[float, "K: lowest believable temperature at the ground"] = 180.0,
    warmest_k: Annotated[float, "K: highest believable temperature at the ground"] = 333.15,
    fastest_ms: Annotated[float, "m/s: highest believable mean wind at the ground"] = 100.0,
) -> Findings:
    """A cloud base or a surface value is outside what has been observed anywhere."""
    lowest_dewpoint_k = coldest_k - _DEWPOINT_BELOW_COLDEST_K
    ranges = [
        Range("base_m", "A cloud base", "m", 0, highest_base_m),
        Range("layer_base_m", "A layer's base", "m", 0, highest_base_m),
        Range("temperature_k", "A temperature", "K", coldest_k, warmest_k),
        Range("dewpoint_k", "A dew point", "K", lowest_dewpoint_k, _HIGHEST_DEWPOINT_K),
        Range("pressure_hpa", "A station pressure", "hPa", _LOWEST_STATION_PRESSURE_HPA, _HIGHEST_PRESSURE_HPA),
        Range(
            "sea_level_pressure_hpa",
            "A sea-level pressure",
            "hPa",
            _LOWEST_SEA_LEVEL_PRESSURE_HPA,
            _HIGHEST_PRESSURE_HPA,
        ),
        Range("wind_speed_ms", "A wind", "m/s", 0, fastest_ms),
        Range("wind_direction_deg", "A wind direction", "degrees", 0, FULL_CIRCLE_DEG),
    ]
    return flag_outside(tools.all_tested(evidence.batch), ranges)


@check(version=1, source="WMO Manual on Codes, the regulations of FM 12 and FM 15", kind=CLOUD)
def cloud_consistency(
    evidence: Evidence,
    *,
    base_slack_m: Annotated[float, "m: how far the lowest base may be above a layer's, for rounding"] = 100.0,
    dewpoint_slack_k: Annotated[float, "K: how far the dew point may be above the temperature, for rounding"] = 1.0,
) -> Findings:
    """The parts of a report contradict one another. It is bad only where a cloudless sky has an amount of cloud."""
    reports = evidence.batch
    dewpoint_excess_k = reports.numbers("dewpoint_k") - reports.numbers("temperature_k")
    has_cover = np.isfinite(reports.numbers("cover_max_oktas"))
    findings = Findings(reports, tested=has_cover | np.isfinite(dewpoint_excess_k))
    _flag_cloud_beyond_total_cover(findings)
    _flag_amounts_against_types(findings)
    _flag_bases(findings, base_slack_m)
    supersaturated = dewpoint_excess_k > dewpoint_slack_k + _ROUNDING_K
    _flag(findings, supersaturated, "dewpoint_k", "The dew point is above the temperature.")
    return findings


def _flag_cloud_beyond_total_cover(findings: Findings) -> None:
    """No part of the cloud can cover more of the sky than all of it does."""
    reports = findings.batch
    total_oktas = reports.numbers("cover_max_oktas")
    low_oktas = reports.numbers("low_oktas")
    largest_layer_oktas = reports.ragged.max(reports["layer_min_oktas"])
    has_amount = (low_oktas > 0) | (largest_layer_oktas > 0)
    has_type = _has_low_or_middle_type(reports) | (reports.numbers("cloud_high") > 0)

    cloudless = total_oktas == 0
    message = "The sky is cloudless, yet an amount of cloud is given."
    _flag(findings, cloudless & has_amount, "sky", message, Severity.BAD)
    # Only suspect: where cover is observed in tenths, a trace of cloud counts as none.
    _flag(findings, cloudless & ~has_amount & has_type, "sky", "The sky is cloudless, yet a type of cloud is given.")

    cloudy = total_oktas > 0
    too_much_low_cloud = cloudy & (low_oktas > total_oktas)
    _flag(findings, too_much_low_cloud, "low_oktas", "The low cloud covers more than all the cloud does.")
    too_large_layer = cloudy & (largest_layer_oktas > total_oktas)
    _flag(findings, too_large_layer, "layer_min_oktas", "A layer covers more than all the cloud does.")


def _flag_amounts_against_types(findings: Findings) -> None:
    """An amount of cloud needs a type, and a type an amount.

    `low_oktas` is SYNOP's Nh: the amount of the low cloud, else of the middle cloud. A type of 0 says that there is
    no such cloud, while a missing type says nothing.
    """
    reports = findings.batch
    low_oktas = reports.numbers("low_oktas")
    no_low_or_middle = (reports.numbers("cloud_low") == 0) & (reports.numbers("cloud_middle") == 0)
    no_high = reports.numbers("cloud_high") == 0
    may_be_cloudy = reports.numbers("cover_max_oktas") > 0
    surely_cloudy = reports.numbers("cover_min_oktas") > 0

    amount_without_type = (low_oktas > 0) & no_low_or_middle
    _flag(findings, amount_without_type, "low_oktas", "Low cloud has an amount, but no type.")
    type_without_amount = may_be_cloudy & (low_oktas == 0) & _has_low_or_middle_type(reports)
    _flag(findings, type_without_amount, "low_oktas", "Low cloud has a type, but no amount.")
    cover_without_type = surely_cloudy & no_low_or_middle & no_high
    _flag(findings, cover_without_type, "sky", "There is cloud, but none that is low, middle or high.")


def _flag_bases(findings: Findings, slack_m: float) -> None:
    """The layers must rise from the lowest base."""
    reports = findings.batch
    ragged = reports.ragged
    layer_base_m = reports["layer_base_m"]
    above_a_layer = reports.numbers("base_m") > ragged.min(layer_base_m) + slack_m
    _flag(findings, above_a_layer, "base_m", "The lowest base is above a layer's.")

    layer, next_layer = ragged.pairs(np.isfinite(layer_base_m))
    falls = layer_base_m[next_layer] < layer_base_m[layer]
    out_of_order = np.zeros(len(reports), bool)
    out_of_order[ragged.owner[layer[falls]]] = True
    _flag(findings, out_of_order, "layer_base_m", "The layers are not in order of height.")


def _has_low_or_middle_type(reports: Batch) -> Bools:
    return (reports.numbers("cloud_low") > 0) | (reports.numbers("cloud_middle") > 0)


def _flag(findings: Findings, where: Bools, variable: str, message: str, severity: Severity = Severity.SUSPECT) -> None:
    for row in np.flatnonzero(where):
        findings.flag_record(row, variable, severity, message)


CHECKS: tuple[Check, ...] = (cloud_range, cloud_consistency)
