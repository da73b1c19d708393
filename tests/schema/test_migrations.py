"""Archives keep opening."""

import gzip
import json
import shutil
import sqlite3
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import ARRAY, MetaData, create_engine, func, inspect, select

from sondedb import Archive, SondeError
from sondedb.schema import metadata, migrate
from sondedb.schema.engine import make_engine, parse_location
from sondedb.store import Database
from tests.archives import execute

RELEASED = Path(__file__).with_name("released")
LAST = migrate.REVISIONS[-1]

REBUILD = """
import sqlalchemy as sa
from alembic import op

revision, down_revision = "9000", {last!r}


def upgrade():
    recreate = "always" if op.get_bind().dialect.name == "sqlite" else "auto"
    with op.batch_alter_table("sounding", recreate=recreate) as table:
        table.add_column(sa.Column("remark", sa.Text()))
    {more}
"""


@pytest.fixture
def next_release(monkeypatch, tmp_path):
    """Adds a migration that rebuilds the table with the most children."""

    def add(more=""):
        (tmp_path / "9000.py").write_text(REBUILD.format(last=migrate.REVISIONS[-1], more=more))
        usual = migrate.alembic_config

        def config(connection):
            made = usual(connection)
            made.set_main_option("path_separator", "newline")
            made.set_main_option("version_locations", f"{made.get_main_option('script_location')}/versions\n{tmp_path}")
            return made

        monkeypatch.setattr(migrate, "alembic_config", config)
        monkeypatch.setattr(migrate, "REVISIONS", (*migrate.REVISIONS, "9000"))

    return add


def row_counts(location):
    engine = make_engine(parse_location(location))
    with engine.connect() as connection:
        counts = {
            name: connection.scalar(select(func.count()).select_from(table)) for name, table in metadata.tables.items()
        }
    engine.dispose()
    return counts


def described_tables(connection):
    """All that the database says of each table. A migration adds its columns last, so their order is left out."""
    inspector = inspect(connection)
    questions = (
        inspector.get_columns,
        inspector.get_indexes,
        inspector.get_foreign_keys,
        inspector.get_check_constraints,
        inspector.get_unique_constraints,
        lambda table: [inspector.get_pk_constraint(table), inspector.get_table_options(table)],
    )
    described = set()
    for table in inspector.get_table_names():
        for question in questions:
            described |= {(table, json.dumps(answer, default=str, sort_keys=True)) for answer in question(table)}
    return described


def test_the_migrations_give_the_tables_of_a_new_archive(location):
    database = Database(location)
    with database.engine.begin() as connection:
        new = described_tables(connection)
        migrate.drop_views_and_guards(connection)
        metadata.drop_all(connection)
        connection.exec_driver_sql("DROP TABLE alembic_version")
        command.upgrade(migrate.alembic_config(connection), "head")

        assert described_tables(connection) == new
        context = MigrationContext.configure(connection, opts={"compare_type": True})
        assert compare_metadata(context, metadata) == []
        revisions = [
            script.revision
            for script in ScriptDirectory.from_config(migrate.alembic_config(connection)).walk_revisions()
        ]
    database.close()
    assert tuple(reversed(revisions)) == migrate.REVISIONS


def test_an_older_archive_is_backed_up_and_upgraded_whole(populated, next_release):
    archive, location = populated
    archive.close()
    before = row_counts(location)
    next_release()
    with pytest.raises(SondeError, match="older format"):
        Archive(location, read_only=True)
    with Archive(location) as upgraded:
        backup = upgraded.upgrade()["backup"]
        assert upgraded.verify()["problems"] == []
        assert upgraded.sql("SELECT count(*) AS n FROM sounding WHERE remark IS NULL")["n"][0] == before["sounding"]
        if "://" in location:
            assert (
                upgraded.sql(f"SELECT count(*) AS n FROM {backup.split()[-1]}.sounding")["n"][0] == before["sounding"]
            )
        else:
            assert row_counts(backup) == before
    assert row_counts(location) == before


def test_an_upgrade_that_fails_changes_nothing(populated, next_release, monkeypatch):
    archive, location = populated
    archive.close()
    released = migrate.REVISIONS
    next_release('op.execute("SELECT * FROM nowhere")')
    with pytest.raises(SondeError, match="nowhere"):
        Archive(location)
    monkeypatch.setattr(migrate, "REVISIONS", released)
    with Archive(location) as unchanged:
        assert unchanged.verify()["problems"] == []


def test_an_archive_from_a_newer_release_is_refused_untouched(cli, location):
    execute(location, "UPDATE alembic_version SET version_num = '9999'")
    before = None if "://" in location else Path(location).read_bytes()
    for arguments in (["status"], ["db", "upgrade"]):
        assert "newer sondedb" in cli(location, *arguments, code=1).err
    assert before is None or Path(location).read_bytes() == before


def test_another_programs_database_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE recipes (name)")
    with pytest.raises(SondeError, match="not a sondedb archive"):
        Archive(tmp_path / "other.db")


@pytest.mark.parametrize(
    ("database", "revision"),
    [*(("sqlite", revision) for revision in migrate.REVISIONS), ("postgresql", "0001"), ("postgresql", LAST)],
)
def test_an_archive_of_each_released_format_opens_whole(request, tmp_path, revision, database):
    """The files are written by tools/keep_released_archive.py, once for each format, and never again."""
    location = tmp_path / "released.sqlite"
    with gzip.open(RELEASED / f"{revision}.sqlite.gz") as packed, location.open("wb") as file:
        shutil.copyfileobj(packed, file)
    with closing(sqlite3.connect(location)) as released:
        before = kept_rows(partial(pd.read_sql, con=released))
    if database == "postgresql":
        url = request.getfixturevalue("postgres_server").create(f"released_{revision}")
        location = into_postgresql(location, url, revision)
    with Archive(location) as archive:
        assert archive.verify()["problems"] == []
        assert kept_rows(archive.sql) == before
        if revision == "0001":  # the later ones have reviews that came after the dataset
            assert archive.create_dataset("d", station="EDZZ")["hash"] == archive.dataset("d@1")["hash"]
        assert archive.sql("SELECT count(*) AS n FROM sounding_level")["n"][0] == 42 * 21
        reviews = archive.reviews()
        assert reviews[["reason", "kind", "sounding_id", "record_id"]].iloc[0].tolist() == ["iced", "sounding", 3, 3]
        assert len(reviews) == (1 if revision == "0001" else 5)
        if revision != "0001":
            assert archive.audit_record("cloud", 2)["masks"] == '[["base_m", null, null]]'
            assert archive.false_flags()[["drawn", "drawn_false"]].iloc[0].tolist() == [1, 1]
        kept_events = [] if revision < "0003" else ["software", "sonde"]
        assert archive.history()["event"].tolist() == kept_events
        archive.add_event("EDZZ", "2021", "site", note="an upgraded archive takes events")
        assert archive.history()["event"].tolist() == [*kept_events, "site"]
        assert archive.reproduce("d-eof")["reproduced"]
        archive.review(1, "reject", reason="an upgraded archive takes the new reviews", kind="cloud")
        assert archive.audit_record("cloud", 1)["status"] == "rejected"


def kept_rows(sql):
    """Every hash, review, verdict and product, in the columns that the first format has."""
    queries = [
        "SELECT id, sha256, state FROM source_file",
        "SELECT id, digest FROM sounding",
        "SELECT id, name, version, hash FROM result",
        "SELECT id, verdict, sounding_id, variable, reason, created_by, CAST(created_at AS TEXT) AS at FROM review",
        "SELECT sounding_id, status, reason, masks, repairs, review_id FROM verdict",
        "SELECT dataset_id, sounding_id, station, status, masks, repairs FROM dataset_member",
        "SELECT id, parameters, summary, data_hash FROM product",
        "SELECT product_id, position, hash FROM product_input",
    ]
    return [sql(f"{query} ORDER BY 1, 2").to_csv(index=False, float_format="%g") for query in queries]


def into_postgresql(path, url, revision):
    """The same rows in that revision's own tables, moved without any of today's table definitions."""
    source, target, old, new = (
        create_engine(f"sqlite:///{path}"),
        make_engine(parse_location(url)),
        MetaData(),
        MetaData(),
    )
    with source.connect() as reading, target.begin() as writing:
        command.upgrade(migrate.alembic_config(writing), revision)
        old.reflect(reading)
        new.reflect(writing)
        for table in (table for table in new.sorted_tables if table.name != "alembic_version"):
            arrays = [column.name for column in table.c if isinstance(column.type, ARRAY)]
            for row in reading.execute(select(old.tables[table.name])).mappings():
                unpacked = {name: np.frombuffer(row[name], "<f4").tolist() for name in arrays if row[name]}
                writing.execute(table.insert(), {**row, **unpacked})
        for name in {"review", "station_event", "journal"} & set(new.tables):
            writing.exec_driver_sql(f"SELECT setval('{name}_id_seq', max(id)) FROM {name}")
        if revision == migrate.REVISIONS[-1]:
            migrate.create_views_and_guards(writing)
    source.dispose()
    target.dispose()
    return url
