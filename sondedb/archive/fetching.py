"""Downloading observations."""

from collections.abc import Sequence
from pathlib import Path
from typing import cast

import pandas as pd

from sondedb.archive.base import Base
from sondedb.archive.loading import Loading
from sondedb.observations.stations import spellings
from sondedb.observations.times import Moment, parse_time
from sondedb.store import stations


class Fetching(Base):
    def fetch(
        self,
        source: str,
        station: str,
        *,
        start: Moment | None = None,
        end: Moment | None = None,
        hours: Sequence[int] | None = None,
        base_url: str | None = None,
        cache: str | Path | None = None,
        refresh: bool = False,
        timeout_s: float = 120.0,
        pause_s: float = 1.0,
    ) -> pd.DataFrame:
        """Download a station's files from `igra`, `wyoming` or `asos`, and load them. Returns what `load` does.

        The station may go by any alias that the archive knows. `hours` are Wyoming's launch hours (default: 0 and 12).
        """
        from sondedb.etl.fetching import services

        self._database.require_writable()
        with self._database.read() as connection:
            known = stations.listing(connection)["aliases"]
        aliases: list[str] = next((names for names in known if set(names) & set(spellings(station))), [])
        period = parse_time(start) if start else None, parse_time(end, end=True) if end else None
        fetched = services.fetch(
            source,
            services.Wanted(station, aliases, *period, hours, self._progress),
            base_url=base_url,
            cache=Path(cache) if cache else None,
            timeout_s=timeout_s,
            pause_s=pause_s,
            refresh=refresh,
        )
        return cast(Loading, self).load(fetched.files, station=fetched.station)
