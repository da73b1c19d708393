"""The statistics of each month of the year, and those of the seasons and the year, which are formed from the months."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from sondedb.analysis.common.arrays import NamedArrays, stacked
from sondedb.numerics.robust import known_mean, quantiles
from sondedb.numerics.types import Floats, Ints, Times

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
SEASONS = {"DJF": (11, 0, 1), "MAM": (2, 3, 4), "JJA": (5, 6, 7), "SON": (8, 9, 10)}
"""The places in `MONTHS` of each season's months."""
PERCENTILES = np.array([5.0, 25, 50, 75, 95])


def label(months: Collection[int]) -> str:
    """`year` for all twelve places in `MONTHS`. Otherwise their runs, as in `Dec-Mar` or `Jan, Jul-Aug`."""
    if len(months) == len(MONTHS):
        return "year"
    runs = []
    for first in sorted(months):
        if (first - 1) % 12 in months:
            continue
        last = first
        while (last + 1) % 12 in months:
            last = (last + 1) % 12
        runs.append(MONTHS[first] if last == first else f"{MONTHS[first]}-{MONTHS[last]}")
    return ", ".join(runs)


def part_of_year(times: Times) -> str:
    """The `label` of the months of the year in which the times fall, or "" if those are all twelve."""
    months = np.unique(times.astype("datetime64[M]").astype(np.int64) % 12).tolist()
    return "" if len(months) == len(MONTHS) else label(months)


def covered_months(month_of_year: Ints, min_values: int) -> tuple[int, ...]:
    """The months of the year that have `min_values` members or, if none has, those that have any."""
    members = np.bincount(month_of_year, minlength=12)
    is_covered = members >= min_values
    if not is_covered.any():
        is_covered = members > 0
    return tuple(np.flatnonzero(is_covered).tolist())


def periods_of(month_of_year: Ints, covered: tuple[int, ...]) -> dict[str, tuple[int, ...]]:
    """The months of the year, of the `covered` part of it, of each season and of each month that has a member."""
    single_months = {name: (number,) for number, name in enumerate(MONTHS)}
    candidates = {"year": tuple(range(12))}
    if len(covered) > 1:
        candidates[label(covered)] = covered
    candidates |= SEASONS | single_months
    with_members = set(month_of_year.tolist())
    return {name: months for name, months in candidates.items() if with_members.intersection(months)}


def statistics(
    table: Floats, month_of_year: Ints, periods: Mapping[str, Sequence[int]], min_values: int
) -> NamedArrays:
    """The `count`, `mean`, `sd` and `percentile` of each period, with the periods along the first axis.

    A month with fewer than `min_values` values has only its count. So has a longer period that includes such a month.

    Parameters
    ----------
    table : (sounding, level), NaN where missing.
    month_of_year : (sounding,), with January as 0.
    """
    by_month = dict.fromkeys(range(12), _Month.of(table[:0]))
    for month in np.unique(month_of_year).tolist():
        by_month[month] = _Month.of(table[month_of_year == month])
    return stacked([_of_months([by_month[month] for month in months], min_values) for months in periods.values()])


class _Month(NamedTuple):
    """The values of one month of the year."""

    ordered: Floats
    """As (sounding, level), rising at each level, with the missing values last."""
    n_values: Ints
    mean: Floats
    sum_of_squares: Floats
    """About the mean."""

    @classmethod
    def of(cls, table: Floats) -> Self:
        mean = known_mean(table)
        return cls(np.sort(table, axis=0), np.isfinite(table).sum(axis=0), mean, np.nansum((table - mean) ** 2, axis=0))


def _of_months(months: Sequence[_Month], min_values: int) -> NamedArrays:
    """Each month weighs the same, however many soundings it has: a value's weight is w = 1 / (months x its month's n).

    The mean is then that of the monthly means. The variance is sum(w (x - mean)²) / (1 - sum(w²)), which has the
    divisor n - 1 when the weights are equal.
    """
    counts = np.array([month.n_values for month in months])
    is_supported = counts.min(axis=0) >= min_values
    percentile = np.full((len(PERCENTILES), len(is_supported)), np.nan)
    if not is_supported.any():
        withheld = np.full(len(is_supported), np.nan)
        return {"count": counts.sum(axis=0), "mean": withheld, "sd": withheld, "percentile": percentile}

    weights = np.where(is_supported, 1 / (len(months) * np.maximum(counts, 1)), np.nan)
    means = np.array([month.mean for month in months])
    mean = (weights * counts * means).sum(axis=0)

    squares = np.array([month.sum_of_squares for month in months]) + counts * (means - mean) ** 2
    variance = (weights * squares).sum(axis=0) / (1 - (counts * weights**2).sum(axis=0))

    if len(months) == 1:
        percentile = quantiles(months[0].ordered, (PERCENTILES / 100).tolist(), at_least=min_values)
    else:
        for level in np.flatnonzero(is_supported):
            values = np.concatenate([month.ordered[: month.n_values[level], level] for month in months])
            percentile[:, level] = _weighted_percentiles(values, np.repeat(weights[:, level], counts[:, level]))
    return {"count": counts.sum(axis=0), "mean": mean, "sd": np.sqrt(variance), "percentile": percentile}


def _weighted_percentiles(values: Floats, weights: Floats) -> Floats:
    """The `PERCENTILES` of values of which none is missing.

    Each sorted value stands at the middle of its weight, on a scale from 0 at the least value to 100 at the greatest.
    With equal weights that is NumPy's default rule.
    """
    order = np.argsort(values, kind="stable")
    middles = np.cumsum(weights[order]) - weights[order] / 2
    targets = middles[0] + PERCENTILES / 100 * (middles[-1] - middles[0])
    return np.asarray(np.interp(targets, middles, values[order]))
