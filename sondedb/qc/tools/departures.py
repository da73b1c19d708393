"""How far values are from those of the launches before and after, and from the usual for the season.

The constants are empirical choices.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from sondedb.numerics.ragged import pick
from sondedb.numerics.types import Bools, Floats, Ints
from sondedb.qc.check import Evidence
from sondedb.qc.doubts import Doubts
from sondedb.qc.station_record import Change, Normal
from sondedb.qc.summary import GRID_HPA, GRID_M, NEAR_GROUND_M, GridPlaces, at_altitude
from sondedb.qc.tools import derived
from sondedb.qc.traces import M_PER_KM, Trace

NEIGHBOURS = "the launches before and after"
"""As a flag's message names them."""


class _Quantity(NamedTuple):
    array: str
    stand_in_spreads: tuple[float, float]
    """Of changes from launch to launch, at `_STAND_IN_ALTITUDES_M`, where the record is too short to give its own."""
    growth_per_km: float
    """Above the highest level that has a normal, that normal stands in and its spread grows by this. NaN: it cannot."""


_QUANTITIES = {
    "temperature": _Quantity("temperature_k", (2.0, 3.0), 1.0),
    "height": _Quantity("height_m", (30.0, 70.0), np.nan),
    "wind": _Quantity("wind_speed_ms", (5.0, 6.0), 3.0),
}
_STAND_IN_ALTITUDES_M = (6000, 12_000)
NEAR_GROUND_TOP_M = 800
"""Above the ground: how far its own weather reaches."""
LEAST_HEIGHT_SPREAD_M = 20.0
"""Heights are given to 10 m, and the surface pressure that they start from to about 1 hPa."""
_MOST_SKEW = 1.5
"""The ratio of the spreads of heights above and below their median that weather alone gives."""
_LASTING_SPREADS = 4.0
"""A sounding that is so far from the season's median anywhere is in doubt, even if its neighbours are too."""
_LASTING_EDGE_SPREADS = 2.0
"""In such a sounding, the anomalies beyond this count as departures."""
_ONE_SIDED_FACTOR = 1.4
"""A departure from one neighbour scatters this much more than one from the mean of two."""
_FAULTY_NEIGHBOURS_SHARE = 0.3
"""Of a change from the neighbours: if the value's own anomaly is less, it is they that are out of the ordinary."""
_JET_SPREAD_SHARE = 0.25
"""Of the neighbours' wind speed: the least spread of its changes. A fast jet moves fast."""
_WEATHER_SPREADS = 2.5
"""Of the season's anomalies. A cut-off low or a ridge can bring so much for one launch alone."""
_LOWEST_WARMING_M = 9000
"""A layer that starts lower is not a sudden warming of the stratosphere."""
_CYCLONE_LEVEL = list(GRID_HPA).index(850)
_CYCLONE_DEPTH_M = 80.0
_CYCLONE_SPREADS = 4.0
"""In a cyclone, that level of the grid is lower than usual by both. The first is about 9 hPa at the ground."""
_CYCLONE_GROUND_SHARE = 0.5
"""Of that depth: if less of it shows in the surface pressure, the height is merely wrong."""
_CYCLONE_TOP_M = 17_500
"""About 90 hPa: the tropical tropopause."""


@dataclass(frozen=True)
class Departures:
    """In K, m or m/s. Each array has an element per doubt, and is NaN where there is nothing to compare with."""

    change: Floats
    """From the launches before and after, as far as both sides agree."""
    change_spread: Floats
    """The standard deviation of such changes, for the season and the altitude."""
    is_one_sided: Bools
    """Whether the launch before or that after is missing."""
    anomaly: Floats
    """From the median of the season."""
    anomaly_spread: Floats
    """The standard deviation of the season's anomalies on that side."""

    @property
    def best(self) -> Floats:
        """The change, and without neighbours the anomaly."""
        return np.where(np.isnan(self.change), self.anomaly, self.change)

    @property
    def best_spread(self) -> Floats:
        return np.where(np.isnan(self.change), self.anomaly_spread, self.change_spread)

    def change_limit(self, least: Floats | float, sigmas: Floats | float) -> Floats:
        """The change that counts as evidence: so many of its spreads, and more than the weather brings."""
        limit = np.fmax(least, sigmas * self.change_spread)
        return np.asarray(np.fmax(limit, _WEATHER_SPREADS * self.anomaly_spread))


def may_be_sudden_warming(doubts: Doubts, others: Departures) -> Bools:
    """Whether temperatures are in the stratosphere, and lack the launch before or that after.

    From one side alone, the onset or the end of a warming is as large as any fault.
    """
    in_stratosphere = doubts.trace.altitude_m[doubts.first] > _LOWEST_WARMING_M
    return np.asarray(in_stratosphere & others.is_one_sided)


def is_in_cyclone(evidence: Evidence, doubts: Doubts) -> Bools:
    """Whether each doubt is in the troposphere over a low that is far deeper than the season's."""
    record = evidence.record
    rows = evidence.rows[doubts.row]
    normal = record.normal("height_m")
    depth_m = normal.median[rows, _CYCLONE_LEVEL] - record.grids["height_m"][rows, _CYCLONE_LEVEL]
    is_deep = depth_m >= np.maximum(_CYCLONE_DEPTH_M, _CYCLONE_SPREADS * normal.spread_below[rows, _CYCLONE_LEVEL])
    shows_at_ground = record.anomaly("surface_altitude_m")[rows, 0] >= _CYCLONE_GROUND_SHARE * depth_m
    return np.asarray(is_deep & shows_at_ground & (doubts.trace.altitude_m[doubts.last] < _CYCLONE_TOP_M))


def has_neighbours(evidence: Evidence, variable: str) -> Bools:
    """For each sounding, whether any of its values can be compared with a launch before or after."""
    return evidence.record.has_neighbours(_QUANTITIES[variable].array)[evidence.rows]


def has_normal(evidence: Evidence, variable: str) -> Bools:
    """For each sounding, whether any of its values can be compared with the season's."""
    return evidence.record.has_normal(_QUANTITIES[variable].array)[evidence.rows]


def for_sieve(evidence: Evidence, variable: str, trace: Trace) -> Floats:
    """For each point, its departure from the expected; or in a very unusual sounding, its anomaly if that is larger."""
    departure = Points(evidence, variable, trace).from_expected()
    record, rows = evidence.record, evidence.rows
    array = _QUANTITIES[variable].array
    normal = record.normal(array)
    mean_spread = (normal.spread_below[rows] + normal.spread_above[rows]) / 2
    least_spread = _QUANTITIES[variable].stand_in_spreads[0] / 2
    spread = np.maximum(mean_spread, least_spread)
    is_unusual = (np.abs(record.grids[array][rows] - normal.median[rows]) >= _LASTING_SPREADS * spread).any(axis=1)
    chosen = np.flatnonzero(trace.stretches.spread(is_unusual))
    points = Points(evidence, variable, trace, chosen)
    usual = points.normal()
    anomaly = points.values - usual.median
    is_larger = np.abs(anomaly) > np.maximum(np.abs(departure[chosen]), _LASTING_EDGE_SPREADS * usual.mean_spread)
    departure[chosen[is_larger]] = anomaly[is_larger]
    return departure


def of_doubts(evidence: Evidence, doubts: Doubts) -> Departures:
    """Those of each doubt's peak, or the means over its layer."""
    return evidence.derived(("departures", doubts), [], lambda: _of_doubts(evidence, doubts))


def _of_doubts(evidence: Evidence, doubts: Doubts) -> Departures:
    if not len(doubts):
        nothing = np.zeros(0)
        return Departures(nothing, nothing, np.zeros(0, bool), nothing, nothing)
    points = Points(evidence, doubts.variable, doubts.trace, doubts.members.point)
    spread = points.change_spread()
    # An offset of heights shows best low down, where they vary least.
    precision: Floats | float = 1.0
    if doubts.variable == "height":
        precision = np.maximum(spread, LEAST_HEIGHT_SPREAD_M) ** -2.0
    mean = partial(doubts.mean, precision=precision)
    change = points.change()
    change = Change(mean(change.from_before), mean(change.from_after), mean(change.from_several))
    normal = points.normal()
    spread_below, spread_above = mean(normal.spread_below), mean(normal.spread_above)
    anomaly = mean(points.values - normal.median)
    change_spread = mean(spread)
    if doubts.variable == "wind":
        neighbours_ms = mean(points.values) - change.mean
        change_spread = np.fmax(change_spread, _JET_SPREAD_SHARE * neighbours_ms)
    anomaly_spread = np.where(anomaly < 0, spread_below, spread_above)
    if doubts.variable == "height":
        # An offset that lasts for months widens the spread on its own side.
        other_side = np.where(anomaly < 0, spread_above, spread_below)
        anomaly_spread = np.minimum(anomaly_spread, _MOST_SKEW * np.maximum(other_side, LEAST_HEIGHT_SPREAD_M))
    neighbours_are_odd = anomaly * np.sign(change.agreed) < _FAULTY_NEIGHBOURS_SHARE * np.abs(change.agreed)
    return Departures(
        change=np.where(neighbours_are_odd, 0, change.agreed),
        change_spread=np.where(change.is_one_sided, _ONE_SIDED_FACTOR * change_spread, change_spread),
        is_one_sided=change.is_one_sided,
        anomaly=anomaly,
        anomaly_spread=anomaly_spread,
    )


class Points:
    """Some points of a trace, and what the station's record has at their times and altitudes.

    Temperatures near the ground are compared by their height above it, on a grid that resolves an inversion.
    """

    def __init__(self, evidence: Evidence, variable: str, trace: Trace, points: Ints | None = None) -> None:
        chosen = slice(None) if points is None else points
        self._record = evidence.record
        self._quantity = _QUANTITIES[variable]
        self.values = evidence.batch[self._quantity.array][trace.level[chosen]]
        self._rows = evidence.rows[trace.rows[chosen]]
        self._altitude_m = trace.altitude_m[chosen]
        if variable == "wind":
            # A gale at the ground is compared with 925 hPa, the lowest level that most launches have.
            self._altitude_m = np.maximum(self._altitude_m, GRID_M[1])
        self._places = GridPlaces(self._rows, self._altitude_m)
        self._near_ground = np.zeros(0, np.int64)
        if variable == "temperature":
            ground_m = pick(derived.altitude_m(evidence), derived.surface_level(evidence))
            above_ground_m = self._altitude_m - ground_m[trace.rows[chosen]]
            near = np.flatnonzero(above_ground_m <= NEAR_GROUND_TOP_M)
            self._near_ground = near
            self._places_near_ground = GridPlaces(self._rows[near], above_ground_m[near], NEAR_GROUND_M)

    def change(self) -> Change:
        return Change(
            from_before=self.values - self._at(lambda name: self._record.neighbours(name).before),
            from_after=self.values - self._at(lambda name: self._record.neighbours(name).after),
            from_several=self.values - self._at(lambda name: self._record.neighbours(name).several),
        )

    def change_spread(self) -> Floats:
        spread = self._at(self._record.change_spread)
        stand_in = np.interp(self._altitude_m, _STAND_IN_ALTITUDES_M, self._quantity.stand_in_spreads)
        return np.where(np.isnan(spread), stand_in, spread)

    def normal(self) -> Normal:
        normal = self._record.normal
        altitude_m = np.minimum(self._altitude_m, normal(self._quantity.array).highest_m[self._rows])
        beyond_km = (self._altitude_m - altitude_m) / M_PER_KM
        growth = np.where(beyond_km > 0, self._quantity.growth_per_km * beyond_km, 0)
        places = GridPlaces(self._rows, altitude_m)
        return Normal(
            np.where(np.isnan(growth), np.nan, self._at(lambda name: normal(name).median, places)),
            self._at(lambda name: normal(name).spread_below, places) + growth,
            self._at(lambda name: normal(name).spread_above, places) + growth,
        )

    def from_expected(self) -> Floats:
        """The values less the best guess at them: that of the neighbours in time, and failing those the usual."""
        expected = self._at(self._record.expected)
        if np.isfinite(self._quantity.growth_per_km):
            normal = self._record.normal(self._quantity.array)
            unknown = np.flatnonzero(np.isnan(expected))
            beyond = unknown[self._altitude_m[unknown] > normal.highest_m[self._rows[unknown]]]
            rows = self._rows[beyond]
            expected[beyond] = at_altitude(normal.median, rows, normal.highest_m[rows])
        return np.asarray(self.values - expected)

    def _at(self, grid_named: Callable[[str], Floats], places: GridPlaces | None = None) -> Floats:
        """A grid of the record, at these points, or at other places that stand in for them."""
        values = (places or self._places).read(grid_named(self._quantity.array))
        if len(self._near_ground):
            values[self._near_ground] = self._places_near_ground.read(grid_named("near_ground_k"))
        return values
