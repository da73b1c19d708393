"""The trends of temperature, water and wind, each with what its interval and the record's breaks let one conclude."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from sondedb.analysis.climatology.fit import vertical_of
from sondedb.analysis.climatology.group_trends import ACROSS_A_BREAK, UNTESTED
from sondedb.analysis.normals.summary import decimals_of, main_hours, months_covered
from sondedb.figures.labels import capitalised
from sondedb.figures.products.climatology import covers, fullest
from sondedb.figures.products.climatology_support import MID_TROPOSPHERE, levels
from sondedb.figures.products.model_plots import count_range
from sondedb.figures.products.normals_tables import arrays_of, month_text
from sondedb.formatting import listed
from sondedb.report.findings.finding import Finding, number


class Subject(NamedTuple):
    name: str
    units: str
    rise: str
    fall: str


SUBJECTS = {
    "temperature": Subject("temperature", "K", "a warming", "a cooling"),
    "precipitable_water": Subject("precipitable water", "mm", "a moistening", "a drying"),
    "wind_speed": Subject("wind speed", "m/s", "a strengthening", "a weakening"),
}


class Trend(NamedTuple):
    per_decade: float
    error: float
    """Half the width of the 95 % interval."""
    where: str
    """As in " at 00 UTC", or empty."""
    months: int
    first: str
    last: str
    spans_a_break: bool

    @property
    def is_clear(self) -> bool:
        """Whether the interval leaves out zero."""
        return abs(self.per_decade) > self.error

    def with_error(self) -> str:
        decimals = decimals_of(self.error)
        return f"{number(self.per_decade, decimals, signed=True)} ± {number(self.error, decimals)}"


def of_climatology(model: xr.Dataset) -> Iterator[Finding]:
    """Of one group. Version 1 of the method did not store what its trends rest on, so none of those is quoted."""
    if "temperature_trend_months" not in model:
        return
    vertical = vertical_of(model)
    withheld: dict[str, list[str]] = {}
    for variable, subject in SUBJECTS.items():
        name = fullest(model, variable)
        if not model[f"{name}_count"].values.any():
            continue
        place = model
        at_level = ""
        if vertical in model[f"{name}_trend"].dims:
            nearest = np.abs(levels(model) - MID_TROPOSPHERE[vertical]).argmin()
            place = model.isel({vertical: nearest})
            at_level = f" at {levels(model)[nearest]:g} {'hPa' if vertical == 'pressure' else 'm'}"
        per_decade, error, months, first, last, note = (
            place[f"{name}_trend{part}"].item() for part in ("", "_error", "_months", "_first", "_last", "_note")
        )
        if np.isnan(per_decade):
            withheld.setdefault(note.removeprefix("withheld: "), []).append(subject.name + at_level)
            continue
        trend = Trend(per_decade, error, "", months, first, last, note.startswith(ACROSS_A_BREAK))
        remarks = ["all launch hours"]
        if covers(model) != "year":
            remarks.append(f"{covers(model)} only")
        if note.startswith(UNTESTED):
            remarks.append(UNTESTED)
        yield _finding(subject, at_level, [trend], remarks)
    yield from _withheld(withheld)


def of_normals(data: xr.Dataset) -> Iterator[Finding]:
    withheld: dict[str, list[str]] = {}
    level_hpa = MID_TROPOSPHERE["pressure"]
    for name, subject in SUBJECTS.items():
        if not data[f"{name}_monthly_count"].values.any():
            continue
        place = arrays_of(data, name).sel(hour=main_hours(data))
        at_level = ""
        if "pressure" in place[f"{name}_trend"].dims:
            place = place.sel(pressure=level_hpa)
            at_level = f" at {level_hpa:g} hPa"
        by_hour = [place.sel(hour=hour) for hour in place["hour"].values]
        formed = [at_hour for at_hour in by_hour if np.isfinite(at_hour[f"{name}_trend"].item())]
        if not formed:
            closest = by_hour[place[f"{name}_trend_months"].values.argmax()]
            withheld.setdefault(closest[f"{name}_trend_reason"].item(), []).append(subject.name + at_level)
            continue
        remarks = []
        if season := months_covered(place[f"{name}_monthly"]):
            remarks.append(f"{season} only")
        if (place[f"{name}_trend_adjustment_error"].values > 0).any():
            remarks.append("homogenised")
        yield _finding(subject, at_level, [_trend_at_hour(at_hour, name) for at_hour in formed], remarks)
    yield from _withheld(withheld)


def _trend_at_hour(at_hour: xr.Dataset, name: str) -> Trend:
    return Trend(
        per_decade=at_hour[f"{name}_trend"].item(),
        error=at_hour[f"{name}_trend_error"].item(),
        where=f" at {at_hour['hour'].item():02d} UTC",
        months=at_hour[f"{name}_trend_months"].item(),
        first=month_text(at_hour[f"{name}_trend_start"].values),
        last=month_text(at_hour[f"{name}_trend_end"].values),
        spans_a_break=bool(at_hour[f"{name}_trend_breaks"].item()),
    )


def _finding(subject: Subject, at_level: str, trends: Sequence[Trend], remarks: list[str]) -> Finding:
    values = listed([f"{trend.with_error()} {subject.units} per decade{trend.where}" for trend in trends])
    statement = f"{values}: {verdict(subject, trends)}."
    broken = [trend for trend in trends if trend.spans_a_break]
    if any(trend.is_clear for trend in broken):
        statement += " It spans a break, and so may be the instruments' doing."
    elif broken:
        statement += " It spans a break, which could hide a change."
    months = count_range(np.array([trend.months for trend in trends]))
    span = f"{min(trend.first for trend in trends)} to {max(trend.last for trend in trends)}"
    support = ", ".join([f"{months} months", span, *remarks])
    return Finding(f"Trend of {subject.name}{at_level}", statement, f"{support}; ± is the 95 % interval", is_trend=True)


def verdict(subject: Subject, trends: Sequence[Trend]) -> str:
    """A trend is called a rise or a fall only where its 95 % interval leaves out zero."""
    places: dict[str, list[str]] = {}
    for trend in trends:
        if not trend.is_clear:
            word = "no clear change"
        else:
            word = subject.rise if trend.per_decade > 0 else subject.fall
        places.setdefault(word, []).append(trend.where.strip())
    if len(places) == 1:
        return next(iter(places))
    return listed([f"{word} {listed(where)}" for word, where in places.items()])


def _withheld(subjects_by_reason: dict[str, list[str]]) -> Iterator[Finding]:
    sentences = [f"{capitalised(listed(subjects))}: {reason}." for reason, subjects in subjects_by_reason.items()]
    if sentences:
        yield Finding("Withheld trends", " ".join(sentences), "", is_trend=True, is_withheld=True)
