"""What comparisons, corrections and homogenisations found."""

from collections.abc import Iterator, Mapping
from typing import Any

import xarray as xr

from sondedb.figures import labels
from sondedb.figures.labels import OTHER
from sondedb.formatting import count, listed
from sondedb.report.findings.finding import Finding, number

_STANDARD_ERRORS = 2
"""A bias beyond this many standard errors differs from zero at about the 5 % level."""


def of_comparison(data: xr.Dataset, summary: dict[str, Any]) -> Iterator[Finding]:
    other = OTHER[summary["with"]]
    unit = summary["unit"]
    statement = (
        f"In {summary['quantity']}, the sonde less the {other} is {_bias(summary)} {unit}{_bias_in_words(summary)}. "
        f"The RMS difference is {number(summary['rms'], 2)} {unit}, on a mean of {number(summary['mean'])} {unit}."
    )
    statement += _how_it_varies(summary)
    if summary["also"]:
        after = [f"{_bias(corrected)} {unit} in {name}" for name, corrected in summary["also"].items()]
        statement += f" On the same launches, the bias is {listed(after)}."
    support = count(summary["n"], "pair")
    if summary.get("effective_n"):
        support += f", worth {summary['effective_n']:,.0f} independent ones"
    if summary["standard_error"] is not None:
        support += "; ± is the standard error"
    yield Finding(f"Bias against the {other}", statement, support)


def _how_it_varies(summary: Mapping[str, Any]) -> str:
    """A small mean bias can hide large ones of opposite sign, as before and after a change of sonde."""

    def biases_by(breakdown: str) -> dict[str, float]:
        groups = summary.get("breakdowns", {}).get(breakdown, {})
        return {name: group["bias"] for name, group in groups.items() if group["standard_error"] is not None}

    def with_unit(bias: float) -> str:
        return f"{number(bias, 2, signed=True)} {summary['unit']}"

    text = ""
    by_period = biases_by("period")
    if len(by_period) > 1:
        lowest, *_, highest = sorted(by_period, key=by_period.__getitem__)
        text += (
            f" The bias ranges from {with_unit(by_period[lowest])} in {lowest} to {with_unit(by_period[highest])} in "
            f"{highest}."
        )
    by_daypart = biases_by("daypart")
    if {"day", "night"} <= by_daypart.keys():
        text += (
            f" The mean bias is {with_unit(by_daypart['day'])} by day and {with_unit(by_daypart['night'])} by night."
        )
    return text


def _bias(statistics: Mapping[str, Any]) -> str:
    bias = number(statistics["bias"], 2, signed=True)
    if statistics["standard_error"] is None:
        return bias
    return f"{bias} ± {number(statistics['standard_error'], 2)}"


def _bias_in_words(summary: Mapping[str, Any]) -> str:
    """Nothing without an error that can be trusted: version 1 of the method ignored serial correlation."""
    if summary["standard_error"] is None or "effective_n" not in summary:
        return ""
    if abs(summary["bias"]) <= _STANDARD_ERRORS * summary["standard_error"]:
        return ", which is no clear bias"
    # Drier air lets the satellite's channel see deeper, warmer levels.
    is_drier = summary["bias"] > 0 if summary["with"] == "satellite" else summary["bias"] < 0
    return f": the sondes are {'drier' if is_drier else 'moister'}"


def of_correction(data: xr.Dataset, summary: dict[str, Any]) -> Iterator[Finding]:
    method = labels.correction(summary["method"])
    support = f"{summary['corrected']:,} of {count(summary['members'], 'sounding')} changed"
    if not summary["corrected"]:
        statement = f"{labels.capitalised(method)} was tried, and changed no sounding."
        yield Finding("No correction", statement, support, is_withheld=True)
        return
    statement = f"Humidity was changed by {method}."
    if summary.get("mean_pw_change_mm") is not None:
        change = number(summary["mean_pw_change_mm"], 2, signed=True)
        statement = f"{labels.capitalised(method)} changes precipitable water by {change} mm on average."
    if summary.get("median_scale") is not None:
        statement += f" The median factor is {summary['median_scale']:.3f}."
    if summary.get("tb_bias_after_k") is not None:
        before, after = (number(summary[f"tb_bias_{when}_k"], 2, signed=True) for when in ("before", "after"))
        statement += f" The bias against the satellite that it was fitted to goes from {before} K to {after} K."
    yield Finding("Correction", statement, support)


def of_homogenization(data: xr.Dataset, summary: dict[str, Any]) -> Iterator[Finding]:
    reference = labels.reference(summary["reference"])
    support = f"{summary['adjusted']:,} of {count(summary['members'], 'sounding')} adjusted"
    if not summary["adjusted"]:
        statement = f"The {summary['variable']} was set against {reference}, and no sounding was adjusted."
        yield Finding("No adjustment", statement, support, is_withheld=True)
        return
    breaks = [f"{str(found['time'])[:10]} ({found['source']})" for found in summary["breaks"]]
    statement = (
        f"The {summary['variable']} is adjusted to the record's latest segment, against {reference}, at "
        f"{count(len(breaks), 'break')}: {listed(breaks)}."
    )
    yield Finding("Homogenisation", statement, f"{support}, from {summary['pairs']:,} with a reference")
    yield from _effect_on_trend(summary.get("trends", []))


def _effect_on_trend(rows: list[dict[str, Any]]) -> Iterator[Finding]:
    """Of precipitable water if that is adjusted, and otherwise at 500 hPa."""
    rows = [row for row in rows if row["pressure_hpa"] is None] or [row for row in rows if row["pressure_hpa"] == 500]
    if not rows:
        return
    changes = []
    for row in rows:
        raw, adjusted = (
            f"{number(row[state], 2, signed=True)} ± {number(row[f'{state}_error'], 2)}"
            for state in ("raw", "adjusted")
        )
        changes.append(f"from {raw} to {adjusted} {row['units'].replace('/', ' per ')} at {row['hour']:02d} UTC")
    subject = rows[0]["quantity"].replace("_", " ")
    if rows[0]["pressure_hpa"] is not None:
        subject += f" at {rows[0]['pressure_hpa']:g} hPa"
    statement = f"Homogenising takes the trend of {subject} {listed(changes)}."
    if any(row.get("across_a_break") == "both" for row in rows):
        statement += " A break remains in the adjusted record."
    months = min(row["months"] for row in rows)
    span = rows[0]["span"]
    if any(row["span"] != span for row in rows):
        span = listed([f"{row['span']} at {row['hour']:02d} UTC" for row in rows])
    support = f"at least {months} months, {span}; ± is the 95 % interval"
    yield Finding("Effect on the trend", statement, support)
