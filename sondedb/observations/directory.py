"""What published station lists say about the stations that files speak of."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from sondedb.observations.stations import REACH_KM, Authority, Site, apart_km, rank, scheme, spellings


@dataclass(frozen=True)
class Listed(Site):
    """A row of a station list. Its only alias is its call sign, and its `time` is the end of its record."""

    authority: Authority = Authority.STATION_LIST
    line: int = field(default=0, compare=False)

    @property
    def wmo(self) -> str | None:
        return next((alias for alias in spellings(self.identifier) if scheme(alias) == "wmo"), None)

    @property
    def call_sign(self) -> str | None:
        spelled_out = (alias for alias in spellings(self.identifier) if scheme(alias) == "icao")
        return next(iter(self.aliases), None) or next(spelled_out, None)

    @property
    def key(self) -> str:
        """Rows with one key are of one station."""
        return self.wmo or self.identifier


@dataclass(frozen=True)
class Entry:
    """What the lists have on one station. Stations whose entries have one `key` are one."""

    key: str
    aliases: frozenset[str] = frozenset()
    rows: Sequence[Listed] = ()
    """Best first."""


class Directory:
    """Rows of station lists, by every name. Call signs are reused, so each belongs to the row that had it last."""

    def __init__(self, rows: Iterable[Listed]) -> None:
        self._by_name: dict[str, list[Listed]] = defaultdict(list)
        self._holder: dict[str, Listed] = {}
        self._call_sign: dict[str, str] = {}
        for row in sorted(rows, key=_recency):
            for name in {row.identifier, row.key}:
                self._by_name[name].append(row)
            if row.call_sign:
                self._holder |= dict.fromkeys(spellings(row.call_sign), row)
                self._call_sign[row.key] = row.call_sign

    def look_up(self, site: Site) -> Entry:
        """A row further than `REACH_KM` from where the files put the station is another station's."""
        own = sorted({site.identifier, *site.aliases}, key=rank)
        if site.mobile or not self._by_name:
            return Entry(own[0])
        numbered = scheme(own[0]) == "wmo"
        by_name = [row for name in own[: 1 if numbered else None] for row in self._by_name.get(name, [])[::-1]]
        by_call_sign = [self._holder[name] for name in own if name in self._holder]
        first = next((row for row in by_name + by_call_sign if not apart_km(site, row) > REACH_KM), None)
        if first is None:
            return Entry(own[0])
        if first not in by_name and (numbered or self._call_sign[first.key] != first.call_sign):
            return Entry(own[0], rows=[first])  # the row places the station, but its number is not the station's
        rows = [row for row in self._by_name[first.key][::-1] if not apart_km(site, row) > REACH_KM]
        rows.sort(key=lambda row: (row.identifier not in own, _nearness(site, row)))
        aliases = {alias for row in rows for alias in spellings(row.identifier) if scheme(alias) != "icao"}
        if call_sign := self._call_sign.get(first.key):
            aliases |= {alias for alias in spellings(call_sign) if self._holder[alias].key == first.key}
        return Entry(first.key, frozenset(aliases), rows)


def _recency(row: Listed) -> tuple[datetime, bool, str]:
    return row.time or datetime.min, row.wmo is not None, repr((row.identifier, row.name, row.latitude, row.longitude))


def _nearness(site: Site, row: Listed) -> float:
    distance = apart_km(site, row)
    return distance if distance >= 0 else REACH_KM
