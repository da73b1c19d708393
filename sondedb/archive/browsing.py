"""Looking at observations: what the dashboard draws."""

from sondedb.archive.base import Base


class Browsing(Base):
    pass
