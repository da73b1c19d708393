"""Any number of values in one condition, and what is missing in rows that are inserted."""

import numpy as np
from sqlalchemy import select

from sondedb.schema.sources import station
from sondedb.store import Database
from sondedb.store.among import among
from sondedb.store.rows import insert_rows

CODES = ["72274", 'a "ship", {moving}', "Tromsø\\", "NULL"]


def test_more_values_than_a_statement_takes_parameters_and_none_at_all(location):
    database = Database(location)
    with database.write() as connection:
        insert_rows(connection, station, {"id": [1, 2, 3, 70_001], "code": CODES, "mobile": [False] * 4})

        def found(condition):
            return sorted(connection.scalars(select(station.c.id).where(condition)))

        assert found(among(station.c.id, np.arange(1, 200_000, 2))) == [1, 3, 70_001]
        assert found(among(station.c.id, [2, 2])) == [2]
        assert found(among(station.c.id, [])) == []
        assert found(among(station.c.code, CODES[1:])) == [2, 3, 70_001]
        assert found(among(station.c.code, ["72274", "072274"])) == [1]
    database.close()


def test_a_missing_value_is_stored_as_null_in_a_column_of_any_type(location):
    database = Database(location)
    columns = {"id": [1, 2], "code": CODES[:2], "mobile": [False] * 2}
    lacking = {"name": ["Tucson", None], "latitude": np.array([32.23, np.nan]), "merged_into_id": [1, None]}
    with database.write() as connection:
        insert_rows(connection, station, columns | lacking)
        for name in lacking:
            assert connection.scalars(select(station.c.id).where(station.c[name].is_(None))).all() == [2]
    database.close()
