"""Downloading observations."""

from sondedb.archive.base import Base


class Fetching(Base):
    pass
