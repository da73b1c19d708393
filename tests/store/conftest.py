import pytest
from sqlalchemy import text

from sondedb import Archive
from sondedb.schema import migrate
from sondedb.store import Database
from tests import samples


def populate(archive):
    """A little of everything: loads, a refusal, a duplicate, flags, classes, a review, a dataset and a product."""
    spiked = samples.profile(5)
    spiked["t"][12] += 30
    times = samples.launch_times(42)
    garbled = samples.wyoming(times[41]).replace("  500.0", "  5?0.0")
    soundings = samples.wyoming_record(40) + samples.wyoming(times[40], spiked) + garbled
    skies = samples.ASOS_HEADER + "".join(samples.asos(time, "FEW020 BKN250") for time in times)
    archive.load(samples.files(a=soundings, b=samples.wyoming(), c=skies))
    archive.review(3, "reject", reason="iced")
    archive.curate(samples.files(d=samples.igra()), name="d")


@pytest.fixture
def populated(location):
    with Archive(location) as archive:
        populate(archive)
        yield archive, location


def execute(location, statement, *, unguarded=False):
    """Run SQL as another program would; `unguarded`, with the triggers taken away meanwhile."""
    database = Database(location)
    try:
        with database.write() as connection:
            if unguarded:
                migrate.drop_views_and_guards(connection)
            connection.execute(text(statement))
            if unguarded:
                migrate.create_views_and_guards(connection)
    finally:
        database.close()
