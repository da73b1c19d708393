"""The trend of a monthly series with its support: its months, why it is withheld, and the breaks that it spans."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sondedb.analysis.climatology.adjustment_errors import NORMAL_95, AdjustmentErrors
from sondedb.analysis.climatology.known_breaks import Event, Place
from sondedb.analysis.climatology.monthly import MIN_TREND_YEARS, trend
from sondedb.formatting import count
from sondedb.numerics.types import Floats, Times

# Empirical choices. A line through a few scattered months shows the weather of those months.
_FEWEST_MONTHS = 20
_FEWEST_SHARE = 0.5
"""Of the months from the first value to the last, counting only the months of the year that have launches."""

_NO_MONTH = np.datetime64("NaT", "M")


class Launches(NamedTuple):
    """When the launches behind a series happen."""

    months_of_year: Collection[int]
    """January is 0."""
    share_by_hour: Mapping[int, float]
    """At 0, 6, 12 and 18 UTC. The shares add up to 1."""


class SeriesTrend(NamedTuple):
    per_decade: float = np.nan
    error: float = np.nan
    """The half-width of the 95 % interval of `per_decade`."""
    adjustment_error: float = np.nan
    """The part of `error` that is from the adjustments of a homogenised record. The parts add in quadrature."""
    months: int = 0
    """The monthly values in the series, whether or not they are enough."""
    first: np.datetime64 = _NO_MONTH
    last: np.datetime64 = _NO_MONTH
    breaks: tuple[Event, ...] = ()
    """The known breaks that the trend spans."""
    reason: str = ""
    """Why there is no trend."""


@dataclass(frozen=True)
class Trends:
    """What the trends of one record share."""

    months: Times
    """Every month of the record, as datetime64[M]."""
    events: Sequence[Event] = ()
    adjustments: AdjustmentErrors = field(default_factory=AdjustmentErrors)
    tropopause_hpa: float = np.nan
    """The record's mean, at which the tropopause's temperature takes the error of its adjustment."""

    def of(self, series: Floats, place: Place, launches: Launches, mean: float) -> SeriesTrend:
        """The trend of one variable at one level.

        Parameters
        ----------
        series : the mean or the anomaly of each of `months`, NaN where missing.
        mean : the variable's own mean, which scales the error of an adjustment of humidity.
        """
        months = self.months[np.isfinite(series)]
        if not len(months):
            return SeriesTrend(reason="no month is complete")
        support = SeriesTrend(months=len(months), first=months[0], last=months[-1])
        if reason := _shortfall(months, launches.months_of_year):
            return support._replace(reason=reason)

        fitted = trend(self.months, series)
        spanned = [event for event in self.events if event.is_within(months[0], months[-1])]
        added = NORMAL_95 * self._adjustment_error(place, launches, months, mean)
        return support._replace(
            per_decade=fitted.per_decade,
            error=float(np.hypot(fitted.error, added)),
            adjustment_error=added,
            breaks=tuple(event for event in spanned if event.breaks_series(place)),
        )

    def _adjustment_error(self, place: Place, launches: Launches, months: Times, mean: float) -> float:
        """The standard error per decade that a homogenisation adds. The errors of the hours are taken as one."""
        if place.variable == "tropopause_temperature":
            place = Place("temperature", self.tropopause_hpa)
        error = 0.0
        for hour, share in launches.share_by_hour.items():
            at_hour = self.adjustments.of_trend(
                place.variable, months, hour=hour, pressure_hpa=place.pressure_hpa, mean=mean
            )
            error += share * at_hour
        return error


def _shortfall(months: Times, months_of_year: Collection[int]) -> str:
    """Why a series with values in these `months` cannot bear a trend, or "" if it can."""
    month_number = months.astype(np.int64)
    if np.bincount(month_number % 12).max() < MIN_TREND_YEARS:
        return f"it is too short, as no calendar month has {MIN_TREND_YEARS} years of values"
    if len(months) < _FEWEST_MONTHS:
        return f"it has {count(len(months), 'month')}, and {_FEWEST_MONTHS} are needed"
    span = np.arange(month_number[0], month_number[-1] + 1)
    possible = np.bincount(span % 12, minlength=12)[list(months_of_year)].sum()
    if len(months) < _FEWEST_SHARE * possible:
        return f"only {len(months)} of the {possible} months in its span have a value, and half are needed"
    return ""
