"""Objective analysis of sounding arrays."""

from sondedb.archive.base import Base


class Objective(Base):
    pass
