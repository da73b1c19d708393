"""Using fitted models: synthesis, projection and retrieval."""

from sondedb.archive.base import Base


class Models(Base):
    pass
