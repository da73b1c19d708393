"""Upgrading, verifying, backing up and copying the archive."""

from sondedb.archive.base import Base


class Care(Base):
    pass
