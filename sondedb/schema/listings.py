"""Published lists of stations. Their rows are reference: one matters only once a file speaks of its station."""

from sqlalchemy import Boolean, Column, Double, Integer, Table, Text

from sondedb.schema.base import key, metadata, reference, required
from sondedb.schema.types import Time

listed_station = Table(
    "listed_station",
    metadata,
    key(),
    reference("source_file_id", "source_file", index=True),
    required("line", Integer),
    required("duplicate", Boolean),  # another row that is in force says the same
    required("identifier", Text, index=True),  # IGRA's, or USAF-WBAN
    Column("wmo", Text, index=True),
    Column("call_sign", Text, index=True),
    Column("name", Text),
    Column("latitude", Double),
    Column("longitude", Double),
    Column("elevation_m", Double),
    Column("last_time", Time),  # the end of its record
)

# Names that a station has only from a list. They are worked out afresh whenever the lists or the station change.
listed_alias = Table(
    "listed_alias",
    metadata,
    Column("alias", Text, primary_key=True),
    reference("station_id", "station", index=True),
)
