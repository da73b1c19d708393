"""Evidence on a sample of column water that is independent of the samples around it.

There are three lines: the station's other streams at that time, the range of the season, and the sample's stated error.
None condemns a sample alone. All the constants are empirical choices.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from sondedb.numerics.ragged import pick
from sondedb.numerics.robust import quantiles
from sondedb.numerics.types import Bools, Floats, Ints
from sondedb.observations.batch import Batch
from sondedb.qc.checks.instruments.water_departures import LEAST_MM, PER_HOUR_MM
from sondedb.qc.streams import epoch_seconds
from sondedb.qc.tools import spikes
from sondedb.qc.water_record import WaterRecord, named_streams

_SAME_TIME_S = 1800
"""Another stream's sample is of the same time if it is this near. GNSS is usually solved every half hour."""
_STREAMS_DIFFER_MM = LEAST_MM + PER_HOUR_MM * _SAME_TIME_S / spikes.SECONDS_PER_HOUR
"""What weather can do in that time. Retrievals smooth differently, so the peak of a storm differs between them."""
_CONFIRMING_SHARE = 0.25
"""Another instrument saw the same weather if it is nearer to the sample than this share of the sample's departure."""

_DAYS_IN_YEAR = 366
_HALF_SEASON_DAYS = 30
_LEAST_SEASON_DAYS = 30
"""A season is the days within `_HALF_SEASON_DAYS` of the date, in any year. With fewer, its range is unknown."""
_SEASON_QUANTILES = (0.05, 0.95)
"""Of the daily medians. Unlike the extremes, they are not set by a few faulty days."""
_SEASON_MARGIN = 1.5
"""The range is widened by this factor each way, as a sample varies more than a day's median."""

_ERROR_TIMES_USUAL = 3
_LEAST_TELLING_ERROR_MM = 2.0
"""A stated error tells against a sample if it is over this, and over `_ERROR_TIMES_USUAL` the stream's median."""


class Corroboration:
    """The lines of evidence on one station's samples. Each is worked out for them all when it is first asked for.

    The methods that take a sample's row give a clause for its flag, or "" if that line has nothing against it. Their
    `direction` is 1 if the sample is thought too moist, -1 if too dry, and 0 if it may be either.
    """

    def __init__(self, samples: Batch, record: WaterRecord, is_faulty: Bools) -> None:
        """The samples are some or all of `record`. `is_faulty` marks those that cannot tell against others."""
        self._samples = samples
        self._record = record
        self._pw_mm = samples.numbers("pw_mm")
        self._error_mm = samples.numbers("pw_error_mm")
        self._is_faulty = is_faulty
        self._rows_of_stream = dict(named_streams(samples))
        self._streams = list(self._rows_of_stream.values())

    def other_stream(self, row: int, direction: float) -> str:
        other_mm = self._other_stream_mm[row]
        if _beyond(self._pw_mm[row] - other_mm, direction) > _STREAMS_DIFFER_MM:
            return f"another stream or instrument has {other_mm:.1f} mm"
        return ""

    def season(self, row: int, direction: float) -> str:
        if _beyond(self.beyond_season_mm[row], direction) > 0:
            low_mm, high_mm = self._season_mm[:, row]
            return f"nine days in ten at this season have {low_mm:.0f} to {high_mm:.0f} mm"
        return ""

    def stated_error(self, row: int) -> str:
        if self._error_mm[row] > self._telling_error_mm[row]:
            return f"its stated error of {self._error_mm[row]:.1f} mm is unusually large"
        return ""

    def is_confirmed(self, row: int, departure_mm: float) -> bool:
        """Whether another instrument saw it too. Another stream of the same instrument may share its fault."""
        return bool(abs(self._pw_mm[row] - self._other_instrument_mm[row]) < _CONFIRMING_SHARE * abs(departure_mm))

    @cached_property
    def beyond_season_mm(self) -> Floats:
        """(sample,): above (positive) or below the season's widened range. It is 0 inside, and NaN if unknown."""
        low_mm, high_mm = self._season_mm
        return np.asarray(self._pw_mm - np.clip(self._pw_mm, low_mm / _SEASON_MARGIN, high_mm * _SEASON_MARGIN))

    @cached_property
    def _season_mm(self) -> Floats:
        """(2, sample): the `_SEASON_QUANTILES` at each sample's date."""
        days = pd.DatetimeIndex(self._samples.times()).floor("D")
        daily_mm = self._record.daily_mm
        dates = np.arange(1, _DAYS_IN_YEAR + 1)
        apart_days = np.abs(pd.DatetimeIndex(daily_mm.index).day_of_year.to_numpy()[:, None] - dates)  # (day, date)
        in_season = np.minimum(apart_days, _DAYS_IN_YEAR - apart_days) <= _HALF_SEASON_DAYS
        seasons_mm = np.where(in_season, daily_mm.to_numpy()[:, None], np.nan)
        range_mm = quantiles(seasons_mm, _SEASON_QUANTILES, at_least=_LEAST_SEASON_DAYS)
        return np.asarray(range_mm[:, days.day_of_year.to_numpy() - 1])

    @cached_property
    def _telling_error_mm(self) -> Floats:
        usual_mm = np.full(len(self._samples), np.nan)
        for name, rows in self._rows_of_stream.items():
            usual_mm[rows] = self._record.usual_error_mm[name]
        return np.asarray(np.maximum(_ERROR_TIMES_USUAL * usual_mm, _LEAST_TELLING_ERROR_MM))

    @cached_property
    def _other_stream_mm(self) -> Floats:
        witnesses = [rows[~self._is_faulty[rows]] for rows in self._streams]
        return self._closest_witness_mm(witnesses, same_instrument_too=True)

    @cached_property
    def _other_instrument_mm(self) -> Floats:
        return self._closest_witness_mm(self._streams, same_instrument_too=False)

    def _closest_witness_mm(self, witnesses_by_stream: list[Ints], *, same_instrument_too: bool) -> Floats:
        """(sample,): of the other streams' values just before and just after, the one most like it; NaN if none."""
        times_s = epoch_seconds(self._samples)
        instrument = self._samples.texts("instrument")
        closest_mm = np.full(len(self._samples), np.nan)
        for stream_rows, witnesses in zip(self._streams, witnesses_by_stream, strict=True):
            is_other = np.ones(len(self._samples), bool)
            is_other[stream_rows] = False
            if not same_instrument_too:
                is_other &= instrument != instrument[stream_rows[0]]

            last_before = np.searchsorted(times_s[witnesses], times_s, side="right") - 1
            first_after = np.searchsorted(times_s[witnesses], times_s, side="left")
            first_after[first_after == len(witnesses)] = -1
            for neighbour in (last_before, first_after):
                witness_mm = pick(self._pw_mm[witnesses], neighbour)
                is_timely = np.abs(pick(times_s[witnesses], neighbour) - times_s) <= _SAME_TIME_S
                is_closer = np.isnan(closest_mm) | (np.abs(witness_mm - self._pw_mm) < np.abs(closest_mm - self._pw_mm))
                closest_mm = np.where(is_other & is_timely & is_closer, witness_mm, closest_mm)
        return closest_mm


def _beyond(difference_mm: float, direction: float) -> float:
    """How far a difference goes in a direction, or in either if that is 0."""
    return direction * difference_mm if direction else abs(difference_mm)
