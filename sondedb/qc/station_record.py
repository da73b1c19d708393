"""A station's soundings in summary: what is usual for each one's season and hour, and what its neighbours give.

The constants are empirical choices.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar, cast

import numpy as np

from sondedb.numerics import robust
from sondedb.numerics.types import Bools, Floats, Ints
from sondedb.observations import profiles
from sondedb.observations.batch import Batch
from sondedb.physics.earth import distance_km
from sondedb.qc.fingerprints import NO_FINGERPRINT
from sondedb.qc.summary import GRID_M, Summary, summarise
from sondedb.qc.traces import Trace, altitude_m

T = TypeVar("T")

_LEAST_FOR_GROUND = 5
"""Soundings. With fewer, a wrong one may be the median."""
_ONE_SIDED_SCATTER = 1.2
"""Of a change from one neighbour, relative to one from the mean of two, in the sample from which spreads are taken."""
_BY_HOUR = ("temperature_k", "near_ground_k")
"""The grids that have a daily cycle worth taking out."""

_SEASONS = 24
"""Half-months. A normal is made of three: the sounding's own, and one on each side."""
_DAYS_IN_LEAP_YEAR = 366
_SYNOPTIC_HOURS = 4
"""00, 06, 12 and 18 UTC."""
_LEAST_FOR_NORMAL = 15
"""Soundings. Fewer give no median and no spread."""
_SQUARE_DEG = 10
"""A ship or an aircraft has a climate for each square of this size that it visits."""
_SQUARES_PER_BAND = 100
"""More than there are around a circle of latitude, so that each square has a number of its own."""

_NEAREST_NEIGHBOUR_HOURS = 2.5
"""A sounding nearer in time may be the same launch from another source."""
_FURTHEST_NEIGHBOUR_HOURS = 60.0
_FURTHEST_NEIGHBOUR_KM = 300.0
"""A sounding further off, in time or from a moving platform, has other weather."""
_MOST_OVER_ONE_SIDE = 1.6
"""An agreed change is at most this many times that from the neighbour that differs less."""
_MOST_OVER_MEDIAN = 1.3
"""It is also at most this many times that from the median of several neighbours."""


@dataclass(frozen=True)
class Normal:
    """As (sounding, level): the median of each sounding's season and hour, and the spreads below and above that.

    For a normal distribution, both spreads are the standard deviation. All are NaN where the record is too short.
    """

    median: Floats
    spread_below: Floats
    spread_above: Floats

    @cached_property
    def highest_m(self) -> Floats:
        """For each sounding, the altitude of the highest grid level that has a median."""
        return np.asarray(np.where(np.isfinite(self.median), GRID_M, GRID_M[0]).max(axis=1))

    @property
    def mean_spread(self) -> Floats:
        return (self.spread_below + self.spread_above) / 2


class Neighbours(NamedTuple):
    """As (sounding, level): the values of the launches around each sounding. NaN without one."""

    before: Floats
    after: Floats
    several: Floats
    """The median of up to two on each side, which one faulty neighbour does not move."""


@dataclass(frozen=True)
class Change:
    """Values less those of the neighbours in time, with the usual daily cycle taken out. NaN without a neighbour."""

    from_before: Floats
    from_after: Floats
    from_several: Floats
    """From the median of up to two on each side, which one faulty neighbour does not move."""

    @cached_property
    def mean(self) -> Floats:
        """Of the changes from before and from after, or the one that is known."""
        known_side = np.fmax(self.from_before, self.from_after)
        return np.where(self.is_one_sided, known_side, (self.from_before + self.from_after) / 2)

    @cached_property
    def is_one_sided(self) -> Bools:
        """Whether the neighbour before or the one after is missing."""
        return np.isnan(self.from_before + self.from_after)

    @cached_property
    def agreed(self) -> Floats:
        """`mean`, as far as the neighbours on both sides bear it out.

        A front or a stratospheric warming passes from one state to another, and so gives nothing here.
        """
        sign = np.sign(self.mean)
        smaller_side = np.fmin(sign * self.from_before, sign * self.from_after)
        supported = np.minimum(_MOST_OVER_ONE_SIDE * smaller_side, _MOST_OVER_MEDIAN * sign * self.from_several)
        size = np.minimum(sign * self.mean, supported).clip(0)
        return np.asarray(sign * size)


class _Seasons(NamedTuple):
    """The sets of soundings that share a normal."""

    of_row: Ints
    """The season of each sounding."""
    first_rows: Ints
    """The first sounding of each season."""
    samples: list[Ints]
    """For each season, the soundings from which its normal is worked out."""


def _seasonal_statistics(values: Floats, seasons: _Seasons) -> Floats:
    """Of values as (sounding, level): the median and the spreads below and above it, as (3, season, level)."""
    statistics = np.full((3, len(seasons.samples), values.shape[1]), np.nan)
    is_known = np.asarray(np.isfinite(values).any(axis=1))
    for season, rows in enumerate(seasons.samples):
        sample = rows[is_known[rows]]
        if len(sample) >= _LEAST_FOR_NORMAL:
            statistics[:, season] = robust.centre_and_spreads(values[sample], at_least=_LEAST_FOR_NORMAL)
    return statistics


class StationRecord:
    """All the soundings of a station in summary, in order of time. A *row* is one sounding.

    What is usual is worked out from the first `settled` rows, by default all: see `qc/settling.py`. A method that takes
    a `name` takes a key of `Summary.grids`.
    """

    def __init__(self, parts: Sequence[Summary], settled: int | None = None) -> None:
        whole = Summary.concat(parts)
        self.headers = whole.headers
        self.times = self.headers.times()
        self.fingerprints = whole.fingerprints
        self.grids = whole.grids
        self.settled = len(self.times) if settled is None else settled
        self._settled_ground_m = whole.ground_height_m[: self.settled]
        self._shared: dict[Hashable, object] = {}

    @classmethod
    def of(cls, batches: Sequence[Batch]) -> StationRecord:
        """From the station's soundings, in pieces that follow each other in time."""
        summaries = []
        for batch in batches:
            altitude = altitude_m(batch["pressure_hpa"])
            temperature = Trace.of(batch, altitude, batch["temperature_k"])
            summaries.append(summarise(profiles.mark_surface(batch), altitude, temperature))
        return cls(summaries)

    def shared(self, key: Hashable, work: Callable[[], T]) -> T:
        """The result of `work`, which is done once for all the checks and all the pieces of the station."""
        if key not in self._shared:
            self._shared[key] = work()
        return cast(T, self._shared[key])

    def normal(self, name: str) -> Normal:
        """`normal_of` a grid."""
        return self.shared(("normal", name), lambda: self.normal_of(self.grids[name], by_hour=name in _BY_HOUR))

    def anomaly(self, name: str) -> Floats:
        """A grid less the median for each sounding's season and hour."""
        return self.grids[name] - self.normal(name).median

    def normal_of(self, values: Floats, *, by_hour: bool = True) -> Normal:
        """Of values as (sounding, level), over all years, from the six weeks around each sounding's date.

        With `by_hour`, only the soundings of the same synoptic hour count, wherever they are enough.
        """
        statistics = _seasonal_statistics(values, self._seasons)
        season_of_row = self._seasons.of_row
        if by_hour:
            by_season_and_hour = _seasonal_statistics(values, self._seasons_by_hour)
            of_any_hour = statistics[:, season_of_row[self._seasons_by_hour.first_rows]]
            statistics = np.where(np.isnan(by_season_and_hour), of_any_hour, by_season_and_hour)
            season_of_row = self._seasons_by_hour.of_row
        median, spread_below, spread_above = statistics.take(season_of_row, axis=1)
        return Normal(median, spread_below, spread_above)

    def neighbours(self, name: str) -> Neighbours:
        """What the launches before and after give for each sounding, with the usual daily cycle taken out."""
        return self.shared(("neighbours", name), lambda: self._neighbours(name))

    def has_neighbours(self, name: str) -> Bools:
        """For each sounding, whether any value of its grid can be compared with a launch before or after."""

        def work() -> Bools:
            before, after, _ = self.neighbours(name)
            is_comparable = np.isfinite(self.grids[name]) & (np.isfinite(before) | np.isfinite(after))
            return np.asarray(is_comparable.any(axis=1))

        return self.shared(("has neighbours", name), work)

    def has_normal(self, name: str) -> Bools:
        """For each sounding, whether any value of its grid can be compared with the season's."""
        return self.shared(("has normal", name), lambda: np.asarray(np.isfinite(self.anomaly(name)).any(axis=1)))

    def change_spread(self, name: str) -> Floats:
        """The season's standard deviation of a grid less the mean of its `neighbours`."""

        def work() -> Floats:
            grid = self.grids[name]
            before, after, several = self.neighbours(name)
            change = Change(grid - before, grid - after, grid - several)
            as_two_sided = np.where(change.is_one_sided, change.mean / _ONE_SIDED_SCATTER, change.mean)
            return self.normal_of(as_two_sided, by_hour=False).mean_spread

        return self.shared(("change spread", name), work)

    def expected(self, name: str) -> Floats:
        """The best guess at a grid from the other launches: that of the neighbours, and failing those the usual."""

        def work() -> Floats:
            before, after, several = self.neighbours(name)
            # With a neighbour missing, the usual takes its place, so that one faulty neighbour does not decide.
            usual = np.where(np.isnan(before + after + several), self.normal(name).median, np.nan)
            return robust.median_of_four(before, after, several, usual)

        return self.shared(("expected", name), work)

    @cached_property
    def ground_m(self) -> Floats:
        """For each launch, the elevation that the station's heights usually start from. NaN if it moves."""
        implied_m = self._settled_ground_m[np.isfinite(self._settled_ground_m)]
        usual_m = np.median(implied_m) if len(implied_m) >= _LEAST_FOR_GROUND else np.nan
        return np.where(self._region == 0, usual_m, np.nan)

    @property
    def repeats_a_settled_sounding(self) -> bool:
        """Whether a recent sounding shares values with a settled one, which may then prove to be the copy."""
        settled, recent = np.split(self.fingerprints, [self.settled], axis=1)
        return bool(np.isin(recent[recent != NO_FINGERPRINT], settled).any())

    def _neighbours(self, name: str) -> Neighbours:
        values = self.grids[name]
        usual = self.normal(name).median

        def given_by(neighbour: Ints) -> Floats:
            daily_cycle = usual - usual[neighbour]
            daily_cycle[np.isnan(daily_cycle)] = 0
            given = values[neighbour] + daily_cycle
            given[neighbour < 0] = np.nan
            return given

        usable = np.flatnonzero(np.isfinite(values).any(axis=1))
        every_row = np.arange(len(values))
        before = self._next_neighbour(every_row, usable, direction=-1)
        after = self._next_neighbour(every_row, usable, direction=1)
        first_before, first_after = given_by(before), given_by(after)
        second_before = given_by(self._next_neighbour(before, usable, direction=-1))
        second_after = given_by(self._next_neighbour(after, usable, direction=1))
        return Neighbours(
            before=np.where(np.isnan(first_before), second_before, first_before),
            after=np.where(np.isnan(first_after), second_after, first_after),
            several=robust.median_of_four(first_before, first_after, second_before, second_after, at_least=2),
        )

    def _next_neighbour(self, start: Ints, usable: Ints, direction: int) -> Ints:
        """For each row, the nearest usable row that is earlier (-1) or later (1) than its `start`.

        It is -1 where there is none, where `start` is -1, or where it is too far from the row to be a neighbour.
        """
        hours = self.times.astype(np.int64) / 3600
        position = np.searchsorted(hours[usable], hours[start] + direction * _NEAREST_NEIGHBOUR_HOURS)
        if direction < 0:
            position -= 1
        # A position beyond either end picks the -1.
        neighbour = np.append(usable, -1)[position]
        latitude, longitude = self._position_deg
        is_far = distance_km(latitude, longitude, latitude[neighbour], longitude[neighbour]) > _FURTHEST_NEIGHBOUR_KM
        is_long_apart = np.abs(hours[neighbour] - hours) > _FURTHEST_NEIGHBOUR_HOURS
        return np.where((start < 0) | is_far | is_long_apart, -1, neighbour)

    @cached_property
    def _position_deg(self) -> tuple[Floats, Floats]:
        return self.headers.numbers("latitude"), self.headers.numbers("longitude")

    @cached_property
    def _day_of_year(self) -> Floats:
        """From 0, with the time of day as its fraction."""
        return np.asarray((self.times - self.times.astype("datetime64[Y]")) / np.timedelta64(1, "D"))

    @cached_property
    def _region(self) -> Ints:
        """0 at a fixed station, and the number of its square for a launch from a ship or an aircraft."""
        latitude, longitude = np.nan_to_num(self._position_deg)
        band = (latitude + 90) // _SQUARE_DEG
        square = 1 + band * _SQUARES_PER_BAND + longitude % 360 // _SQUARE_DEG
        is_moving = np.isin(self.headers.texts("platform"), ["ship", "aircraft"])
        return np.where(is_moving, square, 0).astype(np.int64)

    @cached_property
    def _seasons(self) -> _Seasons:
        return self._split_by_season(self._region)

    @cached_property
    def _seasons_by_hour(self) -> _Seasons:
        nearest_hour = np.floor(self._day_of_year % 1 * _SYNOPTIC_HOURS + 0.5).astype(int) % _SYNOPTIC_HOURS
        return self._split_by_season(_SYNOPTIC_HOURS * self._region + nearest_hour)

    def _split_by_season(self, group: Ints) -> _Seasons:
        """The seasons of each group of rows. Rows of different groups never share a normal."""
        season = (self._day_of_year * _SEASONS // _DAYS_IN_LEAP_YEAR).astype(int)
        keys, first_rows, of_row = np.unique(group * _SEASONS + season, return_index=True, return_inverse=True)
        samples = []
        for key in keys:
            this_group, this_season = divmod(key, _SEASONS)
            is_same_or_adjacent = (np.arange(_SEASONS) - this_season + 1) % _SEASONS <= 2
            is_in_sample = (group == this_group) & is_same_or_adjacent[season]
            samples.append(np.flatnonzero(is_in_sample[: self.settled]))
        return _Seasons(of_row, first_rows, samples)
