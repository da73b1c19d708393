"""Radiances, and comparing and correcting humidity."""

from sondedb.archive.base import Base


class Humidity(Base):
    pass
