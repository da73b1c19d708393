"""What a version depends on: the runs that had judged its records, and the files and reviews that each of them saw."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from sondedb.observations.kinds import CLOUD, KINDS, SOUNDING
from sondedb.observations.stations import spellings
from sondedb.physics.earth import distance_km
from sondedb.qc.checking import Checking
from sondedb.qc.review import reviews
from sondedb.qc.runs import NEIGHBOURHOOD_KM
from sondedb.results import datasets, history
from sondedb.store import Connection, journal, loads, origins, products, records, results, stations
from sondedb.store import datasets as frozen
from sondedb.store import history as stored_history
from sondedb.store.journal import Entry, Subject
from sondedb.store.products import Input
from sondedb.store.results import Version


@dataclass
class Moment:
    """A run or the making of a version, and the part of the archive that must be as it was then."""

    version: Version | None = None
    run_id: int | None = None
    job: str = ""
    judged: set[int] = field(default_factory=set)
    """The stations that the run is needed for."""
    load_ids: set[int] = field(default_factory=set)
    """Those of them count that were in force."""
    reviewed_load_ids: set[int] = field(default_factory=set)
    """These are needed even if they had been retracted, as a review of one of their records still bore on another."""
    launch_reviews_at: set[int] = field(default_factory=set)
    instrument_reviews_at: set[int] = field(default_factory=set)
    history_at: set[int] = field(default_factory=set)
    """These three are ids of stations."""


class Dependencies:
    """Collects the `moments` behind the versions that it is given, by their positions in the journal."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.positions = journal.positions(connection)
        self.moments: dict[int, Moment] = defaultdict(Moment)
        self.claims = origins.claims(connection)
        self.loads = loads.listing(connection).set_index("id")
        self._lists = origins.station_lists(connection)
        self._places = origins.places(connection).astype({"mobile": bool})
        self._judged = {job: origins.judged_stations(connection, job) for job in ("qc", "classify")}
        self._holders = {kind: origins.stations_with(connection, kind) for kind in (SOUNDING, *Checking.evidence)}
        self._reviews = reviews.history(connection)
        self._names: dict[int, set[str]] = defaultdict(set)
        for station_id, aliases in self.claims[["station_id", "aliases"]].drop_duplicates().to_numpy().tolist():
            self._names[station_id].update(aliases.split("\n"))

    def add(self, version: Version) -> None:
        """Only what it read from the archive itself. The versions that it was made from must be added too."""
        position = self.positions[Entry(Subject.VERSION, version.id)]
        self.moments[position].version = version
        if version.kind == "product":
            for source in products.inputs(self._connection, version.id):
                if history.is_history(source):
                    self._add_history(position, source)
                elif source.query:
                    self._add_observations(position, source)
        elif not datasets.correction_of(self._connection, version):
            self._add_dataset(position, version)

    def history_of(self, station_ids: set[int]) -> Moment:
        """The events of these stations, and the metadata files that list them."""
        identifiers = set(stored_history.listing(self._connection, station_ids)["identifier"])
        for station_id in station_ids:
            identifiers |= self._names[station_id]
        load_ids = origins.history_files(self._connection, identifiers)
        if load_ids:
            load_ids |= self._lists  # a list may be what ties the file's identifier to the station
        return Moment(load_ids=load_ids, history_at=station_ids)

    def with_relatives(self, station_ids: Iterable[int]) -> set[int]:
        """With the stations that a file has given one of their names, since they may once have been one."""
        related = {int(station_id) for station_id in station_ids}
        while True:
            names = set().union(*(self._names[station_id] for station_id in related))
            grown = related | {station_id for station_id, own in self._names.items() if not names.isdisjoint(own)}
            if grown == related:
                return related
            related = grown

    def _add_dataset(self, position: int, version: Version) -> None:
        sites = frozen.sites(self._connection, version.id)
        exclusions = frozen.exclusions(self._connection, version.id)
        selection = datasets.selection_of(self._connection, version)
        station_ids = {*sites["station_id"], *exclusions["station_id"]}
        station_ids |= self._named([*sites["station"], *selection.station])
        if not selection.station and (selection.status or selection.is_by_content):
            station_ids |= self._holders[SOUNDING]  # those that it passed over must be passed over again
        station_ids = self.with_relatives(station_ids)

        moment = self.moments[position]
        moment.load_ids |= self._loads_of(station_ids)
        moment.launch_reviews_at |= station_ids
        if not self._reviews.empty:
            members = frozen.members(self._connection, version.id).records
            self._add_carried_reviews(position, [*members["id"], *exclusions["id"]])
        self._add_last_runs("qc", station_ids, position)
        self._add_last_runs("classify", station_ids, position)

    def _add_carried_reviews(self, position: int, sounding_ids: list[int]) -> None:
        """A review may have been made of another copy of a launch, at another station or in a retracted file."""
        soundings = records.read_by_id(self._connection, SOUNDING, sounding_ids, arrays=())
        covering = reviews.history(self._connection, soundings)
        reviewed_ids = set()
        for review in covering[covering["record_id"].notna() & (covering["verdict"] != "undo")].itertuples():
            if self.positions[Entry(Subject.REVIEW, review.id)] < position:
                reviewed_ids.add(review.record_id)
        others = records.read_by_id(self._connection, SOUNDING, sorted(reviewed_ids - set(sounding_ids)), arrays=())
        self.moments[position].launch_reviews_at |= set(others.records["station_id"].tolist())
        self.moments[position].reviewed_load_ids |= set(others.records["source_file_id"].tolist())

    def _add_observations(self, position: int, source: Input) -> None:
        assert source.query is not None and source.pinned is not None
        read = records.read_by_id(self._connection, KINDS[source.query["kind"]], source.pinned["id"], arrays=())
        station_ids = self.with_relatives({*read.records["station_id"], *self._named(source.query["station"])})
        self._add_instruments(position, station_ids)
        self._add_last_runs("qc", station_ids, position)

    def _add_history(self, position: int, source: Input) -> None:
        assert source.query is not None
        dataset = results.find(self._connection, source.query["dataset"])
        station_ids = self.with_relatives(frozen.sites(self._connection, dataset.id)["station_id"])
        needed = self.history_of(station_ids)
        # The soundings add events of their own where they name their sonde.
        naming_sondes = station_ids & origins.stations_naming_sondes(self._connection)
        if naming_sondes:
            needed.load_ids |= self._loads_of(naming_sondes)
        self.moments[position].load_ids |= needed.load_ids
        self.moments[position].history_at |= station_ids

    def _add_instruments(self, position: int, station_ids: set[int]) -> None:
        """The stations' files, and the reviews of their records other than soundings."""
        moment = self.moments[position]
        moment.load_ids |= self._loads_of(station_ids)
        moment.instrument_reviews_at |= station_ids
        # Such a review carries to another reading of the same file.
        of_records = self._reviews[self._reviews["record_id"].notna() & (self._reviews["kind"] != SOUNDING.name)]
        hashes = self.loads["sha256"][self.loads.index.isin(moment.load_ids)]
        read_again = set(hashes.index[hashes.duplicated(keep=False)])
        for kind, record_ids in of_records.groupby("kind")["record_id"]:
            reviewed = records.read_by_id(self._connection, KINDS[str(kind)], record_ids.tolist(), arrays=())
            moment.reviewed_load_ids |= read_again & set(reviewed.records["source_file_id"].tolist())

    def _add_last_runs(self, job: str, station_ids: set[int], before: int) -> None:
        """For each station, the last run of "qc" or "classify" that had judged it, with all that the run read."""
        judged = self._judged[job]
        last_run_of: dict[int, int] = {}
        for run_id, station_id in judged[judged["station_id"].isin(station_ids)].to_numpy().tolist():
            if self.positions[Entry(Subject.RUN, run_id)] < before:
                last_run_of[station_id] = run_id

        for run_id in set(last_run_of.values()):
            position = self.positions[Entry(Subject.RUN, run_id)]
            moment = self.moments[position]
            moment.run_id = run_id
            moment.job = job
            own = {station_id for station_id, last in last_run_of.items() if last == run_id}
            moment.judged |= own
            neighbours = self._neighbours(own & self._holders[SOUNDING])
            self._add_instruments(position, self.with_relatives(own | neighbours))
            if job == "classify":  # it passes over the cloud reports that the checks found bad
                self._add_last_runs("qc", (own | neighbours) & self._holders[CLOUD], position)

    def _neighbours(self, station_ids: set[int]) -> set[int]:
        """The stations whose reports can be evidence about these stations' launches."""
        reporting = set().union(*(self._holders[kind] for kind in Checking.evidence))
        own = self._places[self._places["station_id"].isin(station_ids)]
        if own.empty:
            return set()
        if own["mobile"].any():
            return reporting
        others = self._places[self._places["station_id"].isin(reporting)]
        is_near = others["mobile"].to_numpy().copy()
        for latitude, longitude in own[["latitude", "longitude"]].dropna().drop_duplicates().to_numpy():
            is_near |= distance_km(latitude, longitude, others["latitude"], others["longitude"]) <= NEIGHBOURHOOD_KM
        return set(others["station_id"][is_near].tolist())

    def _loads_of(self, station_ids: set[int]) -> set[int]:
        """The files that speak of these stations, and the station lists, which may name or place any."""
        load_ids: pd.Series = self.claims["load"][self.claims["station_id"].isin(station_ids)]
        return set(load_ids.tolist()) | self._lists

    def _named(self, identifiers: Iterable[str]) -> set[int]:
        """The stations that have or had these names."""
        aliases = {alias for identifier in identifiers for alias in spellings(identifier)}
        station_ids = {station_id for station_id, names in self._names.items() if not aliases.isdisjoint(names)}
        return station_ids | set(stations.owners(self._connection, aliases, listed=True).values())
