"""Monthly means by synoptic hour, with their counts, under a rule of completeness."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np

from sondedb.analysis.climatology import periods
from sondedb.numerics.statistics import ratio
from sondedb.numerics.types import Bools, Floats, Ints, Times
from sondedb.observations.times import days_in_month, months_spanning

Rule = Literal["igra", "wmo"]

IGRA_FEWEST_VALUES = 10
_WMO_TOO_MANY_MISSING_DAYS = 11
_WMO_TOO_MANY_MISSING_IN_A_ROW = 5
RULES: dict[Rule, str] = {
    "igra": f"at least {IGRA_FEWEST_VALUES} values",
    "wmo": f"under {_WMO_TOO_MANY_MISSING_DAYS} days missing, and under {_WMO_TOO_MANY_MISSING_IN_A_ROW} in a row",
}
"""What a month needs under each rule, in words."""

_LONGEST_MONTH_DAYS = 31


class MonthlySeries(NamedTuple):
    """Both are (time, hour, level)."""

    mean: Floats
    """NaN where the month fails the rule."""
    n_values: Ints
    """The values in the month, whether or not it passes."""


@dataclass(frozen=True)
class Schedule:
    """Where each launch falls among the months and synoptic hours of a record."""

    months: Times
    """Every month from the first to the last, as datetime64[M]."""
    hours: Ints
    """The synoptic hours that have a launch, UTC."""
    month_index: Ints
    hour_index: Ints
    day_index: Ints
    """Each launch's place in `months`, in `hours`, and among the days of its month."""

    @classmethod
    def of(cls, synoptic: Times) -> Self:
        """From the `synoptic_times` of the launches that have one."""
        month = synoptic.astype("datetime64[M]")
        day = synoptic.astype("datetime64[D]")
        hours, hour_index = np.unique((synoptic - day) // np.timedelta64(1, "h"), return_inverse=True)
        return cls(
            months=months_spanning(month),
            hours=hours,
            month_index=(month - month.min()).astype(np.int64),
            hour_index=hour_index,
            day_index=(day - month).astype(np.int64),
        )

    def launches(self) -> Ints:
        """As (time, hour)."""
        return self._totals(np.ones((len(self.month_index), 1)))[:, :, 0].astype(np.int64)

    def covered_months(self, hour_place: int) -> tuple[int, ...]:
        """The months of the year in which there are launches at one of `hours`, with January as 0."""
        month = self.months[self.month_index[self.hour_index == hour_place]]
        return periods.covered_months(month.astype(np.int64) % 12, IGRA_FEWEST_VALUES)

    def monthly(self, values: Floats, rule: Rule) -> MonthlySeries:
        """From (launch, level), with NaN where a launch has no value."""
        known = np.isfinite(values)
        n_values = self._totals(known.astype(float)).astype(np.int64)
        mean = ratio(self._totals(np.where(known, values, 0.0)), n_values)
        is_complete = n_values >= IGRA_FEWEST_VALUES if rule == "igra" else self._meets_wmo_rule(known)
        return MonthlySeries(np.where(is_complete, mean, np.nan), n_values)

    def _totals(self, values: Floats) -> Floats:
        """From (launch, level) to the sums in each (time, hour, level)."""
        shape = (len(self.months), len(self.hours), values.shape[1])
        slot = self.month_index * len(self.hours) + self.hour_index
        cell = slot[:, None] * shape[2] + np.arange(shape[2])
        return np.bincount(cell.ravel(), weights=values.ravel(), minlength=np.prod(shape)).reshape(shape).astype(float)

    def _meets_wmo_rule(self, known: Bools) -> Bools:
        """From (launch, level) to (time, hour, level). Two launches of one day and hour count as one day."""
        is_day = np.arange(_LONGEST_MONTH_DAYS)[:, None] < days_in_month(self.months)
        is_missing = np.zeros((_LONGEST_MONTH_DAYS, len(self.months), len(self.hours), known.shape[1]), bool)
        is_missing[is_day] = True
        launch, level = np.nonzero(known)
        is_missing[self.day_index[launch], self.month_index[launch], self.hour_index[launch], level] = False

        runs = np.lib.stride_tricks.sliding_window_view(is_missing, _WMO_TOO_MANY_MISSING_IN_A_ROW, axis=0)
        has_long_gap = runs.all(axis=-1).any(axis=0)
        return np.asarray((is_missing.sum(axis=0) < _WMO_TOO_MANY_MISSING_DAYS) & ~has_long_gap)
