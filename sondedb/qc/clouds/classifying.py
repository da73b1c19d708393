"""Classifying a station's launches."""

from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sondedb.numerics.types import Bools, Ints
from sondedb.observations.batch import Batch
from sondedb.observations.judgement import Severity
from sondedb.observations.kinds import CLOUD, SOUNDING
from sondedb.qc import settling, usable
from sondedb.qc.clouds import classes
from sondedb.qc.clouds.moist_layers import InferredBase, infer_base
from sondedb.qc.clouds.reports import MATCHING_FIELDS, informative, match
from sondedb.qc.clouds.settings import DEFAULT_RULES, CloudRules
from sondedb.qc.rules import RulesText
from sondedb.qc.runs import Job, Station
from sondedb.store import Connection, checkpoints, records, runs
from sondedb.store.checkpoints import Checkpoint
from sondedb.store.runs import Changes

_VERSION = 3
"""Raise it when the same reports and rules would give other classes."""
_MARGIN = timedelta(days=2)
"""Wider than any window around any launch, and within `settling.REACH`."""
_FIELDS = ("launch_time", "format", "levels")
"""What is read of every sounding, besides its time and place."""
_ARRAYS = ("pressure_hpa", "height_m", "temperature_k", "dewpoint_k", "rh_pct", "wind_speed_ms", "level_code")
"""What is read of a sounding whose report has no base, to find its ground and infer one."""


class _Classes(NamedTuple):
    table: pd.DataFrame
    """A row for each sounding that was classified, as the table `classification` holds it."""
    since: datetime | None = None
    """If the settled soundings keep their classes: the time from which these are."""
    checkpoint: Checkpoint | None = None
    """Otherwise, what to note of them."""


class Classifying(Job[_Classes]):
    """The job that gives each of a station's launches its cloud class and its daypart."""

    name = "classify"
    activity = "Classifying"
    subjects = (SOUNDING,)
    evidence = (CLOUD,)

    def __init__(self, rules: RulesText | None) -> None:
        super().__init__(rules or RulesText(DEFAULT_RULES))
        self.rules = self.source.parse(CloudRules)

    def resolved_rules(self, station: Station) -> Any:
        return self.rules.model_dump() | {"version": _VERSION}

    def other_inputs(self, connection: Connection, station: Station) -> Any:
        """The bad flags and the reviews of the reports around the station, since a masked value can change a class."""
        flags = runs.flags(connection, CLOUD, station_ids=station.neighbours)
        bad_flags = flags.loc[flags["severity"] == Severity.BAD, usable.MASK_COLUMNS].to_numpy().tolist()
        return [bad_flags, usable.review_ids(connection, CLOUD, station.neighbours)]

    def judge(self, connection: Connection, station: Station) -> _Classes:
        soundings = records.read_fields(connection, SOUNDING, records.Scope([station.id]), _FIELDS)
        if not len(soundings):
            return _Classes(pd.DataFrame({"sounding_id": []}))
        periods = settling.periods(soundings)
        if len(periods) == 1:
            return _Classes(self._classify(connection, station, soundings))

        settled, recent = periods
        key = settling.key(connection, self, station, soundings, settled)
        of_recent = self._classify(connection, station, recent)
        if checkpoints.find(connection, self.name, station.id, key):
            return _Classes(of_recent, since=settling.recent_start(settled))
        tables = [self._classify(connection, station, settled), of_recent]
        return _Classes(pd.concat(tables, ignore_index=True), checkpoint=Checkpoint(key, b""))

    def store(self, connection: Connection, run_id: int, station: Station, judged: _Classes) -> Changes:
        if judged.since is None:
            checkpoints.replace(connection, self.name, station.id, judged.checkpoint)
        return runs.store_classes(connection, run_id, station.id, judged.table, judged.since)

    def _classify(self, connection: Connection, station: Station, soundings: Batch) -> pd.DataFrame:
        reports = _usable_reports(connection, station, soundings)
        matches = match(soundings, reports, self.rules)
        matched = _classify_matches(connection, soundings, reports, matches, self.rules)

        table = matched.reindex(range(len(soundings))).reset_index(drop=True)
        no_report = f"no cloud report within {self.rules.window_minutes:g} minutes and {self.rules.radius_km:g} km"
        table = table.fillna({"cloud_class": classes.UNKNOWN, "reason": no_report})
        table = table.join(classes.dayparts(soundings, self.rules))
        return table.assign(sounding_id=soundings.records["id"])


def _usable_reports(connection: Connection, station: Station, soundings: Batch) -> Batch:
    """The cloud reports around a station and its launches, as far as `match` needs them, with bad values masked."""
    times = soundings.times()
    scope = records.Scope(station.neighbours, times.min().item() - _MARGIN, times.max().item() + _MARGIN)
    reports = records.read_fields(connection, CLOUD, scope, MATCHING_FIELDS)
    bad_flags = usable.bad_flags(connection, reports)
    return informative(usable.without_bad_values(reports, bad_flags))


def _in_full(connection: Connection, reports: Batch, rows: Ints) -> Batch:
    """These rows of the reports, which may repeat, with all their fields and layers less the bad values."""
    distinct_rows, places = np.unique(rows, return_inverse=True)
    whole = records.read_by_id(connection, CLOUD, reports.records["id"].to_numpy()[distinct_rows])
    return usable.without_bad_values(whole, usable.bad_flags(connection, whole)).take(places)


def _classify_matches(
    connection: Connection, soundings: Batch, reports: Batch, matches: pd.DataFrame, rules: CloudRules
) -> pd.DataFrame:
    """The class of each matched sounding and the report that it rests on, indexed by the sounding's row."""
    matched_soundings = soundings.take(matches["sounding"].to_numpy())
    matched_reports = _in_full(connection, reports, matches["report"].to_numpy())

    def infer_bases(needs_base: Bools) -> InferredBase:
        pieces = records.in_pieces(connection, matched_soundings.take(needs_base), _ARRAYS)
        parts = [infer_base(piece, rules) for piece in pieces]
        return InferredBase(
            base_m=np.concatenate([part.base_m for part in parts]),
            has_moist_layer=np.concatenate([part.has_moist_layer for part in parts]),
        )

    table = classes.classify(matched_reports, rules, infer_bases).assign(
        cloud_id=matched_reports.records["id"],
        offset_minutes=matches["offset_minutes"].round(2),
        distance_km=matches["distance_km"].round(2),
    )
    # Without any match these columns would be numbers, and could not be filled with text.
    table = table.astype({"cloud_class": object, "reason": object})
    return table.set_axis(matches["sounding"])
