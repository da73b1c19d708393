"""A table for each kind of observation, laid out as `observations.kinds` describes it."""

from datetime import datetime
from typing import Any

from sqlalchemy import CheckConstraint, Column, Double, Index, Integer, Table, Text, column
from sqlalchemy.schema import SchemaItem

from sondedb.observations.kinds import CLOUD, KINDS, SKY_STATES, Kind
from sondedb.schema.base import key, metadata, one_of, reference, required
from sondedb.schema.types import FloatArray, Time

_TYPES: dict[type, Any] = {float: Double, int: Integer, str: Text, datetime: Time}

_RULES = {
    CLOUD: [
        one_of("sky", SKY_STATES),
        CheckConstraint(
            "0 <= cover_min_oktas AND cover_min_oktas <= cover_max_oktas AND cover_max_oktas <= 8", "cover"
        ),
    ]
}


def _table(kind: Kind) -> Table:
    return Table(
        kind.table,
        metadata,
        Column("id", Integer, primary_key=True, autoincrement=False),
        reference("station_id", "station"),
        reference("source_file_id", "source_file", index=True),
        required("line", Integer),
        required("last_line", Integer),
        required("digest", Text),
        required("levels", Integer),
        *(Column(name, _TYPES[type_], nullable=name != "time") for name, type_ in kind.stored.items()),
        *(Column(name, FloatArray) for name in kind.arrays),
        Index(None, "station_id", "time"),
        CheckConstraint("latitude BETWEEN -90 AND 90 AND longitude BETWEEN -180 AND 180", name="position"),
        *_RULES.get(kind, []),
    )


TABLES = {kind: _table(kind) for kind in KINDS.values()}
sounding = TABLES[KINDS["sounding"]]


def any_record() -> list[SchemaItem]:
    """Columns by which a row points at one record of any kind: a real foreign key per kind, of which one is set."""
    items: list[SchemaItem] = []
    for kind in KINDS.values():
        name = f"{kind.name}_id"
        set_ = column(name).is_not(None)
        items += [
            reference(name, kind.table, nullable=True),
            Index(None, name, sqlite_where=set_, postgresql_where=set_),
        ]
    count = " + ".join(f"CAST({name}_id IS NOT NULL AS INTEGER)" for name in KINDS)
    return [*items, CheckConstraint(f"{count} = 1", name="one_record")]


# As reported; for a sounding with dense levels, interpolated between its two nearest.
standard_level = Table(
    "standard_level",
    metadata,
    reference("sounding_id", "sounding", primary_key=True),
    Column("pressure_hpa", Double, primary_key=True),
    *(
        Column(name, Double)
        for name in ("height_m", "temperature_k", "dewpoint_k", "rh_pct", "wind_speed_ms", "wind_direction_deg")
    ),
    sqlite_with_rowid=False,
)

# A record that a file holds and the archive already had. If the first file is retracted, this one takes it over.
duplicate_record = Table(
    "duplicate_record",
    metadata,
    key(),
    reference("source_file_id", "source_file", index=True),
    required("line", Integer),
    required("last_line", Integer),
    *any_record(),
)

# A sounding that is the same launch as a better one from another source.
launch_link = Table(
    "launch_link",
    metadata,
    reference("sounding_id", "sounding", primary_key=True),
    reference("preferred_id", "sounding", index=True),
)
