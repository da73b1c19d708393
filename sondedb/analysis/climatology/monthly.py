"""Monthly anomalies, and their trends."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondedb.numerics.statistics import effective_count, lag1_autocorrelation, ratio
from sondedb.numerics.types import Bools, Floats, Index, Ints, Times
from sondedb.observations.batch import Batch
from sondedb.observations.times import months_spanning

_MIN_VALUES_PER_MONTH = 4
"""An empirical choice: the mean of fewer shows the weather of a day or two."""
MIN_TREND_YEARS = 5
"""An empirical choice: the slope of a shorter record shows the differences between its years."""
MONTHS_PER_DECADE = 120
_UPPER_QUANTILE = 0.975
"""Of a two-sided 95 % interval."""


@dataclass(frozen=True)
class Calendar:
    """Where each sounding falls among the months of a record."""

    months: Times
    """Every month from the first to the last, with or without soundings."""
    month_index: Ints
    """Each sounding's place in `months`."""
    daypart: NDArray[np.object_]
    """Of each sounding: "day", "night" or None."""
    stratum: Ints
    """A number that is equal for soundings of one station, daypart and month of the year."""

    @classmethod
    def of(cls, members: Batch) -> Self:
        month = members.times().astype("datetime64[M]")
        station, _ = pd.factorize(members.texts("station"), use_na_sentinel=False)
        daypart = members.texts("daypart")
        daypart_number, dayparts = pd.factorize(daypart, use_na_sentinel=False)
        month_of_year = month.astype(np.int64) % 12
        return cls(
            months=months_spanning(month),
            month_index=(month - month.min()).astype(np.int64),
            daypart=daypart,
            stratum=(station * len(dayparts) + daypart_number) * 12 + month_of_year,
        )

    @property
    def month_of_year(self) -> Ints:
        """Of each sounding, with January as 0."""
        return self.months.astype(np.int64)[self.month_index] % 12

    def anomalies(self, values: Floats, rows: Bools) -> Floats:
        """Each month's mean departure of soundings from the mean of their stratum.

        So neither the seasons nor a change in the hours of launch shows as an anomaly.

        Parameters
        ----------
        values : (sounding, level), NaN where missing.
        rows : (sounding,), which of them to use.

        Returns
        -------
        (month, level), in the units of `values`. NaN in a month with too few values.
        """
        values = values[rows]
        stratum = self.stratum[rows]
        stratum_means = _means_by_label(values, stratum, self.stratum.max() + 1)
        departures = values - stratum_means[stratum]
        return _means_by_label(departures, self.month_index[rows], len(self.months), min_count=_MIN_VALUES_PER_MONTH)


class Trend(NamedTuple):
    per_decade: float
    error: float
    """The half-width of the 95 % interval of `per_decade`."""


def trend(months: Times, anomalies: Floats) -> Trend:
    """The least-squares trend of a series of monthly anomalies. NaN with data in fewer than five calendar years.

    The residuals of neighbouring months are correlated, so n months count as n (1 - r) / (1 + r), where r is the
    lag-1 autocorrelation. That number is used both in the standard error and in Student's t.

    Parameters
    ----------
    months : (month,), as datetime64[M].
    anomalies : (month,), NaN where missing.
    """
    from scipy.special import stdtrit

    known = np.isfinite(anomalies)
    month_number = months[known].astype(np.int64)
    year, month_of_year = np.divmod(month_number, 12)
    monthly_means = len(np.unique(month_of_year))
    free_months = len(month_number) - monthly_means
    if len(np.unique(year)) < MIN_TREND_YEARS or free_months <= 1:
        return Trend(np.nan, np.nan)

    # Anomalies are taken about each calendar month's own mean, so time must be too, or the slope comes out low.
    decades = _about_monthly_means(month_number / MONTHS_PER_DECADE, month_of_year)
    values = _about_monthly_means(anomalies[known], month_of_year)
    sum_of_squares = float(decades @ decades)
    slope = float(decades @ values) / sum_of_squares
    residuals = values - slope * decades

    independent_months = float(effective_count(free_months, lag1_autocorrelation(residuals)))
    degrees_of_freedom = max(independent_months - 1, 1.0)
    standard_error = np.sqrt(residuals @ residuals / degrees_of_freedom / sum_of_squares)
    student_t = stdtrit(degrees_of_freedom, _UPPER_QUANTILE)
    return Trend(slope, float(student_t * standard_error))


def _about_monthly_means(series: Floats, month_of_year: Ints) -> Floats:
    """A series with no gaps, less the mean of each value's month of the year."""
    totals = np.bincount(month_of_year, weights=series)
    counts = np.bincount(month_of_year)
    return np.asarray(series - totals[month_of_year] / counts[month_of_year])


def _means_by_label(values: Floats, labels: Ints, label_count: Index, min_count: int = 1) -> Floats:
    """From (row, column) to (label, column): the mean of the known values, or NaN with fewer than `min_count`."""
    columns = values.shape[1]
    known = np.isfinite(values)
    cell = (labels[:, None] * columns + np.arange(columns))[known]
    total = np.bincount(cell, weights=values[known], minlength=label_count * columns).astype(float)
    count = np.bincount(cell, minlength=label_count * columns)
    count[count < min_count] = 0
    return ratio(total, count).reshape(label_count, columns)
